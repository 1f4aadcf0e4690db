"""Local search over the intervals of a community, with the exact node step after every move.

A move changes the members a little, takes some intervals out, and puts them back elsewhere or with
other lengths. Then each interval in turn moves to its best place, and the members are found anew.
"""

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.bursts.stream import Stream, among, densest_during, new_marks
from tempodense.kernels.bursts.windows import cover, fullest_window, priced_window
from tempodense.kernels.compile import kernel

NODE_STEP_COST = 60  # of one pair, in interactions swept
MOVE_COST = 3_000  # of a move on next to no data
HEAT = 0.8  # the loss, in edges, that a move is at first allowed on average


@kernel
def anneal(stream: Stream, start: Longs, budget: int, work: int, seed: int) -> tuple[Longs, float]:
    """The best intervals met within `work`, and their edges per node. They may overlap.

    The spans of `start` must fit `budget`; then those of every state do.
    """
    np.random.seed(seed)
    marks = new_marks(stream)
    members, inside, seen = densest_during(stream, start, marks)
    value = inside / max(len(members), 1)
    current, best, best_value = start, start, value
    spent, moves = NODE_STEP_COST * seen, 0
    while spent < work or moves == 0:
        trial = current.copy()
        local = among(stream, _varied(stream, members, moves > 0))
        sweeps = _rearrange(stream, local, trial, budget, moves > 0)
        found, inside, seen = densest_during(stream, trial, marks)
        spent += MOVE_COST + len(stream.time) + sweeps * len(local.time) + NODE_STEP_COST * seen
        moves += 1
        reached = inside / max(len(found), 1)
        slack = -HEAT * max(1 - spent / work, 0.0) * np.log(1 - np.random.random())
        if reached >= value - slack / max(len(members), 1):
            current, members, value = trial, found, reached
        if value > best_value:
            best, best_value = current, value
    return best, best_value


@kernel
def _below(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def _varied(stream: Stream, members: Nodes, shake: bool) -> Mask:
    """The members; if shaken, less a few and with a few nodes that have many links to them."""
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
        chosen[members[_below(len(members))]] = False
    while size and np.random.random() < 0.6:
        chosen[linked[_below(size)]] = True
    return chosen


@kernel
def _rearrange(stream: Stream, local: Stream, intervals: Longs, budget: int, shake: bool) -> int:
    """Move `intervals` to cover many pairs of `local`. Returns the number of sweeps."""
    count = len(intervals)
    for row in range(count):
        other = _below(row + 1)
        for side in range(2):
            intervals[row, side], intervals[other, side] = (
                intervals[other, side],
                intervals[row, side],
            )
    taken = count
    if shake and np.random.random() < 0.9:
        taken = min(1 + _below(4), count)
    covered, spare = np.zeros(len(local.src), np.int32), budget
    for row in range(taken, count):
        cover(local, covered, intervals[row, 0], intervals[row, 1], 1)
        spare -= max(intervals[row, 1] - intervals[row, 0], 0)
    if shake and np.random.random() < 0.05:  # a leap to where other nodes interact
        intervals[0, 0] = stream.time[_below(len(stream.time))]
        intervals[0, 1] = intervals[0, 0] + _below(spare)
        cover(local, covered, intervals[0, 0], intervals[0, 1], 1)
        spare -= intervals[0, 1] - intervals[0, 0]
        _refill(local, covered, intervals[1:taken], spare, budget)
        return 2 * taken
    spare = _refill(local, covered, intervals[:taken], spare, budget)
    return 2 * taken + _settle(local, covered, intervals, spare)


@kernel
def _refill(local: Stream, covered: Nodes, intervals: Longs, spare: int, budget: int) -> int:
    """Fill each row, under a random price of time or a random length. Returns the time left."""
    price = len(covered) / (budget + 1) * np.exp(-4 * np.random.random())
    priced = np.random.random() < 0.4
    for row in range(len(intervals)):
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
def _settle(local: Stream, covered: Nodes, intervals: Longs, spare: int) -> int:
    """Give each interval in turn its best place, with all spare time, until none gains."""
    sweeps = unchanged = 0
    while unchanged < len(intervals):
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
