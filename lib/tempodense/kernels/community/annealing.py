"""Simulated annealing over a community's intervals, with the densest set found after each move.

A move perturbs the members, removes some intervals, and places them again to cover many pairs of
those members. Each interval in turn then moves to its best place.
"""

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Matrix, Nodes, Stop
from tempodense.kernels.community.interactions import Interactions, among, densest_during, new_marks
from tempodense.kernels.community.windows import cover, fullest_window, none_covered, priced_window
from tempodense.kernels.compile import kernel
from tempodense.kernels.primitives import random_below
from tempodense.kernels.stop import must_stop

# Rough estimates of cost. The unit is one unweighted interaction in a sweep.
FLOW_COST = 60  # for each pair in the search for the densest set
MOVE_COST = 3_000  # the overhead of a move
WEIGHTED_SWEEP_COST = 5  # for each interaction with a weight or spell in a sweep
# Above this many pairs, a move is pruned to the core at this fraction of the current value.
PRUNE_ABOVE, PRUNE_FRACTION = 20_000, 0.9
HEAT = 0.8  # the starting temperature, in edges of average weight


@kernel
def anneal(
    stream: Interactions,
    start: Matrix[Longs],
    max_span: int,
    unit: float,
    work: int,
    seed: int,
    stop: Stop,
) -> tuple[Longs, Nodes, float]:
    """Return the best intervals met within `work`, their densest set, and its weight per node.

    The spans of `start` must add up to at most `max_span`, and every move keeps that so. Intervals
    may overlap. `unit` is the average weight of an edge, which scales the temperature.
    """
    np.random.seed(seed)
    marks = new_marks(stream)
    members, inside, seen = densest_during(stream, start, marks, np.int64(0), stop)  # type: ignore[arg-type]
    value = inside / max(len(members), 1)
    current, best = start, (start, members, value)
    spent, moves = FLOW_COST * seen, 0
    while (spent < work or moves == 0) and not must_stop(stop):
        trial = current.copy()
        local = among(stream, _varied(stream, members, moves > 0))
        sweeps = _rearrange(local, trial, max_span, stream.time, moves > 0, stop)
        min_degree = int(PRUNE_FRACTION * value) if seen > PRUNE_ABOVE else 0
        found, inside, seen = densest_during(stream, trial, marks, min_degree, stop)
        sweeps *= WEIGHTED_SWEEP_COST if len(stream.spells.last) else 1
        spent += MOVE_COST + len(stream.time) + sweeps * len(local.time) + FLOW_COST * seen
        moves += 1
        reached = inside / max(len(found), 1)
        slack = -HEAT * unit * max(1 - spent / work, 0.0) * np.log(1 - np.random.random())
        if reached >= value - slack / max(len(members), 1):
            current, members, value = trial, found, reached
        if value > best[2]:
            best = current, members, value
    return best


@kernel
def _varied(stream: Interactions, members: Nodes, shake: bool) -> Mask:
    """Return a mask of `members`. With `shake`, drop a few and add a few of their neighbours."""
    chosen = np.zeros(stream.nodes, np.bool_)
    for node in members:
        chosen[node] = True
    if not shake or len(members) == 0:
        return chosen
    linked, size = np.empty(len(stream.src), np.int32), 0
    for pair in range(len(stream.src)):
        u, v = stream.src[pair], stream.dst[pair]
        linked[size] = v if chosen[u] else u
        size += chosen[u] != chosen[v]
    while np.random.random() < 0.4:
        chosen[members[random_below(len(members))]] = False
    while size and np.random.random() < 0.6:
        chosen[linked[random_below(size)]] = True
    return chosen


@kernel
def _rearrange(
    local: Interactions, intervals: Longs, max_span: int, times: Longs, shake: bool, stop: Stop
) -> int:
    """Move `intervals` in place to cover many pairs of `local`. Return the number of sweeps."""
    count = len(intervals)
    for row in range(count):
        other = random_below(row + 1)
        for side in range(2):
            time = intervals[row, side]
            intervals[row, side], intervals[other, side] = intervals[other, side], time
    taken = count
    if shake and np.random.random() < 0.9:
        taken = min(1 + random_below(4), count)
    covered, spare = none_covered(local), max_span
    for row in range(taken, count):
        if must_stop(stop):
            return 0
        cover(local, covered, intervals[row, 0], intervals[row, 1], 1)
        spare -= max(intervals[row, 1] - intervals[row, 0], 0)
    if shake and np.random.random() < 0.05:  # jump to one of all `times`, to meet other nodes
        intervals[0, 0] = times[random_below(len(times))]
        intervals[0, 1] = intervals[0, 0] + random_below(spare)
        cover(local, covered, intervals[0, 0], intervals[0, 1], 1)
        spare -= intervals[0, 1] - intervals[0, 0]
        _refill(local, covered, intervals[1:taken], spare, max_span, stop)
        return 2 * taken
    spare = _refill(local, covered, intervals[:taken], spare, max_span, stop)
    return 2 * taken + _polish(local, covered, intervals, spare, stop)


@kernel
def _refill(
    local: Interactions, covered: Nodes, intervals: Longs, spare: int, max_span: int, stop: Stop
) -> int:
    """Choose `intervals` anew by a randomised greedy rule. Return the unused part of `spare`."""
    price = len(covered) / (max_span + 1) * np.exp(-4 * np.random.random())
    priced = np.random.random() < 0.4 and not len(local.spells.last)
    for row in range(len(intervals)):
        if must_stop(stop):
            intervals[row, 0], intervals[row, 1] = 0, -1  # or its old span might not fit
            continue
        remaining = len(intervals) - row
        longest = min(int(3 * np.random.random() * spare / remaining), spare)
        gain, first, last = 0, 0, -1
        if priced:
            gain, first, last = priced_window(local, covered, price, np.int64(0))  # type: ignore[arg-type]
        if gain == 0 or last - first > spare:
            gain, first, last = fullest_window(local, covered, longest)
        intervals[row, 0], intervals[row, 1] = first, last
        cover(local, covered, first, last, 1)
        spare -= max(last - first, 0)
    return spare


@kernel
def _polish(local: Interactions, covered: Nodes, intervals: Longs, spare: int, stop: Stop) -> int:
    """Move each interval in turn to its best place until none gains. Return the sweeps made."""
    sweeps = unchanged = 0
    while unchanged < len(intervals) and not must_stop(stop):
        row = len(intervals) - 1 - sweeps % len(intervals)
        span = max(intervals[row, 1] - intervals[row, 0], 0)
        lost = cover(local, covered, intervals[row, 0], intervals[row, 1], -1)
        gain, first, last = fullest_window(local, covered, spare + span)
        unchanged += 1
        if gain > lost or max(last - first, 0) < span:
            intervals[row, 0], intervals[row, 1] = first, last
            spare += span - max(last - first, 0)
            unchanged = 1
        cover(local, covered, intervals[row, 0], intervals[row, 1], 1)
        sweeps += 1
    return sweeps
