"""Find a set of limited size under any BFF objective, by annealing or by trying every set.

Values are floats here, so the caller must rate the returned set exactly.
"""

from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Mask, Matrix, Nodes, Stop
from tempodense.kernels.compile import borrowing_kernel, kernel
from tempodense.kernels.primitives import random_below
from tempodense.kernels.stop import must_stop

# Annealing follows the objective plus this multiple of the mean degree, as a minimum is often 0
# for all nearby sets. The value is a heuristic choice.
GUIDE = 0.25


class MovingSet(NamedTuple):
    """A node set that `flip` changes, with the arcs of all snapshots and the objective."""

    start: Longs
    head: Nodes
    snapshot: Longs
    weight: Floats
    min_over_nodes: bool  # and not the average degree
    min_over_time: bool  # and not the mean of the snapshots
    k: int
    contiguous: bool
    inside: Mask
    roster: Nodes  # the members, in no order, and last their number
    degree: Matrix[Floats]  # each node's weight to the members, by [node, snapshot]
    total: Floats  # the members' summed degree in each snapshot
    each: Floats  # scratch, for each snapshot


@borrowing_kernel
def flip(group: MovingSet, node: int) -> None:
    """Add `node` to the set, or drop it if it is a member."""
    sign, size = -1.0 if group.inside[node] else 1.0, group.roster[-1]
    for arc in range(group.start[node], group.start[node + 1]):
        group.degree[group.head[arc], group.snapshot[arc]] += sign * group.weight[arc]
    for snapshot in range(len(group.total)):
        group.total[snapshot] += 2 * sign * group.degree[node, snapshot]
    place = size if sign > 0 else 0
    while place < size and group.roster[place] != node:
        place += 1
    group.roster[place] = node if sign > 0 else group.roster[size - 1]
    group.inside[node], group.roster[-1] = sign > 0, size + sign


@borrowing_kernel
def rated(group: MovingSet) -> tuple[float, float]:
    """Return the set's value in its best k snapshots, and its mean degree over all snapshots."""
    size, each, k, mean = group.roster[-1], group.each, group.k, 0.0
    for snapshot in range(len(each)):
        each[snapshot] = group.total[snapshot] / max(size, 1)
        mean += each[snapshot] / len(each)
    for place in range(size if group.min_over_nodes else 0):
        for snapshot in range(len(each)):
            each[snapshot] = min(each[snapshot], group.degree[group.roster[place], snapshot])
    for place in range(k if k < len(each) and not group.contiguous else 0):
        for other in range(place + 1, len(each)):
            each[place], each[other] = max(each[place], each[other]), min(each[place], each[other])
    best = 0.0
    for first in range(len(each) - k + 1 if group.contiguous else 1):
        minimum, summed = np.inf, 0.0
        for snapshot in range(first, first + k):
            minimum, summed = min(minimum, each[snapshot]), summed + each[snapshot]
        best = max(best, minimum if group.min_over_time else summed / k)
    return best, mean


@kernel
def anneal(
    group: MovingSet,
    origin: Mask,
    forced: Mask,
    sizes: tuple[int, int],
    heat: float,
    moves: int,
    seed: int,
    stop: Stop,
) -> Mask:
    """Anneal from `origin`, and return the best set within `sizes`. `group` starts empty."""
    np.random.seed(seed)
    for node in range(len(origin)):
        if origin[node]:
            flip(group, node)
    best, (best_value, mean) = group.inside.copy(), rated(group)
    energy = best_value + GUIDE * mean
    for move in range(moves):
        if move % 16 == 0 and must_stop(stop):
            break
        size = group.roster[-1]
        near, leaves = group.roster[random_below(size)], np.int64(group.roster[random_below(size)])
        arcs, joins = group.start[near + 1] - group.start[near], random_below(len(forced))
        if arcs and np.random.random() < 0.9:
            joins = group.head[group.start[near] + random_below(arcs)]
        kind = np.random.random()
        adds, drops = kind < 0.75 or size <= sizes[0], kind > 0.25 or size >= sizes[1]
        if (adds and group.inside[joins]) or (drops and forced[leaves]):
            continue
        for undo in range(2):
            if adds:
                flip(group, joins)
            if drops:
                flip(group, int(leaves))
            if undo:
                break
            value, mean = rated(group)
            slack = -heat * (1 - move / moves) * np.log(1 - np.random.random())
            if value > best_value:
                best, best_value = group.inside.copy(), value
            if value + GUIDE * mean >= energy - slack:
                energy = value + GUIDE * mean
                break
    return best


@kernel
def best_of_all(
    group: MovingSet, forced: Nodes, free: Nodes, sizes: tuple[int, int], stop: Stop
) -> tuple[Mask, float]:
    """Return the best set within `sizes` of the `forced` and any `free` nodes, and its value.

    `group` starts empty. If `stop` ends the search, the value is infinite, so it is still a bound.
    """
    for node in forced:
        flip(group, np.int64(node))  # type: ignore[arg-type]
    best, best_value = group.inside.copy(), -1.0
    chosen, depth, place = np.empty(len(free), np.int64), 0, 0
    is_new, steps = True, 0
    while steps % 64 or not must_stop(stop):
        if is_new and sizes[0] <= group.roster[-1] and rated(group)[0] > best_value:
            best, best_value = group.inside.copy(), rated(group)[0]
        size = group.roster[-1]
        is_new = place < len(free) and size < sizes[1] and size + len(free) - place >= sizes[0]
        if is_new:
            chosen[depth], depth = place, depth + 1
        elif depth:
            depth -= 1
            place = chosen[depth]
        else:
            return best, best_value
        flip(group, np.int64(free[place]))  # type: ignore[arg-type]
        place, steps = place + 1, steps + 1
    return best, np.inf
