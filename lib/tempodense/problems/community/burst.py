"""A community with its intervals, and the limits on those intervals."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.bursts.stream import Stream, among, densest_during, new_marks
from tempodense.kernels.edges import Edges, mask_of

Intervals = tuple[tuple[int, int], ...]  # closed, ascending and disjoint


class Allowance(NamedTuple):
    """The most intervals, and the most time in all of them."""

    count: int  # type: ignore[assignment]
    budget: int


class Burst(NamedTuple):
    """Ascending `nodes`, with `edges` distinct pairs among them in `intervals`."""

    nodes: Nodes
    intervals: Intervals
    edges: int

    @property
    def value(self) -> Fraction:
        """Edges per node: half the objective."""
        return Fraction(self.edges, max(len(self.nodes), 1))

    def named(self, ids: Nodes) -> Burst:
        return self._replace(nodes=ids[self.nodes])


class Bounded(NamedTuple):
    """A community, and a proven bound on the edges per node of any other."""

    burst: Burst
    upper_bound: Fraction


NOTHING = Burst(np.empty(0, np.int32), (), 0)


def best_of(bursts: Iterable[Burst]) -> Burst:
    """The first of the densest."""
    return max(bursts, key=lambda burst: burst.value, default=NOTHING)


def merged(intervals: Iterable[Iterable[int]]) -> Intervals:
    """The same times without overlaps, which takes no more intervals and no more time."""
    joined: list[tuple[int, int]] = []
    for first, last in sorted(tuple(map(int, interval)) for interval in intervals):
        if first > last:
            continue
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return tuple(joined)


def as_rows(intervals: Intervals, count: int = 0) -> Longs:
    """The form that kernels take, with unused rows up to `count`."""
    unused = [(0, -1)] * (count - len(intervals))
    return np.array([*intervals, *unused], np.int64).reshape(-1, 2)


def during(times: Longs, intervals: Intervals) -> Mask:
    borders = (as_rows(intervals) + np.array([0, 1])).ravel()
    return np.searchsorted(borders, times, "right") % 2 == 1


def outside(edges: Edges, nodes: int, burst: Burst) -> Edges:
    """The interactions that are no part of `burst`."""
    members = mask_of(burst.nodes, nodes)
    inside = members[edges.src] & members[edges.dst] & during(edges.layer, burst.intervals)
    return edges.take(~inside)


def measured(stream: Stream, nodes: Nodes, intervals: Intervals) -> Burst:
    """The community of `nodes`, each interval cut to their first and last interaction in it."""
    local = among(stream, mask_of(nodes, stream.nodes))
    cuts = (np.searchsorted(local.time, [first, last + 1]) for first, last in intervals)
    tight = merged(
        (local.time[start], local.time[stop - 1]) for start, stop in cuts if start < stop
    )
    pairs = mask_of(local.pair[during(local.time, tight)], len(local.src))
    return Burst(np.sort(nodes), tight, int(pairs.sum()))


def densest_burst(stream: Stream, intervals: Intervals) -> Burst:
    """The best community in the given intervals."""
    members, _, _ = densest_during(stream, as_rows(intervals), new_marks(stream))
    return measured(stream, members, intervals)
