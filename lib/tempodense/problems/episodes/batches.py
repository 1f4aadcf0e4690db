"""Measure intervals where the edges are: one shuffle and one pass for a whole batch.

Each interval's pairs go to one task, which solves them exactly. An interval too large for a task
is dealt out to several by a hash of its pairs. The sum of their optima then bounds its density,
and its group is the best among the sets of nodes that one, two or more of them chose.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Longs
from tempodense.kernels.densest import densest_members
from tempodense.kernels.edges import Edges, members_of, sorted_set
from tempodense.problems.episodes.cover import Choice, memberships
from tempodense.problems.episodes.intervals import Interval
from tempodense.problems.episodes.meter import Measured
from tempodense.spark.store import BLOCK_EDGES, TASK_EDGES, EdgeStore, split_by_key

MOST_TICKS = 60_000
BATCH_WORK = 2_000_000  # the fixed cost of a batch's Spark jobs, in interactions
NOTHING = Choice(np.empty(0, np.int32), Fraction(0))


def room_of(store: EdgeStore) -> int:
    """The most edges that one process is given to search."""
    return max(store.limits.task, min(store.limits.driver, TASK_EDGES), 1)


class BatchMeter:
    """A `Meter` on a store of any size. Beyond `MOST_TICKS` times, a sample of them starts ticks.

    `ceiling` is never below a node's core number in the whole graph; the caller may lower it.
    """

    def __init__(self, store: EdgeStore) -> None:
        progress.step("Indexing the times")
        times, self.bundled = _tick_starts(store)
        self.times, self.ceiling = times, store.degrees.copy()
        self._store = store.rewrite(
            lambda e: e._replace(layer=np.searchsorted(times, e.layer, "right") - 1)
        )
        counts = self._store.total(lambda edges: np.bincount(edges.layer, minlength=len(times)))
        self.offset = np.concatenate([[0], np.cumsum(counts)])
        self.batch_work = max(store.size, 10 * BATCH_WORK)
        self._room = room_of(store)
        self._measured: dict[Interval, Measured] = {}

    def measure(self, known: Mapping[Interval, float]) -> list[Measured]:
        new = {each: math.ceil(low) for each, low in known.items() if each not in self._measured}
        if new:
            progress.step(f"Measuring {len(new):,} intervals")
            dealt, first = self._dealt(new)
            try:
                solved = _solved(dealt, first)
            finally:
                dealt.release()
            for (start, stop), (group, bound) in zip(new, solved, strict=True):
                work = int(self.offset[stop] - self.offset[start]) + BATCH_WORK // len(new)
                self._measured[start, stop] = Measured(*group, bound, (start, stop), work)
        return [self._measured[interval] for interval in known]

    def _dealt(self, least: Mapping[Interval, int]) -> tuple[EdgeStore, Longs]:
        """A store whose layers first[i]..first[i + 1] − 1 are the parts of the i-th interval."""
        ceiling = self.ceiling.astype(np.min_scalar_type(int(self.ceiling.max())))

        def cut(edges: Edges) -> Iterator[Edges]:
            edges = edges.by_layer()
            for interval, density in least.items():
                inside = edges.take(slice(*np.searchsorted(edges.layer, interval)))
                yield inside.take(np.minimum(ceiling[inside.src], ceiling[inside.dst]) >= density)

        sizes = np.array([self.offset[stop] - self.offset[start] for start, stop in least])
        if sizes.max() > self._room and max(least.values()) > 1:
            sizes = self._store.total(lambda edges: np.array([each.size for each in cut(edges)]))
        parts = np.maximum(-(-sizes // self._room), 1)
        first = np.concatenate([[0], np.cumsum(parts)])

        def deal(edges: Edges) -> Edges:
            return Edges.concat(
                [
                    Edges(part.src, part.dst, np.full(part.size, first[i] + number))
                    for i, inside in enumerate(cut(edges))
                    for number, part in split_by_key(inside, inside.pair_keys(), int(parts[i]))
                ]
            )

        blocks = min(max(math.ceil(sizes.sum() / BLOCK_EDGES), 2), 2 * int(first[-1]))
        dealt = self._store.regroup(operator.attrgetter("layer"), deal, blocks)
        return _rejoined(dealt, first, self._room, blocks) if parts.max() > 1 else (dealt, first)


def _rejoined(dealt: EdgeStore, first: Longs, room: int, blocks: int) -> tuple[EdgeStore, Longs]:
    """Join the parts of each interval that fits a task after all, now that its repeats are gone."""
    count, parts = int(first[-1]), np.diff(first)
    sizes = np.add.reduceat(
        dealt.total(lambda e: np.bincount(e.layer, minlength=count)), first[:-1]
    )
    if not (joins := (sizes <= room) & (parts > 1)).any():
        return dealt, first
    is_new = ~np.repeat(joins, parts)
    is_new[first[:-1]] = True
    layer = np.cumsum(is_new) - 1
    joined = dealt.regroup(
        operator.attrgetter("layer"), lambda e: e._replace(layer=layer[e.layer]), blocks
    )
    dealt.release()
    return joined, np.append(layer[first[:-1]], layer[-1] + 1)


def _solved(dealt: EdgeStore, first: Longs) -> list[tuple[Choice, Fraction]]:
    """The group and the bound of each interval."""
    solved = dealt.fold(lambda e: {n: _densest(part) for n, part in e.layers()}, operator.or_)
    found = [
        [solved.get(layer, NOTHING) for layer in range(first[i], first[i + 1])]
        for i in range(len(first) - 1)
    ]
    voted = _voted(dealt, first, {i: parts for i, parts in enumerate(found) if len(parts) > 1})
    return [
        (voted.get(i, parts[0]), sum((part.density for part in parts), Fraction(0)))
        for i, parts in enumerate(found)
    ]


def _densest(edges: Edges) -> Choice:
    ids, local = edges.renumbered()
    members, inside = densest_members(len(ids), local.src, local.dst, np.ones(local.size, np.int64))
    return Choice(ids[members], Fraction(inside, len(members)))


def _voted(dealt: EdgeStore, first: Longs, split: Mapping[int, list[Choice]]) -> dict[int, Choice]:
    """For each split interval, the densest set of the nodes with at least so many votes."""
    if not split:
        return {}
    width = max(map(len, split.values())) + 1
    kind = np.min_scalar_type(width)
    votes = {i: memberships(parts, dealt.nodes).astype(kind) for i, parts in split.items()}

    def count_edges(edges: Edges) -> Longs:
        counts = np.zeros((len(first), width), np.int64)
        for layer, part in edges.layers():
            if (i := int(np.searchsorted(first, layer, "right")) - 1) in votes:
                fewer = np.minimum(votes[i][part.src], votes[i][part.dst])
                counts[i] += np.bincount(fewer, minlength=width)
        return counts

    counts, best = dealt.total(count_edges), {}
    for i, held in votes.items():
        sets = ((members_of(held >= n), int(counts[i, n:].sum())) for n in range(1, width))
        choices = (Choice(nodes, Fraction(inside, max(len(nodes), 1))) for nodes, inside in sets)
        best[i] = max(choices, key=operator.attrgetter("density"))
    return best


def _tick_starts(store: EdgeStore) -> tuple[Longs, bool]:
    """All distinct times; or else the first and those of least hash, and that some are left out."""

    def sample(times: Longs) -> Longs:
        times = sorted_set(times)
        if len(times) <= MOST_TICKS + 1:
            return times
        mixed = times.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        return np.sort(np.append(times[0], times[1:][np.argsort(mixed[1:])[:MOST_TICKS]]))

    times = store.fold(lambda edges: sample(edges.layer), lambda a, b: sample(np.append(a, b)))
    return times, len(times) > MOST_TICKS
