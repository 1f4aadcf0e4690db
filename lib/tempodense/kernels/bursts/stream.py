"""Interactions in time order, and the densest subgraph of those in some intervals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.densest import densest_members
from tempodense.kernels.edges import Edges, run_starts, stable_order
from tempodense.kernels.graph import Graph


class Stream(NamedTuple):
    """Interaction i joins src[pair[i]] and dst[pair[i]] at time[i]. Times ascend.

    Intervals over it are rows of (first, last), both included. A row with last < first is unused.
    """

    nodes: int
    src: Nodes
    dst: Nodes
    pair: Nodes
    time: Longs

    @classmethod
    def of(cls, nodes: int, edges: Edges) -> Stream:
        """`edges` are as `Edges.distinct` returns them, with times as layers."""
        starts = run_starts(edges.pair_keys())
        pair = np.cumsum(starts, dtype=np.int32) - np.int32(1)
        order = stable_order(edges.layer)
        return cls(nodes, edges.src[starts], edges.dst[starts], pair[order], edges.layer[order])

    @property
    def size(self) -> int:
        return len(self.time)

    @property
    def graph(self) -> Graph:
        """Every pair once, whatever its times."""
        return Graph(self.nodes, self.src, self.dst, np.ones(len(self.src), np.int64))


@kernel
def positions_in(time: Longs, first: int, last: int) -> tuple[int, int]:
    """The slice of ascending `time` that lies in [first, last]."""
    return _count_below(time, first), _count_below(time, last + 1)


@kernel
def _count_below(time: Longs, moment: int) -> int:
    low, high = 0, len(time)
    while low < high:
        middle = (low + high) // 2
        if time[middle] < moment:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def among(stream: Stream, members: Mask) -> Stream:
    """The interactions between `members`, in O(m). Nodes keep their numbers, and pairs do not."""
    number = np.empty(len(stream.src), np.int32)
    src, dst = np.empty(len(number), np.int32), np.empty(len(number), np.int32)
    pairs = 0
    for old in range(len(number)):
        inside = members[stream.src[old]] & members[stream.dst[old]]
        number[old] = pairs if inside else -1
        src[pairs], dst[pairs] = stream.src[old], stream.dst[old]
        pairs += inside
    pair, time = np.empty(len(stream.time), np.int32), np.empty(len(stream.time), np.int64)
    size = 0
    for event in range(len(stream.time)):
        pair[size], time[size] = number[stream.pair[event]], stream.time[event]
        size += pair[size] >= 0
    return Stream(stream.nodes, src[:pairs], dst[:pairs], pair[:size], time[:size])


@kernel
def new_marks(stream: Stream) -> Nodes:
    """Scratch space for `graph_during`, which leaves it zeroed: a cell for each node and pair."""
    return np.zeros(stream.nodes + len(stream.src), np.int32)


@kernel
def graph_during(stream: Stream, intervals: Longs, marks: Nodes) -> tuple[Nodes, Nodes, Nodes]:
    """The nodes that interact in `intervals`, and their distinct pairs by position among them.

    It costs only the interactions in the intervals, however long the stream is.
    """
    events = 0
    for row in range(len(intervals)):
        start, stop = positions_in(stream.time, intervals[row, 0], intervals[row, 1])
        events += max(stop - start, 0)
    pairs, size = np.empty(events, np.int32), 0
    for row in range(len(intervals)):
        start, stop = positions_in(stream.time, intervals[row, 0], intervals[row, 1])
        for pair in stream.pair[start:stop]:
            if not marks[stream.nodes + pair]:
                marks[stream.nodes + pair], pairs[size] = 1, pair
                size += 1
    src, dst = np.empty(size, np.int32), np.empty(size, np.int32)
    ids, nodes = np.empty(2 * size, np.int32), 0
    for edge in range(size):
        u, v = stream.src[pairs[edge]], stream.dst[pairs[edge]]
        for end in (u, v):
            if not marks[end]:
                ids[nodes], marks[end] = end, nodes + 1
                nodes += 1
        src[edge], dst[edge] = marks[u] - 1, marks[v] - 1
        marks[stream.nodes + pairs[edge]] = 0
    for node in ids[:nodes]:
        marks[node] = 0
    return ids[:nodes], src, dst


@kernel
def densest_during(stream: Stream, intervals: Longs, marks: Nodes) -> tuple[Nodes, int, int]:
    """The exact node step: the members (in no order), their pairs, and the pairs looked at."""
    ids, src, dst = graph_during(stream, intervals, marks)
    weight = np.empty(len(src), np.int64)
    weight[:] = 1
    members, inside = densest_members(len(ids), src, dst, weight)
    for position in range(len(members)):
        members[position] = ids[members[position]]
    return members, inside, len(src)


@kernel
def densest_in_each(stream: Stream, intervals: Longs, marks: Nodes) -> Longs:
    """For each interval by itself, a row of its densest subgraph's edges and nodes."""
    found = np.empty((len(intervals), 2), np.int64)
    for row in range(len(intervals)):
        members, inside, _ = densest_during(stream, intervals[row : row + 1], marks)
        found[row, 0], found[row, 1] = inside, len(members)
    return found
