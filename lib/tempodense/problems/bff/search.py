"""The default method of `bff`, on edges that one process holds."""

from __future__ import annotations

from tempodense.kernels.lasting.holding import densest_holding
from tempodense.problems.bff.goal import Bounded, Pick, best_of
from tempodense.problems.bff.instance import Instance
from tempodense.problems.bff.peelings import affordable, peeled
from tempodense.problems.bff.search_am import search_am
from tempodense.problems.bff.search_ma import search_ma
from tempodense.spark.run import Run


def best_lasting(instance: Instance, run: Run, effort: float = 1.0) -> Bounded:
    """Exact for mm and aa. For ma and am it starts from the best of the published peelings.

    `effort` scales the work, for callers with many instances.
    """
    goal = instance.goal
    if goal.objective == "mm" or not instance.size:
        best = peeled(instance, "findbff-m", run)
        return Bounded(best, best.value)
    if goal.objective == "aa":
        members, value, _ = densest_holding(instance.history.aggregate(), instance.forced)
        value *= 2
        best = Pick(instance.ids[members], tuple(range(goal.k)), value / goal.k)
        return Bounded(best, best.value)
    best = best_of(peeled(instance, method, run) for method in affordable(instance, effort))
    return (search_ma if goal.objective == "ma" else search_am)(instance, best, effort, run)
