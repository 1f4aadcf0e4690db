"""The best single window of input that no process holds, in one shuffle.

The timeline is cut into slabs. Each also gets a copy of the first `budget` of time after it, so
every window lies whole in one slab, and a task solves each slab by itself.
"""

from __future__ import annotations

import operator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Longs
from tempodense.kernels.bursts.stream import Stream
from tempodense.kernels.edges import Edges
from tempodense.problems.community.burst import Bounded, Burst
from tempodense.problems.community.window import best_window
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

BINS = 1 << 16
SLAB_EDGES = 500_000
WORK = 50_000_000  # interactions that all slabs together may solve after their first bounds


class Windows(NamedTuple):
    """The best window of each slab, best first. `upper_bound` is None if a slab was too large."""

    bursts: list[Burst]
    upper_bound: Fraction | None


def best_windows(store: EdgeStore, span: tuple[int, ...], budget: int, run: Run) -> Windows:
    """`span` holds all of the store's times."""
    progress.step(f"Searching single windows: {store.size:,} interactions")
    origin, total = span[0], store.size
    borders, sizes = _cut(store, span, budget)
    wanted = sizes <= store.limits.task
    if not wanted.any():
        return Windows([], None)

    def slab_of(edges: Edges) -> Longs:
        return np.searchsorted(borders, edges.layer >> 1, "right") - 1 - (edges.layer & 1)

    def with_copies(edges: Edges) -> Edges:
        """Times count from the origin and are doubled. An odd one marks a copy."""
        own = edges._replace(layer=(edges.layer - origin) << 1)
        slab = slab_of(own)
        early = own.take((slab > 0) & ((own.layer >> 1) - borders[slab] < budget))
        both = Edges.concat([own, early._replace(layer=early.layer + 1)])
        return both.take(wanted[slab_of(both)])

    def solve(edges: Edges) -> list[tuple[int, Bounded]]:
        slab, found = slab_of(edges), []
        for number in np.flatnonzero(np.bincount(slab)).tolist():
            ids, local = edges.take(slab == number).renumbered()
            stream = Stream.of(len(ids), local._replace(layer=(local.layer >> 1) + origin))
            burst, bound = best_window(stream, budget, WORK * stream.size / total, run)
            found.append((number, Bounded(burst.named(ids), bound)))
        return found

    slabs = store.regroup(slab_of, before=with_copies)
    try:
        solved = [each for _, each in sorted(slabs.fold(solve, operator.add))]
    finally:
        slabs.release()
    bound = max((each.upper_bound for each in solved), default=Fraction(0))
    bursts = sorted((each.burst for each in solved), key=lambda burst: -burst.value)
    return Windows(bursts, bound if wanted.all() else None)


def _cut(store: EdgeStore, span: tuple[int, ...], budget: int) -> tuple[Longs, Longs]:
    """Where slabs start, counted from the first time, and the most that each holds with copies."""
    origin, width = span[0], (span[1] - span[0]) // BINS + 1
    counts = store.total(lambda e: np.bincount((e.layer - origin) // width, minlength=BINS))
    before = np.concatenate([[0], np.cumsum(counts)])
    reach, share = -(-budget // width), min(SLAB_EDGES, store.limits.task // 4)
    starts = [0]
    while starts[-1] < BINS:
        filled = int(np.searchsorted(before, before[starts[-1]] + share, "right")) - 1
        occupied = int(np.searchsorted(before, before[starts[-1]], "right"))
        starts.append(min(max(filled, occupied, starts[-1] + reach), BINS))
    first, stop = np.array(starts[:-1]), np.array(starts[1:])
    return first * width, before[np.minimum(stop + reach, BINS)] - before[first]
