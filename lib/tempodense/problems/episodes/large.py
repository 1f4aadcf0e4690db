"""Solve a timeline that is too large for one process.

An interval of density L needs only the edges of the whole graph's L-core. If a core well below the
episodes' densities fits a process, the search there settles the whole problem or nearly so.
Otherwise the same search runs on the driver, and measures its intervals on Spark in batches.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Mask
from tempodense.kernels.edges import Edges
from tempodense.problems.episodes.batches import BatchMeter, room_of
from tempodense.problems.episodes.chains import chains_of, spread_over
from tempodense.problems.episodes.command import EpisodesOptions
from tempodense.problems.episodes.cover import Choice, Reward
from tempodense.problems.episodes.evidence import Evidence
from tempodense.problems.episodes.held import budget, solve_core, with_coverage
from tempodense.problems.episodes.intervals import Range, even_cuts
from tempodense.problems.episodes.plan import Plan, groups_between, plan_of
from tempodense.problems.episodes.search import best_segmentations, require_searchable
from tempodense.spark.rounds import Survivors
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

PASSES = 2  # the budget, in times that the input is measured; the first answer and survey take it
LEAST_WORK = 80_000_000
CORE_SHARES = (0.5, 0.7, 0.9)  # of the weakest episode's density
MOST_ROUNDS = 8  # for each of them
SLOW_ROUND = 0.03  # the share of the edges that a round must remove
NO_KGCVR_NOTE = (
    "The input is too large for one process, so KGCVR was not among the starts, and the groups "
    "were widened within the segments that are best without coverage."
)


def solve_large(store: EdgeStore, options: EpisodesOptions, run: Run) -> Plan:
    meter = BatchMeter(store)
    evidence, k = Evidence(meter), options.counts[-1]
    require_searchable(evidence, k)
    cores = Cores(store, meter, options, run)
    cuts = even_cuts(meter.offset, k)
    evidence.measure(evidence.reached(cuts))
    plan = None if evidence.separates_all(k) else cores.plan(groups_between(evidence, cuts))
    if plan is None or not plan.proven:
        work = budget(max(PASSES * store.size, LEAST_WORK), options)
        found = best_segmentations(evidence, options.counts, work, run)
        plan = plan_of(evidence, meter.times, found).merged(plan)
    if not (plan.proven or evidence.separates_all(k)):
        plan = plan.merged(cores.plan(plan.groups))
    return _widened(store, plan, options) if options.coverage > 0 else plan


class Cores:
    """Ever higher cores of the whole graph, until one fits a process."""

    def __init__(
        self, store: EdgeStore, meter: BatchMeter, options: EpisodesOptions, run: Run
    ) -> None:
        self._store, self._meter, self._options, self._run = store, meter, options, run
        self._pairs: EdgeStore | None = None
        self._least: float = 1  # the last degree tried

    def plan(self, episodes: Sequence[Choice]) -> Plan | None:
        """Search the lowest core that fits, of those below the weakest of `episodes`."""
        weakest = min(group.density for group in episodes)
        for share in CORE_SHARES:
            least = math.ceil(weakest * share)
            if least <= self._least or self._run.expired():
                continue
            self._least = least
            if (members := self._pruned(least)) is not None:
                self._least = math.inf
                return self._searched(members, least - 1)
        return None

    def _pruned(self, least: int) -> Mask | None:
        """Nodes that hold the `least`-core, if their interactions fit a process."""
        if self._pairs is None:
            progress.step("Finding the distinct pairs")
            self._pairs = self._store.pairs()
        room = room_of(self._store)
        with Survivors(self._pairs, self._run) as left:
            while left.rounds < MOST_ROUNDS:
                stays = left.degrees >= least
                if left.degrees[~stays].sum() <= SLOW_ROUND * left.size:
                    break
                left.keep(stays, "Pruning")
            self._pairs, members = left.edges(), left.members
        degrees = self._pairs.degrees
        np.minimum(self._meter.ceiling, np.maximum(degrees, least - 1), out=self._meter.ceiling)
        if self._pairs.size > room:
            return None
        size = self._store.total(lambda edges: np.array([edges.within(members).size]))[0]
        return members if size <= room else None

    def _searched(self, members: Mask, floor: int) -> Plan:
        options, run = self._options, self._run
        core = self._store.within(members)
        progress.step(f"Searching the core: {core.size:,} interactions")
        try:
            return core.whole(lambda edges: solve_core(edges, floor, options, run))
        finally:
            core.release()


def _widened(store: EdgeStore, plan: Plan, options: EpisodesOptions) -> Plan:
    """Keep the segments, and let their groups grow for coverage. A smaller k takes the first."""
    reward, borders = Reward(options.coverage, options.cover), plan.borders
    segments = store.regroup(
        Edges.pair_keys, lambda e: e._replace(layer=np.searchsorted(borders, e.layer, "right"))
    )
    try:
        chains = chains_of(segments, plan.groups)
    finally:
        segments.release()
    groups = spread_over(chains, plan.groups, reward, store.nodes)
    curve = {
        k: Range(
            max(value, reward.score(groups[:k])), with_coverage(bound, k, store.degrees, reward)
        )
        for k, (value, bound) in plan.curve.items()
    }
    return Plan(borders, groups, curve, [NO_KGCVR_NOTE])
