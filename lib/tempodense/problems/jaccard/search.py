"""The default: anneal from starts of several kinds, of which the published methods are some.

HARD lets the first snapshots use up the room that the constraint leaves, and never changes the
common core. So other starts share that room out evenly, and try cores of all sizes.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tempodense.kernels.arrays import Nodes
from tempodense.kernels.edges import run_starts, sorted_set
from tempodense.kernels.history import History
from tempodense.kernels.peeling import peeling_order
from tempodense.kernels.similar.annealing import anneal
from tempodense.kernels.similar.climbing import grow
from tempodense.kernels.similar.sets import Arcs, Sets
from tempodense.problems.jaccard.published import hard, itr
from tempodense.problems.jaccard.rule import Choice, Rule
from tempodense.spark.run import Run

Start = Callable[[], Choice]

# Work is counted in partners and arcs looked at.
ITR_WORK = 8_000_000_000
STARTS_WORK = 1_000_000_000  # of all optional starts together
STAGES = ((12, 8_000_000), (4, 30_000_000), (2, 90_000_000))  # chains, and the work of each
# Chains take these in turn. Only heat gets round a constraint; a reward gains from a cold finish.
CONSTRAINED_HEATS = (0.6, 0.15, 0.3, 0.15)
REWARDED_HEATS = (0.3, 0.15, 0.02, 0.6)
FULL_EFFORT_EDGES = 3_000  # less input needs less work
ALPHA_STEPS = (1, 3, 6, 12)
CORE_GROWTH = 1.25


@dataclass(frozen=True)
class Search:
    """`common` repeats the best common set, and `separate` has each snapshot's own densest."""

    history: History
    arcs: Arcs
    rule: Rule
    common: list[Nodes]
    separate: list[Nodes]
    run: Run

    def published(self, method: str) -> Choice:
        """HARD with the nodes in ascending order, or the better ITR of its two starts."""
        if method == "hard":
            order = np.arange(self.arcs.nodes)
            return hard(self.arcs, self.rule, self.common, order, [self.rule.alpha], self.run)
        return self.rule.ranked(start() for start in self._iterated(math.inf))[0]

    def best(self, known: list[list[Nodes]]) -> Choice:
        """Never below any of `known`, nor below HARD or an ITR that ends within its work."""
        rng = np.random.default_rng(self.run.seed)
        starts: list[Start] = [functools.partial(self._measured, sets) for sets in known]
        starts += self._iterated(ITR_WORK) if self.rule.weight else [lambda: self.published("hard")]
        found = self.run.fan_out(lambda start: start(), [*starts, *self._affordable(rng)])
        ranked = self._distinct(found)
        effort = min(max(self.history.edges.size / FULL_EFFORT_EDGES, 0.01), 1)
        heats = REWARDED_HEATS if self.rule.weight else CONSTRAINED_HEATS
        for stage, (chains, work) in enumerate(STAGES):
            if self.run.expired():
                break
            chains = max(min(chains, chains * work // self._load_cost(ranked[0].sets)), 2)
            seeds = rng.integers(1 << 31, size=chains).tolist()
            turns = itertools.islice(itertools.cycle(heats), stage, None)
            plans = list(zip(itertools.cycle(ranked), turns, [int(work * effort)] * chains, seeds))
            ranked = self._distinct(self.run.fan_out(self._annealed, plans))
        return ranked[0]

    def _measured(self, sets: list[Nodes]) -> Choice:
        return self.rule.choice_of(Sets.of(self.arcs, self.rule.span, sets))

    def _iterated(self, work: float) -> list[Start]:
        return [
            functools.partial(itr, self.arcs, self.rule, sets, self.run, work)
            for sets in (self.common, self.separate)
        ]

    def _annealed(self, plan: tuple[Choice, float, int, int]) -> Choice:
        start, heat, work, seed = plan
        if self.run.expired():
            return start
        state = Sets.of(self.arcs, self.rule.span, start.sets)
        anneal(state, self.rule.alpha, self.rule.weight, heat, work, seed)
        return self.rule.ranked([start, self.rule.choice_of(state)])[0]

    def _distinct(self, choices: list[Choice]) -> list[Choice]:
        """Best first, with one of each score."""
        return list({self.rule.score(each): each for each in self.rule.ranked(choices)}.values())

    def _load_cost(self, sets: list[Nodes]) -> int:
        """Of filling a state with `sets`, and of measuring it."""
        members = sum(map(len, sets))
        return 3 * members * self.rule.span + len(self.arcs.start) + len(self.arcs.head)

    def _affordable(self, rng: np.random.Generator) -> Iterator[Start]:
        left = STARTS_WORK
        for cost, start in [*self._relaxed(rng), *self._unions(), *self._cores()]:
            if cost <= left and not self.run.expired():
                left -= cost
                yield start

    def _relaxed(self, rng: np.random.Generator) -> Iterator[tuple[int, Start]]:
        """HARD in random orders, with α lowered from 1 in steps."""
        for steps in ALPHA_STEPS if self.rule.alpha else ():
            alphas = np.linspace(1, self.rule.alpha, steps + 1)[1:].tolist()
            order = rng.permutation(self.arcs.nodes)
            start = functools.partial(
                hard, self.arcs, self.rule, self.common, order, alphas, self.run
            )
            yield 10 * steps * self._load_cost(self.common), start

    def _unions(self) -> Iterator[tuple[int, Start]]:
        """Each set is the union of the densest sets nearby, so that the group can drift far."""
        reach, cost = 1, self._load_cost(self.separate)
        while reach < self.rule.snapshots // 2 and reach <= 16 * self.rule.span:
            if self.rule.span <= 4 * reach:
                yield 2 * reach * cost, functools.partial(self._united, reach)
            reach += 1 + reach // 2

    def _united(self, reach: int) -> Choice:
        nearby = (
            self.separate[max(snapshot - reach, 0) : snapshot + reach + 1]
            for snapshot in range(self.rule.snapshots)
        )
        return self._measured([sorted_set(np.concatenate(each)) for each in nearby])

    def _cores(self) -> Iterator[tuple[int, Start]]:
        """Cores from the inside of the aggregate graph and from its hubs, with private extras."""
        alpha = self.rule.alpha or 0.5
        hubs = np.argsort(-self.history.edges.degrees(self.arcs.nodes), kind="stable")
        rankings = peeling_order(self.history.aggregate())[0][::-1], hubs.astype(np.int32)
        largest = min(max(2 * len(self.common[0]), *map(len, self.separate)), self.arcs.nodes)
        for size, extras in _core_shapes(alpha, largest, self.arcs.nodes):
            for ranking in rankings:
                core = [np.sort(ranking[:size])] * self.rule.snapshots
                cost = 2 * self._load_cost(core) + extras * len(self.arcs.head)
                yield cost, functools.partial(self._grown, core, extras)

    def _grown(self, core: list[Nodes], extras: int) -> Choice:
        state = Sets.of(self.arcs, self.rule.span, core)
        grow(state, extras)
        return self.rule.choice_of(state)


def _core_shapes(alpha: float, largest: int, nodes: int) -> list[tuple[int, int]]:
    """Sizes of a core and of the extras in each set, in geometric steps.

    Two sets with a core of c nodes and x extras each have an index of at least c ÷ (c + 2x). Each
    core is the smallest that allows its extras.
    """
    sizes = np.arange(1, largest + 1)
    extras = np.minimum(sizes * (1 - alpha) / max(2 * alpha, 1e-9) + 1e-9, nodes).astype(np.int64)
    sizes, extras = sizes[run_starts(extras)], extras[run_starts(extras)]
    spaced = run_starts(np.log(sizes) // math.log(CORE_GROWTH))
    return list(zip(sizes[spaced].tolist(), extras[spaced].tolist(), strict=True))
