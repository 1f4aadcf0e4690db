"""Peel a weighted graph by least degree: Charikar's method, Greedy++ and core numbers.

Charikar, "Greedy approximation algorithms for finding dense components in a graph".
Boob et al., "Flowless: extracting densest subgraphs without flow computations".
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.buckets import file_under, new_buckets, pop_lowest
from tempodense.kernels.compile import kernel
from tempodense.kernels.edges import mask_of
from tempodense.kernels.graph import Dense, Graph, adjacency


@kernel
def peel(
    start: Longs, head: Nodes, weight: Longs, load: Longs, most_buckets: int
) -> tuple[Nodes, Longs]:
    """Remove the node of least load + degree until none is left.

    Returns the removal order, and each node's degree at its removal, by position in that order.
    Costs O(n + total weight). Keys above `most_buckets` are coarsened to fit, which makes the
    order approximate; the degrees stay exact.
    """
    nodes = len(load)
    key = load.copy()
    largest = 0
    for node in range(nodes):
        for arc in range(start[node], start[node + 1]):
            key[node] += weight[arc]
        largest = max(largest, key[node])
    shift = 0
    while largest >> shift > most_buckets:
        shift += 1
    links = new_buckets(nodes, largest >> shift)
    for node in range(nodes - 1, -1, -1):
        file_under(links, nodes + (key[node] >> shift), node)

    order, degree = np.empty(nodes, np.int32), np.empty(nodes, np.int64)
    lowest = nodes
    for step in range(nodes):
        node, lowest = pop_lowest(links, lowest)
        order[step], degree[step] = node, key[node] - load[node]
        key[node] = -1
        for arc in range(start[node], start[node + 1]):
            other = np.int64(head[arc])
            if key[other] >= 0:
                key[other] -= weight[arc]
                anchor = nodes + (key[other] >> shift)
                file_under(links, anchor, other)  # type: ignore[arg-type]
                lowest = min(lowest, anchor)
    return order, degree


@kernel
def densest_suffix(degree: Longs) -> tuple[int, int]:
    """Where the densest suffix of a peeling starts (the longest of equals), and its weight."""
    first, best, inside = len(degree), 0, 0
    for step in range(len(degree) - 1, -1, -1):
        inside += degree[step]
        if inside > 0 and inside * (len(degree) - first) >= best * (len(degree) - step):
            first, best = step, inside
    return first, best


EXACT_ORDER = 1 << 30  # buckets enough for any count of edges that one process holds


def peeling_order(graph: Graph) -> tuple[Nodes, Longs]:
    """Peel by least weighted degree: the order, and the degree of each node when it goes."""
    return peel(*adjacency(*graph), np.zeros(graph.nodes, np.int64), EXACT_ORDER)


def core_numbers(graph: Graph) -> Longs:
    """For each node, the largest k such that it lies in a subgraph of weighted degrees ≥ k."""
    order, degree = peeling_order(graph)
    cores = np.empty(graph.nodes, np.int64)
    cores[order] = np.maximum.accumulate(degree)
    return cores


def charikar(graph: Graph) -> Dense:
    """One peeling: at least half the optimum."""
    return greedy_plus_plus(graph, 1)


def greedy_plus_plus(graph: Graph, passes: int, stop: Callable[[], bool] = bool) -> Dense:
    """Peel `passes` times, or until `stop()`; each node carries the degrees at which it went.

    Each pass gives every edge to one end, so no subgraph is denser than the largest mean load.
    """
    arcs = adjacency(*graph)
    load = np.zeros(graph.nodes, np.int64)
    members, value = np.zeros(graph.nodes, np.bool_), Fraction(0)
    bound = Fraction(int(graph.weight.sum()))
    for done in range(1, passes + 1):
        order, degree = peel(*arcs, load, EXACT_ORDER)
        load[order] += degree
        first, inside = densest_suffix(degree)
        if inside and Fraction(inside, graph.nodes - first) > value:
            members = mask_of(order[first:], graph.nodes)
            value = Fraction(inside, graph.nodes - first)
        bound = min(bound, Fraction(int(load.max(initial=0)), done))
        if bound == value or stop():
            break
    return Dense(members, value, bound)
