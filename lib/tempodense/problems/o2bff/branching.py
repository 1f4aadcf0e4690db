"""Branch and bound for O²BFF-AA and O²BFF-MM."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Mask
from tempodense.kernels.edges import Edges
from tempodense.kernels.graph import Graph
from tempodense.kernels.lasting.holding import densest_holding
from tempodense.problems.bff.goal import Bounded, Pick, best_of
from tempodense.problems.bff.instance import Instance
from tempodense.problems.bff.search_am import best_core
from tempodense.spark.run import Run

FLOW_WORK = 40_000_000  # edges put through a flow
FLOW_CALL = 1_500
CORE_WORK = 1_000_000_000


def prove_aa(instance: Instance, best: Pick, effort: float, run: Run) -> Bounded:
    """Choose snapshots one at a time, always where the bound is highest.

    With C chosen and r more to go, let b(t) be the densest subgraph of C + r · t. The graph of any
    completion is the mean of r such graphs, so it is no denser than the mean of their b. That is
    exact for r = 1, and close wherever the snapshots agree on their dense nodes.
    """
    k, flows = instance.goal.k, _Flows(instance)
    ticket, work = itertools.count(), 0
    ceiling = instance.goal.bound_from(instance.bounds_alone())
    every = tuple(range(instance.goal.snapshots))
    branches: list[tuple[Fraction, int, tuple[int, ...], Sequence[int]]] = [
        (-ceiling, 0, (), every)
    ]
    while branches and -branches[0][0] > best.value:
        negated, _, chosen, candidates = heapq.heappop(branches)
        missing = k - len(chosen)
        if len(candidates) == missing:
            chosen, candidates, missing = (*chosen, *candidates[1:]), candidates[:1], 1
        work += flows.cost(chosen, candidates)
        if run.expired() or (chosen and work > effort * FLOW_WORK):
            return Bounded(best, -negated)
        solved = flows.extend(chosen, candidates, missing, run)
        ranking = sorted(range(len(candidates)), key=lambda index: -solved[index][1])
        values = [2 * solved[index][1] / k for index in ranking]
        if values[0] > best.value:
            best = best_of([best, instance.rate(solved[ranking[0]][0])])
        ranked = [candidates[index] for index in ranking]
        for first in range(len(ranked) - missing + 1 if missing > 1 else 0):
            bound = min(-negated, sum(values[first : first + missing], Fraction(0)) / missing)
            if bound <= best.value:
                break
            branch = (*chosen, ranked[first]), ranked[first + 1 :]
            heapq.heappush(branches, (-bound, -next(ticket), *branch))
    return Bounded(best, best.value)


class _Flows:
    """Exact densest subgraphs of sums of snapshots."""

    def __init__(self, instance: Instance) -> None:
        found, empty = dict(instance.history.edges.layers()), Edges.of([], [])
        self._layers = [found.get(t, empty) for t in range(instance.goal.snapshots)]
        self._forced = instance.forced

    def cost(self, chosen: Sequence[int], candidates: Sequence[int]) -> int:
        """The work of `extend`, in edges."""
        each = FLOW_CALL + len(self._forced) + sum(self._layers[t].size for t in chosen)
        return sum(each + self._layers[t].size for t in candidates)

    def extend(
        self, chosen: Sequence[int], candidates: Sequence[int], times: int, run: Run
    ) -> list[tuple[Mask, Fraction]]:
        """For each candidate t, the densest subgraph of `chosen` + `times` · t."""
        layers, forced = self._layers, self._forced
        base = Graph.summed(len(forced), Edges.concat([layers[t] for t in chosen]).distinct())

        def solve(snapshot: int) -> tuple[Mask, Fraction]:
            more = layers[snapshot]
            src, dst = np.append(base.src, more.src), np.append(base.dst, more.dst)
            weight = np.append(base.weight, np.full(more.size, times))
            return densest_holding(Graph(base.nodes, src, dst, weight), forced)[:2]

        return run.fan_out(solve, candidates)


def prove_mm(instance: Instance, best: Pick, effort: float, run: Run) -> Bounded:
    """Bisect on the least degree d, looking each time for a core that has it in k snapshots.

    A few short dives in a random order come first, as they find most cores that exist.
    """
    rng, work = np.random.default_rng(run.seed), int(effort * CORE_WORK)
    undecided, bound = int(best.value), int(instance.goal.bound_from(instance.bounds_alone()))
    degree = undecided + 1
    while undecided < bound and not run.expired():
        high = (instance.degeneracies >= degree).astype(np.int64)
        attempts = [(rng.lognormal(0, 1, len(high)), work // 400) for _ in range(20)]
        for bias, share in [*attempts, (np.full(len(high), -1.0), work // 4)]:
            settings = 0 * high, high, bias, instance.goal.k, share
            found, finished = best_core(instance, degree, *settings)
            if finished or found.value >= degree or run.expired():
                break
        if found.value >= degree:
            best, undecided = found, int(found.value)
        elif finished:
            bound = degree - 1
        else:
            undecided, work = degree, work // 2
        degree = (undecided + bound + 1) // 2
    return Bounded(best, max(Fraction(bound), best.value))
