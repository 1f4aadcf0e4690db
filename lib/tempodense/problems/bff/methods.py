"""`bff` by any method, with or without forced nodes."""

from __future__ import annotations

from tempodense.problems.bff.goal import Bounded, Goal
from tempodense.problems.bff.peelings import published
from tempodense.problems.bff.search import best_lasting
from tempodense.problems.bff.shrink import Solver, shrink, solve_instance, solve_store
from tempodense.problems.one_process import require_in_reach
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore


def lasting_group(store: EdgeStore, goal: Goal, method: str, epsilon: float, run: Run) -> Bounded:
    if method == "auto":
        return solve_store(store, [goal], lambda i: [best_lasting(i, run)], epsilon, run)[0]
    return by_name(store, goal, method, lambda i: [published(i, method, run)], epsilon, run)[0]


def by_name(
    store: EdgeStore, goal: Goal, method: str, solver: Solver, epsilon: float, run: Run
) -> list[Bounded]:
    """Run a published method in one process. Input that is out of its reach is pruned first."""
    if store.fits_one_process or not store.limits.driver:
        return in_one_process(store, goal, method, solver)
    store, known = shrink(store, goal, solver, epsilon, run)
    solved = in_one_process(store, goal, method, solver)
    return [
        found._replace(upper_bound=max(found.upper_bound, pick.value))
        for found, pick in zip(solved, known, strict=True)
    ]


def in_one_process(store: EdgeStore, goal: Goal, method: str, solver: Solver) -> list[Bounded]:
    """On the driver or, even with --driver-edges 0, in one task. More than that is an error."""
    store = store if store.fits_one_process else require_in_reach(store, method)
    return solve_instance(store, goal, solver)
