"""Interactions in time order, and the densest subgraph of those within some intervals.

Kernels take intervals as an array with one row (first, last) for each. Both ends are included, and
a row with last < first is unused.
"""

from typing import NamedTuple

import numpy as np

from tempodense.kernels.adjacency import rough_core
from tempodense.kernels.arrays import Longs, Mask, Matrix, Nodes, Stop
from tempodense.kernels.compile import kernel
from tempodense.kernels.densest import find_densest
from tempodense.kernels.primitives import first_at_least
from tempodense.kernels.stop import must_stop


class Spells(NamedTuple):
    """The weight and last time of each interaction. Empty if all are instants without weights."""

    weight: Longs
    adds: bool  # whether a pair's weight is the sum of its interactions, or else their maximum
    last: Longs
    by_last: Nodes  # the interactions in the order of their last times


class Interactions(NamedTuple):
    """Interactions sorted by time. The i-th joins src[pair[i]] and dst[pair[i]] at time[i]."""

    nodes: int
    src: Nodes
    dst: Nodes
    pair: Nodes
    time: Longs
    spells: Spells

    @property
    def sorted_lasts(self) -> Longs:
        return self.spells.last[self.spells.by_last] if len(self.spells.last) else self.time

    @property
    def size(self) -> int:
        return len(self.time)


@kernel
def positions_in(time: Longs, first: int, last: int) -> tuple[int, int]:
    """Return the slice of the sorted `time` whose values lie in [first, last]."""
    return first_at_least(time, first, 0, len(time)), first_at_least(time, last + 1, 0, len(time))


@kernel
def among(stream: Interactions, members: Mask) -> Interactions:
    """Return the interactions between `members`, in O(m). Pairs are renumbered, but nodes not."""
    number = np.empty(len(stream.src), np.int32)
    src, dst = np.empty(len(number), np.int32), np.empty(len(number), np.int32)
    pairs = size = 0
    for old in range(len(number)):
        inside = members[stream.src[old]] & members[stream.dst[old]]
        number[old] = pairs if inside else -1
        src[pairs], dst[pairs] = stream.src[old], stream.dst[old]
        pairs += inside
    pair, time = np.empty(len(stream.time), np.int32), np.empty(len(stream.time), np.int64)
    for event in range(len(stream.time)):
        pair[size], time[size] = number[stream.pair[event]], stream.time[event]
        size += pair[size] >= 0
    spells = _spells_of_pairs(stream, number, size) if len(stream.spells.last) else stream.spells
    return Interactions(stream.nodes, src[:pairs], dst[:pairs], pair[:size], time[:size], spells)


@kernel
def _spells_of_pairs(stream: Interactions, number: Nodes, size: int) -> Spells:
    """Return the spells of the `size` interactions whose pair has a `number` other than −1."""
    old, place = stream.spells, np.empty(len(stream.time), np.int32)
    weight, last, by_last = np.empty(size, np.int64), np.empty(size, np.int64), place[:size].copy()
    kept = ordered = 0
    for event in range(len(place)):
        if number[stream.pair[event]] >= 0:
            weight[kept], last[kept], place[event] = old.weight[event], old.last[event], kept
            kept += 1
    for event in old.by_last:
        if number[stream.pair[event]] >= 0:
            by_last[ordered] = place[event]
            ordered += 1
    return Spells(weight, old.adds, last, by_last)


@kernel
def new_marks(stream: Interactions) -> Nodes:
    """Return the work array of `graph_during`, which one thread may use for many calls.

    It has a mark for each node and each pair, all 0 between calls. With spells, an index follows:
    its entry i + 1 is the earliest interaction that still lasts when interaction i starts.
    """
    last, base = stream.spells.last, stream.nodes + len(stream.src)
    marks, oldest = np.zeros(base + len(last) + 1, np.int32), 0
    for event in range(len(last)):
        while last[oldest] < stream.time[event]:
            oldest += 1
        marks[base + event + 1] = oldest
    return marks


@kernel
def _pairs_during(
    stream: Interactions, intervals: Matrix[Longs], marks: Nodes
) -> tuple[Nodes, Longs]:
    """Return the distinct pairs in `intervals` and their weights. They stay marked in `marks`."""
    spells, seen = stream.spells, marks[stream.nodes :]
    slices, events = np.zeros((len(intervals), 2), np.int64), 0
    for row in range(len(intervals)):
        if intervals[row, 0] <= intervals[row, 1]:
            start, end = positions_in(stream.time, intervals[row, 0], intervals[row, 1])
            slices[row, 0] = seen[len(stream.src) + start] if len(spells.last) else start
            slices[row, 1], events = end, events + end - slices[row, 0]
    pairs, size = np.empty(min(events, len(stream.src)), np.int32), 0
    if not len(spells.last):
        for row in range(len(intervals)):
            for pair in stream.pair[slices[row, 0] : slices[row, 1]]:
                if not seen[pair]:
                    seen[pair], pairs[size] = 1, pair
                    size += 1
        return pairs[:size], np.ones(size, np.int64)
    weight = np.zeros(len(pairs), np.int64)
    counted = np.zeros(len(stream.time) if len(intervals) > 1 else 0, np.bool_)
    for row in range(len(intervals)):
        for event in range(slices[row, 0], slices[row, 1]):
            if spells.last[event] < intervals[row, 0] or (len(counted) and counted[event]):
                continue
            if len(counted):  # an interaction counts once, however many intervals it touches
                counted[event] = True
            pair = stream.pair[event]
            if not seen[pair]:
                seen[pair], pairs[size] = size + 1, pair
                size += 1
            edge = seen[pair] - 1
            weight[edge] = max(weight[edge], spells.weight[event] + spells.adds * weight[edge])
    return pairs[:size], weight[:size]


@kernel
def graph_during(
    stream: Interactions, intervals: Matrix[Longs], marks: Nodes
) -> tuple[Nodes, Nodes, Nodes, Longs]:
    """Return the graph of `intervals`: its nodes, src and dst as indices into them, and weights.

    It reads only the interactions in each interval, and those since its oldest spell began.
    """
    pairs, weight = _pairs_during(stream, intervals, marks)
    src, dst = np.empty(len(pairs), np.int32), np.empty(len(pairs), np.int32)
    ids, nodes = np.empty(2 * len(pairs), np.int32), 0
    for edge in range(len(pairs)):
        u, v = stream.src[pairs[edge]], stream.dst[pairs[edge]]
        for end in (u, v):
            if not marks[end]:
                ids[nodes], marks[end] = end, nodes + 1
                nodes += 1
        src[edge], dst[edge] = marks[u] - 1, marks[v] - 1
        marks[stream.nodes + pairs[edge]] = 0
    for node in ids[:nodes]:
        marks[node] = 0
    return ids[:nodes], src, dst, weight


@kernel
def densest_during(
    stream: Interactions, intervals: Matrix[Longs], marks: Nodes, min_degree: int, stop: Stop
) -> tuple[Nodes, int, int]:
    """Return the densest set in `intervals` (unsorted), its weight, and the number of pairs read.

    The set may be less dense if the optimum has a member below `min_degree`, or after `stop`.
    """
    ids, src, dst, weight = graph_during(stream, intervals, marks)
    pairs = len(src)
    if min_degree > 1:
        kept, src, dst, weight = rough_core(len(ids), src, dst, weight, min_degree)
        for position in range(len(kept)):
            ids[position] = ids[kept[position]]
        ids = ids[: len(kept)]
    members, inside, _ = find_densest(len(ids), src, dst, weight, stop)
    for position in range(len(members)):
        members[position] = ids[members[position]]
    return members, inside, pairs


@kernel
def densest_in_each(
    stream: Interactions, intervals: Matrix[Longs], marks: Nodes, min_degree: int, stop: Stop
) -> Longs:
    """Return a row (weight, size) for the densest set of each interval. Useless after `stop`."""
    found = np.ones((len(intervals), 2), np.int64)
    for row in range(len(intervals)):
        if must_stop(stop):
            break
        alone = intervals[row : row + 1]
        members, inside, _ = densest_during(stream, alone, marks, min_degree, stop)
        found[row, 0], found[row, 1] = inside, max(len(members), 1)
    return found
