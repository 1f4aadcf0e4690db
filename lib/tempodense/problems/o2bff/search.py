"""The default method of `o2bff`, on edges that one process holds."""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import combinations

import numpy as np

from tempodense.problems.bff.goal import Bounded, Pick, best_of
from tempodense.problems.bff.instance import Instance
from tempodense.problems.bff.search import best_lasting
from tempodense.problems.bff.search_am import search_am
from tempodense.problems.bff.shrink import sample_for
from tempodense.problems.densest.search import EPSILON
from tempodense.problems.o2bff.branching import prove_aa, prove_mm
from tempodense.problems.o2bff.published import METHODS, iterate
from tempodense.problems.o2bff.subproblems import (
    CALL_WORK,
    Choice,
    Subproblems,
    find_bff,
    quick_bff,
)
from tempodense.spark.rounds import SAMPLE_EDGES
from tempodense.spark.run import Run

SWAP_WORK = 10_000_000  # in edges, as `Subproblems` counts
METHOD_WORK = 60_000_000
ALL_CHOICES_WORK = 1_000_000
WINDOWS_WORK = 60_000_000
FINALISTS = 6
PROOFS = {"aa": prove_aa, "mm": prove_mm}


class OnOffSearch:
    """Answers one k after another on the same edges, and shares the work between them."""

    def __init__(self, whole: Instance, run: Run, effort: float = 1.0) -> None:
        self._whole, self._run, self._effort = whole, run, effort
        self._published = Subproblems(whole, find_bff, run)
        self._source = whole
        if whole.size > SAMPLE_EDGES:
            sample = sample_for(whole.store(), whole.goal, EPSILON, Run()).collect()
            self._source = Instance.of(whole.goal, sample)

    def __call__(self, k: int) -> Bounded:
        whole = self._whole.with_k(k)
        if k == whole.goal.snapshots:
            return best_lasting(whole, self._run, self._effort)
        best = self._first_pick(k)
        instance = whole.pruned(best.value)
        if whole.goal.contiguous:
            return self._best_window(instance, best)
        found = Bounded(best, max(best.value, whole.goal.bound_from(instance.bounds_alone())))
        if whole.goal.objective not in PROOFS:
            return self._search(instance, found)
        found = self._proved(instance, found, self._effort / 4)
        if not found.optimal:
            found = self._proved(instance, self._search(instance, found), self._effort)
        return found

    def _first_pick(self, k: int) -> Pick:
        """A value to prune by: ITR from the best set over all snapshots, and from the busiest."""
        source = self._source.with_k(k)
        problems = Subproblems(source, quick_bff, self._run)
        busiest = np.bincount(source.history.edges.layer, minlength=source.goal.snapshots)
        starts = [
            source.rate(source.mask(problems.solve(range(source.goal.snapshots)).nodes)),
            problems.solve(source.goal.best_snapshots(busiest, busiest)),
        ]
        return best_of(iterate(problems, k, start) for start in starts)

    def _proved(self, instance: Instance, known: Bounded, effort: float) -> Bounded:
        if known.optimal:
            return known
        instance = instance.pruned(known.pick.value)
        found = PROOFS[instance.goal.objective](instance, known.pick, effort, self._run)
        return found._replace(upper_bound=min(found.upper_bound, known.upper_bound))

    def _search(self, instance: Instance, known: Bounded) -> Bounded:
        """Run the published methods, swap snapshots from their answers, and polish the best."""
        if known.optimal or self._run.expired():
            return known
        goal, starts = instance.goal, [known.pick, *self._published_picks(instance.goal.k)]
        instance = instance.pruned(best_of(starts).value)
        problems = Subproblems(instance, quick_bff, self._run)
        starts.sort(key=lambda pick: -pick.value)
        best = best_of([*starts, *(self._swap(problems, start) for start in starts)])
        if goal.objective in PROOFS:
            return known._replace(pick=best)
        if goal.objective == "am":
            return search_am(instance, best, self._effort, self._run)
        return self._finish_ma(problems, best)

    def _finish_ma(self, problems: Subproblems, best: Pick) -> Bounded:
        """Search all choices of snapshots in full if they are few, and else the best ones met."""
        instance, goal = problems.instance, problems.instance.goal
        count = math.comb(goal.snapshots, goal.k)
        if count * problems.cost(best.snapshots) <= self._effort * ALL_CHOICES_WORK:
            choices = list(combinations(range(goal.snapshots), goal.k))
            return self._best_choice(instance, choices, best)
        ranked = sorted(problems.solved.values(), key=lambda pick: -pick.value)
        choices = list(dict.fromkeys(pick.snapshots for pick in [best, *ranked[:FINALISTS]]))
        for chosen in choices:
            found = self._thorough(instance, chosen, 1 / len(choices)).pick
            best = best_of([best, instance.rate(instance.mask(found.nodes))])
        return Bounded(best, max(best.value, self._bound_ma(instance, best)))

    def _published_picks(self, k: int) -> list[Pick]:
        """What each method by name would answer, unless it is slow on this input."""
        snapshots = self._whole.goal.snapshots
        one = self._whole.size / snapshots
        pairs = snapshots * (snapshots / 2 * (CALL_WORK + 2 * one) + k * (CALL_WORK + k * one / 2))
        work = {
            "itr-r": 4 * k * one,
            "itr-c": (snapshots - k + 4) * k * one,
            "itr-k": (snapshots + 3 * k) * one,
            "inc-d": 2 * pairs,  # it is the slow one, and swaps do much the same
            "inc-o": (snapshots + k * k / 2) * one,
        }
        return [METHODS[name](self._published, k) for name in METHODS if work[name] <= METHOD_WORK]

    def _swap(self, problems: Subproblems, best: Pick) -> Pick:
        """Exchange one snapshot for another while that helps, the most promising first."""
        instance, k = problems.instance, len(best.snapshots)
        budget = self._effort * SWAP_WORK
        limit = min(problems.work + budget / len(METHODS), budget)
        while problems.work < limit and not self._run.expired():
            best = iterate(problems, k, best_of([best, problems.solve(best.snapshots)]))
            edges = instance.history.profile(instance.mask(best.nodes)).edges
            inside = sorted(best.snapshots, key=lambda t: edges[t])
            outside = [t for t in np.argsort(-edges, kind="stable").tolist() if t not in inside]
            swaps = (
                (*inside[:out], *inside[out + 1 :], outside[rank - out])
                for rank in range(instance.goal.snapshots - 1)
                for out in range(max(rank - len(outside) + 1, 0), min(rank + 1, k))
            )
            for chosen in swaps:
                if problems.work >= limit:
                    return best
                if (found := problems.solve(chosen)).value > best.value:
                    best = found
                    break
            else:
                break
        return best

    def _thorough(self, instance: Instance, chosen: Choice, share: float) -> Bounded:
        found = best_lasting(instance.during(chosen), self._run, self._effort * share)
        return found._replace(pick=found.pick._replace(snapshots=chosen))

    def _bound_ma(self, instance: Instance, best: Pick) -> Fraction:
        """Each snapshot's own optimum, and the optimum of aa, are no lower."""
        relaxed = instance.with_objective("aa")
        alone = instance.bounds_alone()
        singles = Subproblems(relaxed, quick_bff, self._run)
        for pick in singles.solve_all([t] for t in range(instance.goal.snapshots)):
            alone[pick.snapshots[0]] = pick.value
        start = relaxed.rate(relaxed.mask(best.nodes))
        together = prove_aa(relaxed, start, self._effort / 8, self._run).upper_bound
        return min(together, instance.goal.bound_from(alone))

    def _best_window(self, instance: Instance, best: Pick) -> Bounded:
        k, snapshots = instance.goal.k, instance.goal.snapshots
        windows = [tuple(range(first, first + k)) for first in range(snapshots - k + 1)]
        return self._best_choice(instance, windows, best)

    def _best_choice(self, instance: Instance, choices: list[Choice], best: Pick) -> Bounded:
        """Solve, best first, each of `choices` whose snapshots alone do not rule it out."""
        goal, alone = instance.goal, instance.bounds_alone()
        bounds = {chosen: goal.over_time(alone[t] for t in chosen) for chosen in choices}
        problems = Subproblems(instance, quick_bff, self._run)
        hopeful = sorted((c for c in choices if bounds[c] > best.value), key=lambda c: -bounds[c])
        spent = np.cumsum([problems.cost(chosen) for chosen in hopeful])
        picks = problems.solve_all(hopeful[: np.searchsorted(spent, WINDOWS_WORK) + 1])
        best = best_of([best, *picks])
        for rank, pick in enumerate(sorted(picks, key=lambda pick: -pick.value)):
            if goal.objective in PROOFS:
                bounds[pick.snapshots] = pick.value
            elif bounds[pick.snapshots] > best.value and not self._run.expired():
                if (rank + 1) * problems.cost(pick.snapshots) > ALL_CHOICES_WORK and rank > 2:
                    break
                found = self._thorough(instance, pick.snapshots, 0.5 / (rank + 1) ** 1.5)
                best, bounds[pick.snapshots] = best_of([best, found.pick]), found.upper_bound
        return Bounded(best, max(best.value, *bounds.values()))
