"""Peel a history one node at a time: FindBFF-M and FindBFF-A, and the best set along any order.

Semertzidis, Pitoura, Terzi and Tsaparas, "Finding lasting dense subgraphs". Degrees are kept by
slot, so space follows the edges.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.buckets import file_under, new_buckets, pop_lowest
from tempodense.kernels.compile import kernel
from tempodense.kernels.edges import mask_of
from tempodense.kernels.graph import Dense
from tempodense.kernels.history import History, Objective
from tempodense.kernels.peeling import peeling_order


def order_by_least_degree(history: History) -> Nodes:
    """FindBFF-M: remove the node whose least degree over the snapshots is least. O(n + M)."""
    first, node, _, start, head = history.slots
    return _peel_by_least_degree(history.snapshots, first, node, start, head)[0]


def order_by_average_degree(history: History) -> Nodes:
    """FindBFF-A: remove the node whose degrees have the least sum. O(n + M)."""
    return peeling_order(history.aggregate())[0]


def lasting_core(history: History) -> Dense:
    """BFF-MM exactly: the largest set with the greatest least degree in every snapshot."""
    first, node, _, start, head = history.slots
    order, score = _peel_by_least_degree(history.snapshots, first, node, start, head)
    value = Fraction(int(score.max(initial=0)))
    members = order[np.argmax(score) :] if value else order[:0]
    return Dense(mask_of(members, history.nodes), value, value)


def best_suffix(
    history: History, order: Nodes, objective: Objective, least_size: int = 1
) -> tuple[Mask, Fraction]:
    """The best set that removing nodes in `order` passes through; the largest of equals.

    The set is empty if none of at least `least_size` nodes scores above 0. Costs O(nτ + M).
    """
    over_time_least, over_nodes_least = objective[0] == "m", objective[1] == "m"
    first, inside, size = _best_suffix(
        history.snapshots, *history.slots, order, over_time_least, over_nodes_least, least_size
    )
    value = Fraction(inside, size * (1 if over_time_least else max(history.snapshots, 1)))
    return mask_of(order[first:], history.nodes), value


@kernel
def _peel_by_least_degree(
    snapshots: int, first: Longs, node_of: Nodes, start: Longs, head: Nodes
) -> tuple[Nodes, Longs]:
    """The order, and each node's score when it goes. Degrees only fall, so a score is a minimum."""
    nodes = len(first) - 1
    degree, score = np.empty(len(node_of), np.int64), np.empty(nodes, np.int64)
    links = new_buckets(nodes, nodes)
    for node in range(nodes - 1, -1, -1):
        score[node] = nodes if first[node + 1] - first[node] == snapshots > 0 else 0
        for slot in range(first[node], first[node + 1]):
            degree[slot] = start[slot + 1] - start[slot]
            score[node] = min(score[node], degree[slot])
        file_under(links, nodes + score[node], node)

    order, went_at = np.empty(nodes, np.int32), np.empty(nodes, np.int64)
    lowest = nodes
    for step in range(nodes):
        node, lowest = pop_lowest(links, lowest)
        order[step], went_at[step] = node, score[node]
        score[node] = -1
        for arc in range(start[first[node]], start[first[node + 1]]):
            slot = head[arc]
            other = np.int64(node_of[slot])
            degree[slot] -= 1
            if degree[slot] < score[other]:
                score[other] = degree[slot]
                file_under(links, nodes + score[other], other)  # type: ignore[arg-type]
                lowest = min(lowest, nodes + score[other])
    return order, went_at


@kernel
def _best_suffix(
    snapshots: int,
    first: Longs,
    node_of: Nodes,
    snapshot_of: Nodes,
    start: Longs,
    head: Nodes,
    order: Nodes,
    over_time_least: bool,
    over_nodes_least: bool,
    least_size: int,
) -> tuple[int, int, int]:
    """Add the nodes in reverse. Return the best suffix's start, and its value as a ratio."""
    nodes = len(order)
    offset = np.zeros(snapshots + 1, np.int64)  # each snapshot's range in `having`
    for slot in range(len(node_of)):
        offset[snapshot_of[slot] + 1] += 1
    for t in range(snapshots):
        offset[t + 1] += offset[t] + 1
    having = np.zeros(offset[snapshots], np.int64)  # the members' slots of each degree
    present, total = np.zeros(snapshots, np.int64), np.zeros(snapshots, np.int64)
    least = np.zeros(snapshots, np.int64)  # never above the least degree of those slots
    degree, added = np.zeros(len(node_of), np.int64), np.zeros(len(first), np.int64)

    best_start, best, best_size = nodes, 0, 1
    for step in range(nodes - 1, -1, -1):
        node = order[step]
        added[node] = 1
        for slot in range(first[node], first[node + 1]):
            t = snapshot_of[slot]
            for arc in range(start[slot], start[slot + 1]):
                if added[node_of[head[arc]]]:
                    having[offset[t] + degree[head[arc]]] -= 1
                    degree[head[arc]] += 1
                    having[offset[t] + degree[head[arc]]] += 1
                    degree[slot] += 1
            having[offset[t] + degree[slot]] += 1
            present[t] += 1
            total[t] += 2 * degree[slot]
            least[t] = min(least[t], degree[slot])
            while having[offset[t] + least[t]] == 0:
                least[t] += 1

        value, size = 0, 1 if over_nodes_least else nodes - step
        for t in range(snapshots):
            each = total[t]
            if over_nodes_least:
                each = least[t] if present[t] == nodes - step else 0
            value = min(value, each) if over_time_least and t > 0 else value + each
        if nodes - step >= least_size and value > 0 and value * best_size >= best * size:
            best_start, best, best_size = step, value, size
    return best_start, best, best_size
