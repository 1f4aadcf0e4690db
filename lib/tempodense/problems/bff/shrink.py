"""Bring a store within reach of one process by pruning, or else leave it to Spark's rounds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from tempodense import progress
from tempodense.kernels.edges import mask_of
from tempodense.problems.bff.goal import Bounded, Goal, Pick, best_of
from tempodense.problems.bff.instance import Instance
from tempodense.problems.bff.pruning import prune_for
from tempodense.problems.bff.rounds import search_in_rounds
from tempodense.spark.rounds import dense_sample
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

WORTH_PRUNING = Fraction(6, 5)  # how far the rounds must beat the sample to prune once more

# Picklable. Given an instance for the first of some goals, it answers each of them.
Solver = Callable[[Instance], list[Bounded]]


def solve_store(
    store: EdgeStore, goals: Sequence[Goal], solver: Solver, epsilon: float, run: Run
) -> list[Bounded]:
    """An answer to each of `goals`, which differ only in their rising k."""
    known = [goal.nothing for goal in goals]
    if not store.fits and store.limits.driver > 0:
        store, known = shrink(store, goals[0], solver, epsilon, run)
    if not store.in_reach:
        store, sampled = store.deduplicated(), min(pick.value for pick in known)
        answers = search_in_rounds(store, goals, known, epsilon, run)
        known = [found.pick for found in answers]
        reached = min(pick.value for pick in known)
        if store.limits.driver > 0 and reached > WORTH_PRUNING * sampled:
            store = prune_for(store, goals[0], reached, run)
        if not store.in_reach:
            return answers
    progress.step(f"Searching {store.size:,} edges")
    return [
        Bounded(best_of([found.pick, pick]), max(found.upper_bound, pick.value))
        for found, pick in zip(solve_instance(store, goals[0], solver), known, strict=True)
    ]


def shrink(
    store: EdgeStore, goal: Goal, solver: Solver, epsilon: float, run: Run
) -> tuple[EdgeStore, list[Pick]]:
    """Solve a dense sample, and prune by the least of its values. Also returns those picks."""
    sample = sample_for(store, goal, epsilon, run)
    if not sample.in_reach:  # time ran out, or the forced nodes brought too many edges
        sample = sample.within(mask_of([], store.nodes))
    known = [found.pick for found in solve_instance(sample, goal, solver)]
    return pruned_store(store, goal, min(pick.value for pick in known), run), known


def sample_for(store: EdgeStore, goal: Goal, epsilon: float, run: Run) -> EdgeStore:
    sample = dense_sample(store, epsilon, run)
    if not len(goal.forced):
        return sample
    return store.within((sample.degrees > 0) | mask_of(goal.forced, store.nodes))


def pruned_store(store: EdgeStore, goal: Goal, value: Fraction, run: Run) -> EdgeStore:
    """`prune_for`, and again without repeats if the rest is out of reach with them."""
    store = prune_for(store, goal, value, run)
    if store.in_reach or store.distinct:
        return store
    return prune_for(store.deduplicated(), goal, value, run)


def solve_instance(store: EdgeStore, goal: Goal, solver: Solver) -> list[Bounded]:
    return store.whole(lambda edges: solver(Instance.of(goal, edges)))
