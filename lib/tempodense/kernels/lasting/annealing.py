"""Add, drop and swap nodes for BFF-MA, by simulated annealing.

Most moves leave the poorest snapshot as it is, so the true objective is flat. The walk follows a
soft minimum over the snapshots instead, and remembers the best set by the true one.
"""

import math

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.lasting.degrees import count_in

SWAP_SHARE = 0.1
NEGLIGIBLE = 12.0  # a snapshot that weighs less than exp(-12) is left out of the soft minimum


@kernel
def anneal(
    first: Longs,
    snapshot: Nodes,
    start: Longs,
    head: Nodes,
    snapshots: int,
    free: Longs,
    origin: Mask,
    sharpness: float,
    heat: float,
    budget: int,
    seed: int,
) -> Mask:
    """The best set met on a walk from `origin` that moves only `free` nodes.

    `heat` is in edges, and falls to 0 as `budget` steps of work are spent. Judging a move costs
    O(τ), and making it O(degree).
    """
    np.random.seed(seed)
    member, degree = np.zeros(len(origin), np.bool_), np.zeros(len(snapshot), np.int64)
    edges, trial = np.zeros(snapshots, np.int64), np.zeros(snapshots, np.int64)
    size = work = 0
    for node in range(len(origin)):
        if origin[node]:
            work += _flip(first, snapshot, start, head, degree, edges, member, node)
            size += 1
    least, soft = _soft_minimum(edges, sharpness)
    best, best_least, best_size = origin.copy(), least, size
    while work < budget:
        node = free[int(np.random.random() * len(free))]
        partner = free[int(np.random.random() * len(free))]
        swaps = member[node] != member[partner] and np.random.random() < SWAP_SHARE
        if swaps:
            work += _flip(first, snapshot, start, head, degree, edges, member, partner)
        sign = -1 if member[node] else 1
        new_size = size if swaps else size + sign
        for t in range(snapshots):
            trial[t] = edges[t]
        for slot in range(first[node], first[node + 1]):
            trial[snapshot[slot]] += sign * degree[slot]
        new_least, new_soft = _soft_minimum(trial, sharpness)
        work += 40 + 4 * snapshots
        tolerance = heat * (1 - work / budget) * math.log(1 - np.random.random())
        if new_size >= 2 and new_soft * size / new_size - soft >= tolerance:
            work += _flip(first, snapshot, start, head, degree, edges, member, node)
            size, soft = new_size, new_soft
            if new_least * best_size > best_least * size:
                best, best_least, best_size = member.copy(), new_least, size
                work += len(member) // 16
        elif swaps:
            work += _flip(first, snapshot, start, head, degree, edges, member, partner)
    return best


@kernel
def _flip(
    first: Longs,
    snapshot: Nodes,
    start: Longs,
    head: Nodes,
    degree: Longs,
    edges: Longs,
    member: Mask,
    node: int,
) -> int:
    sign = -1 if member[node] else 1
    member[node] = not member[node]
    for slot in range(first[node], first[node + 1]):
        edges[snapshot[slot]] += sign * degree[slot]
    return count_in(first, start, head, degree, node, sign)


@kernel
def _soft_minimum(edges: Longs, sharpness: float) -> tuple[int, float]:
    """The minimum, and a smooth value that lies within log(τ) / sharpness above it."""
    least, weight = edges[0], 0.0
    for count in edges:
        least = min(least, count)
    for count in edges:
        if sharpness * (count - least) < NEGLIGIBLE:
            weight += math.exp(sharpness * (least - count))
    return least, least - math.log(weight / len(edges)) / sharpness
