"""A weighted simple graph, and its adjacency in compressed sparse rows (CSR)."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.edges import Edges, positions, run_starts


class Graph(NamedTuple):
    """Nodes 0..nodes-1 and each undirected edge once, with a positive integer weight."""

    nodes: int
    src: Nodes
    dst: Nodes
    weight: Longs

    @classmethod
    def simple(cls, nodes: int, edges: Edges) -> Graph:
        """Every pair that occurs in any layer, with weight 1."""
        pairs = edges.flattened().distinct()
        return cls(nodes, pairs.src, pairs.dst, np.ones(pairs.size, np.int64))

    @classmethod
    def summed(cls, nodes: int, edges: Edges, weight: Longs | None = None) -> Graph:
        """Merge each pair's edges, adding their weights (1 by default). Needs `edges` by pair."""
        starts = np.flatnonzero(run_starts(edges.src) | run_starts(edges.dst))
        if weight is None or not len(starts):
            total = np.diff(starts, append=edges.size)
        else:
            total = np.add.reduceat(weight, starts)
            starts, total = starts[total > 0], total[total > 0]
        return cls(nodes, edges.src[starts], edges.dst[starts], total)

    @property
    def size(self) -> int:
        return len(self.src)

    def induced(self, members: Mask) -> Graph:
        """The subgraph on `members`, renumbered in their order."""
        inside = np.flatnonzero(members[self.src] & members[self.dst])
        position = positions(members)
        ends = position[self.src[inside]], position[self.dst[inside]]
        return Graph(int(members.sum()), *ends, self.weight[inside])

    def density(self, members: Mask) -> Fraction:
        """The weight inside `members`, divided by their number; 0 for the empty set."""
        inside = self.weight[members[self.src] & members[self.dst]].sum()
        return Fraction(int(inside), max(int(members.sum()), 1))


class Dense(NamedTuple):
    """A node set, its value, and a proven bound on the value of any set."""

    members: Mask
    value: Fraction
    upper_bound: Fraction


@kernel
def arc_offsets(nodes: int, src: Nodes, dst: Nodes) -> Longs:
    """Where each node's arcs start in a CSR that holds both directions of every edge."""
    start = np.zeros(nodes + 1, np.int64)
    for edge in range(len(src)):
        start[src[edge] + 1] += 1
        start[dst[edge] + 1] += 1
    for node in range(nodes):
        start[node + 1] += start[node]
    return start


@kernel
def adjacency(nodes: int, src: Nodes, dst: Nodes, value: Longs) -> tuple[Longs, Nodes, Longs]:
    """CSR in O(n + m): node v's arcs are start[v]..start[v+1], each with its head and edge's value.

    The value is a weight, a layer or the edge's own index, as the caller needs.
    """
    start = arc_offsets(nodes, src, dst)
    free = start.copy()
    head = np.empty(2 * len(src), np.int32)
    carried = np.empty(2 * len(src), np.int64)
    for edge in range(len(src)):
        u, v = src[edge], dst[edge]
        head[free[u]], carried[free[u]] = v, value[edge]
        head[free[v]], carried[free[v]] = u, value[edge]
        free[u] += 1
        free[v] += 1
    return start, head, carried


@kernel
def restrict(
    keep: Mask, src: Nodes, dst: Nodes, weight: Longs
) -> tuple[Nodes, Nodes, Nodes, Longs]:
    """The kept nodes, and the edges among them renumbered: `Graph.induced` for other kernels."""
    position = np.empty(len(keep), np.int32)
    kept = np.empty(len(keep), np.int32)
    nodes = 0
    for node in range(len(keep)):
        position[node] = nodes
        if keep[node]:
            kept[nodes] = node
            nodes += 1
    size = 0
    for edge in range(len(src)):
        size += keep[src[edge]] and keep[dst[edge]]
    new_src, new_dst = np.empty(size, np.int32), np.empty(size, np.int32)
    new_weight = np.empty(size, np.int64)
    size = 0
    for edge in range(len(src)):
        if keep[src[edge]] and keep[dst[edge]]:
            new_src[size], new_dst[size] = position[src[edge]], position[dst[edge]]
            new_weight[size] = weight[edge]
            size += 1
    return kept[:nodes], new_src, new_dst, new_weight
