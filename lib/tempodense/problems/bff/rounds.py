"""A lasting group and a true bound from Spark's rounds alone, where no process holds the edges.

Each round counts every node's degree in every snapshot, rates the nodes that are left, and drops
the weak ones at once. The first member of an optimum to go had at least the optimum as its
strength, which gives the bound.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Mask
from tempodense.kernels.edges import Edges, mask_of, members_of
from tempodense.problems.bff.exact import best_aa, best_mm
from tempodense.problems.bff.goal import Bounded, Goal, Pick, best_of
from tempodense.problems.bff.pruning import Census
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore


def search_in_rounds(
    store: EdgeStore, goals: Sequence[Goal], known: Sequence[Pick], epsilon: float, run: Run
) -> list[Bounded]:
    """Improve on what is `known` for goals that differ only in their rising k. Needs `distinct`.

    One peeling follows the goal's own strength. The snapshots that it ends with are then solved
    on their aggregate graph, and for all but aa peeled by each node's least degree in them.
    """
    picks, bound = _peel(store, goals, known, goals[0], epsilon, run)
    bounds, last = [bound] * len(goals), goals[-1]
    if not run.expired():
        chosen = np.array(picks[-1].snapshots)
        members, bound_there = _solve_during(store, last, chosen, epsilon, run)
        members[last.forced] = True
        inside = store.within(members)
        picks = _rated(goals, picks, members, Census.of(inside, last.snapshots))
        inside.release()
        if last.k == last.snapshots:
            bounds[-1] = min(bound, bound_there)
    if last.objective in ("ma", "am") and picks[-1].value < bounds[-1]:
        least_degree = dataclasses.replace(last, objective="mm")
        picks, _ = _peel(store, goals, picks, least_degree, epsilon, run)
    return [Bounded(p, max(b, p.value)) for p, b in zip(picks, bounds, strict=True)]


def _peel(
    store: EdgeStore,
    goals: Sequence[Goal],
    picks: Sequence[Pick],
    by: Goal,
    epsilon: float,
    run: Run,
) -> tuple[list[Pick], Fraction]:
    """Drop the nodes up to 1 + ε times the mean strength for `by`: O(log n / ε) rounds.

    Returns the best picks, and the greatest strength at which a node went.
    """
    forced, left, bound, best = mask_of(by.forced, store.nodes), store, Fraction(0), list(picks)
    while left.size:
        progress.step(f"Peeling all snapshots: {left.size:,} edges")
        members, census = forced | (left.degrees > 0), Census.of(left, by.snapshots)
        best = _rated(goals, best, members, census)
        strength, unit = census.strength(by.objective, by.k)
        free = members & ~forced
        if not free.any():
            break
        if run.expired():
            bound = max(bound, unit * int(strength.max()))
            break
        going = free & (strength <= (1 + epsilon) * strength[free].mean())
        bound = max(bound, unit * int(strength[going].max()))
        left, larger = left.within(members & ~going), left
        if larger is not store:
            larger.release()
    if left is not store:
        left.release()
    return best, bound


def _rated(
    goals: Sequence[Goal], picks: Sequence[Pick], members: Mask, census: Census
) -> list[Pick]:
    """For each goal, the better of its pick and of `members`, whose census is given."""
    nodes = members_of(members)
    profile = census.profile(len(nodes))
    return [
        best_of([pick, goal.rate(nodes, profile)]) for goal, pick in zip(goals, picks, strict=True)
    ]


def _solve_during(
    store: EdgeStore, goal: Goal, chosen: np.ndarray, epsilon: float, run: Run
) -> tuple[Mask, Fraction]:
    """A set for the chosen snapshots, and a bound there. The optimum of aa bounds ma and am."""
    wanted = mask_of(chosen, goal.snapshots)
    number = np.cumsum(wanted) - 1

    def during(edges: Edges) -> Edges:
        src, dst, layer = edges.take(wanted[edges.layer])
        return Edges(src, dst, number[layer])

    there = store if wanted.all() else store.rewrite(during, distinct=True)
    found, _ = (best_mm if goal.objective == "mm" else best_aa)(there, goal.k, epsilon, run)
    return found.members.copy(), found.upper_bound
