"""The greedy of Jethava and Beerenwinkel, "Finding dense subgraphs in relational graphs"."""

from __future__ import annotations

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.buckets import file_under, new_buckets
from tempodense.kernels.compile import kernel
from tempodense.kernels.history import History


def dcs_order(history: History) -> Nodes:
    """Remove the node of least degree in the snapshot with the fewest edges. O(nτ log τ + M)."""
    slots = history.slots
    edges = np.bincount(history.edges.layer, minlength=history.snapshots)
    present = np.bincount(slots.snapshot, minlength=history.snapshots)
    ring = len(slots.node) + np.concatenate([[0], np.cumsum(present)])
    return _peel_poorest(*slots, np.diff(slots.start), edges, ring)


@kernel
def _peel_poorest(
    first: Longs,
    node_of: Nodes,
    snapshot: Nodes,
    start: Longs,
    head: Nodes,
    degree: Longs,
    edges: Longs,
    ring: Longs,
) -> Nodes:
    """A slot of degree d in snapshot t is filed under ring[t] + d, and a removed one last."""
    nodes = len(first) - 1
    links = new_buckets(len(degree), len(degree))
    for slot in range(len(degree) - 1, -1, -1):
        file_under(links, ring[snapshot[slot]] + degree[slot], slot)
    lowest, absent = ring.copy(), np.zeros(len(edges), np.int64)
    order, gone = np.empty(nodes, np.int32), np.zeros(nodes, np.int64)
    for step in range(nodes):
        t = 0
        for other in range(len(edges)):
            t = other if edges[other] < edges[t] else t
        node = absent[t]
        while node < nodes and (gone[node] or _holds(snapshot[first[node] : first[node + 1]], t)):
            node += 1
        absent[t] = node
        if node == nodes:
            while links[lowest[t], 0] == lowest[t]:
                lowest[t] += 1
            node = node_of[links[lowest[t], 0]]
        order[step], gone[node] = node, 1
        for slot in range(first[node], first[node + 1]):
            t = snapshot[slot]
            edges[t] -= degree[slot]
            file_under(links, ring[-1], slot)
            for arc in range(start[slot], start[slot + 1]):
                near = np.int64(head[arc])
                if not gone[node_of[near]]:
                    degree[near] -= 1
                    file_under(links, ring[t] + degree[near], near)  # type: ignore[arg-type]
                    lowest[t] = min(lowest[t], ring[t] + degree[near])
    return order


@kernel
def _holds(ascending: Nodes, value: int) -> bool:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low < len(ascending) and ascending[low] == value
