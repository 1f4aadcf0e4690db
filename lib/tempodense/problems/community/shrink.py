"""Bring a large store within reach of one process, or else search its most promising part.

Each member of a community with L edges per node has at least L neighbours in it. So any answer
lets Spark drop what lies outside the whole graph's L-core, and the optimum stays.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.kernels.edges import Edges, mask_of, members_of
from tempodense.problems.community.burst import (
    NOTHING,
    Allowance,
    Bounded,
    Burst,
    Intervals,
    best_of,
    during,
)
from tempodense.problems.community.slabs import best_windows
from tempodense.problems.densest.search import EPSILON, densest_in
from tempodense.spark.pools import with_neighbours
from tempodense.spark.rounds import (
    SAMPLE_EDGES,
    Survivors,
    half_largest_degree,
    peeling_rounds,
    prune,
)
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

POOLED_WINDOWS = 32


@dataclass(frozen=True)
class Shrinker:
    """`solver` is picklable, and searches distinct edges in one process."""

    solver: Callable[[Edges], Bounded]
    allowance: Allowance
    span: tuple[int, ...]
    run: Run

    def search(self, store: EdgeStore) -> Bounded:
        known = NOTHING
        if not store.fits and store.size > min(store.limits.task, SAMPLE_EDGES):
            known = self._in_densest_part(store)
            store = prune(store, known.value, self.run)
        if store.fits_one_process:
            return self._whole(store, known)

        windows = best_windows(store, self.span, self.allowance.budget, self.run)
        pooled = best_of([known, *windows.bursts])
        bound = half_largest_degree(store)
        if windows.upper_bound is not None:
            bound = min(bound, self.allowance.count * windows.upper_bound)
        if pooled.value < bound and windows.bursts:
            pooled = best_of([pooled, self._among(store, [known, *windows.bursts])])
        if pooled.value >= bound:
            return Bounded(pooled, pooled.value)
        if pooled.value > known.value:
            store = prune(store, pooled.value, self.run)
        return (
            self._whole(store, pooled)
            if store.fits_one_process
            else self._in_rounds(store, pooled, bound)
        )

    def _whole(self, store: EdgeStore, known: Burst) -> Bounded:
        progress.step(f"Searching {store.size:,} interactions")
        burst, bound = store.whole(self.solver)
        return Bounded(best_of([burst, known]), max(bound, known.value))

    def _in_densest_part(self, store: EdgeStore) -> Burst:
        """Solve what peeling leaves when it is small. That may be nothing."""
        most = min(store.limits.process, SAMPLE_EDGES)
        if store.size <= most:
            return store.whole(self.solver).burst
        with Survivors(store, self.run) as left:
            for _ in peeling_rounds(left, EPSILON):
                if left.size <= most:
                    break
            sample = left.edges()
        burst = sample.whole(self.solver).burst
        sample.release()
        return burst

    def _among(self, store: EdgeStore, bursts: list[Burst]) -> Burst:
        """Search the whole timeline of the members of the first few `bursts`."""
        nodes = np.concatenate([burst.nodes for burst in bursts[:POOLED_WINDOWS]])
        pool = store.within(with_neighbours(store, mask_of(nodes, store.nodes), len(nodes)))
        burst = self._in_densest_part(pool)
        pool.release()
        return burst

    def _in_rounds(self, store: EdgeStore, known: Burst, bound: Fraction) -> Bounded:
        """One node step over all nodes, and the whole graph's bound where it can be the lower."""
        intervals = known.intervals or self._first_window(store)
        spliced = store.rewrite(lambda e: e.take(during(e.layer, intervals)).flattened())
        (members, value, _), _ = densest_in(spliced, EPSILON, self.run)
        spliced.release()
        nodes = members_of(members)
        best = best_of([known, Burst(nodes, intervals, int(value * len(nodes)))])
        pairs = store.pairs()
        if Fraction(pairs.size, max(int(np.count_nonzero(pairs.degrees)), 1)) < bound:
            bound = min(bound, densest_in(pairs, EPSILON, self.run)[0].upper_bound)
        pairs.release()
        return Bounded(best, max(bound, best.value))

    def _first_window(self, store: EdgeStore) -> Intervals:
        last = self.span[1]
        first = store.fold(lambda edges: int(edges.layer.min(initial=last)), min)
        return ((first, min(first + self.allowance.budget, last)),)
