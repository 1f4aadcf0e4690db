"""The exact densest subgraph where nodes have costs: the set with the most weight ÷ total cost.

It is the search of `kernels/densest.py`, with each node's demand scaled by its cost. Floating point
only chooses where to start and which nodes to drop, with a margin. The flows are exact.
"""

import math

import numpy as np

from tempodense.kernels.adjacency import restrict
from tempodense.kernels.arrays import Floats, Longs, Mask, Nodes, Stop
from tempodense.kernels.compile import kernel
from tempodense.kernels.densest import MAX_FLOW, first_flow, refined_flow, sweeps_for
from tempodense.kernels.stop import must_stop

MARGIN = 1e-12  # covers the relative error of a few operations in floating point
ROUND_SLACK = 1.02  # a peeling round drops the nodes up to this times the mean degree ÷ cost


@kernel
def find_densest_by_cost(
    src: Nodes, dst: Nodes, weight: Longs, cost: Longs, min_degree: Floats, stop: Stop
) -> tuple[Mask, int, int, bool]:
    """Return the largest set of the most weight ÷ cost, its weight and cost, and if it is proven.

    Nodes are first dropped towards the core in which each has its `min_degree`, and the search is
    among the rest. The set is empty if no edge is left. If `stop` ends the search, the set is the
    best so far. The costs are positive, and add up to at most 2⁶¹.
    """
    everyone, best = np.empty(len(cost), np.int32), np.zeros(len(cost), np.bool_)
    for node in range(len(cost)):
        everyone[node] = node
    ids, src, dst, weight = towards_core(everyone, src, dst, weight, min_degree, 1.0)
    if len(src) == 0:
        return best, 0, 0, True
    size = np.empty(len(cost), np.float64)
    for node in range(len(cost)):
        size[node] = cost[node]
    members, inside, paid = _best_of_peeling(ids, src, dst, weight, cost, stop)
    ids, src, dst, weight = towards_core(ids, src, dst, weight, size, inside / paid)
    is_proven = False
    while not is_proven:
        common = math.gcd(inside, paid)
        top, bottom = inside // common, paid // common
        denser, finished = _most_above(ids, src, dst, weight, cost, top, bottom, stop)
        if not finished:
            break
        ids, src, dst, weight = _among(denser, ids, src, dst, weight)
        members, inside, paid = ids, _total(weight), _total_at(ids, cost)
        common = math.gcd(inside, paid)
        is_proven = inside // common == top and paid // common == bottom
    for node in members:
        best[node] = True
    return best, inside, paid, is_proven


@kernel
def _best_of_peeling(
    ids: Nodes, src: Nodes, dst: Nodes, weight: Longs, cost: Longs, stop: Stop
) -> tuple[Nodes, int, int]:
    """Peel in rounds by degree ÷ cost. Return the best set met, with its weight and its cost."""
    members, inside, paid = ids, _total(weight), _total_at(ids, cost)
    while len(src) and not must_stop(stop):
        left, costs = _total(weight), _total_at(ids, cost)
        if left / costs > inside / paid:
            members, inside, paid = ids, left, costs
        degree, stays = _degrees(len(ids), src, dst, weight), np.empty(len(ids), np.bool_)
        for node in range(len(ids)):
            stays[node] = degree[node] > ROUND_SLACK * 2 * left / costs * cost[ids[node]]
        ids, src, dst, weight = _among(stays, ids, src, dst, weight)
    return members, inside, paid


@kernel
def towards_core(
    ids: Nodes, src: Nodes, dst: Nodes, weight: Longs, size: Floats, factor: float
) -> tuple[Nodes, Nodes, Nodes, Longs]:
    """Drop each node whose degree is below `factor` times its `size`, in passes over the edges.

    The passes end once one removes at most a tenth of the edges, so they cost O(m) in all.
    """
    while True:
        degree, stays = _degrees(len(ids), src, dst, weight), np.empty(len(ids), np.bool_)
        for node in range(len(ids)):
            stays[node] = degree[node] > factor * size[ids[node]] * (1 - MARGIN)
        before = len(src)
        ids, src, dst, weight = _among(stays, ids, src, dst, weight)
        if 10 * (before - len(src)) <= before:
            return ids, src, dst, weight


@kernel
def _most_above(
    ids: Nodes,
    src: Nodes,
    dst: Nodes,
    weight: Longs,
    cost: Longs,
    top: int,
    bottom: int,
    stop: Stop,
) -> tuple[Mask, bool]:
    """Return the largest S that maximises weight(S) − top ÷ bottom · cost(S), and if it finished.

    Where the demands cannot be whole numbers within 64 bits, they are rounded down, and further
    flows add their next digits. Two sets' gains are equal or differ by 1 ÷ `bottom`, so the cut is
    exact once all errors together are below that.
    """
    nodes, total = len(ids), _total(weight)
    scale = min(bottom, MAX_FLOW // max(total, top))
    excess, rest = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    for node in range(nodes):
        demand, rest[node] = 2 * scale * total, 0  # any demand above the total weight is as good
        if top / bottom * cost[ids[node]] < 2.0 * total:
            demand, rest[node] = _divided_product(scale * top, cost[ids[node]], bottom)
        excess[node] = -demand
    split, sweeps = (src, dst, weight, weight), sweeps_for(nodes, len(src))
    network, members, finished = first_flow(split, 2.0, sweeps, scale, excess, stop)
    precision, step = float(scale), max(MAX_FLOW // (nodes + 1) ** 2, 2)
    while finished and scale < bottom and precision < 2.0 * nodes * bottom:
        change = np.empty(nodes, np.int64)
        for node in range(nodes):
            digit, rest[node] = _divided_product(rest[node], step, bottom)
            change[node] = -digit
        members, finished = refined_flow(network, excess, step, change, stop)
        precision *= step
    return members, finished


@kernel
def _divided_product(one: int, other: int, divisor: int) -> tuple[int, int]:
    """Return divmod(`one` · `other`, `divisor`), where only the quotient need fit 64 bits."""
    if float(one) * other < MAX_FLOW:
        return one * other // divisor, one * other % divisor
    quotient, remainder, part = 0, 0, one % divisor
    for bit in range(62, -1, -1):
        quotient, remainder = 2 * quotient, 2 * remainder + part * (other >> bit & 1)
        while remainder >= divisor:
            quotient, remainder = quotient + 1, remainder - divisor
    return one // divisor * other + quotient, remainder


@kernel
def _among(
    stays: Mask, ids: Nodes, src: Nodes, dst: Nodes, weight: Longs
) -> tuple[Nodes, Nodes, Nodes, Longs]:
    """Return the `ids` of the nodes that stay, and their edges, with the ends renumbered from 0."""
    kept, src, dst, weight = restrict(stays, src, dst, weight)
    for position in range(len(kept)):
        kept[position] = ids[kept[position]]
    return kept, src, dst, weight


@kernel
def _degrees(nodes: int, src: Nodes, dst: Nodes, weight: Longs) -> Longs:
    degree = np.zeros(nodes, np.int64)
    for edge in range(len(src)):
        degree[np.uint32(src[edge])] += weight[edge]
        degree[np.uint32(dst[edge])] += weight[edge]
    return degree


@kernel
def _total(values: Longs) -> int:
    total = 0
    for value in values:
        total += value
    return total


@kernel
def _total_at(ids: Nodes, values: Longs) -> int:
    total = 0
    for node in ids:
        total += values[node]
    return total
