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
from tempodense.kernels.densest import densest_subgraph
from tempodense.kernels.edges import Edges, mask_of, members_of
from tempodense.kernels.graph import Dense
from tempodense.problems.bff.exact import best_mm
from tempodense.problems.bff.goal import Bounded, Goal, Pick, best_of
from tempodense.problems.bff.pruning import Census
from tempodense.problems.densest.search import solve_whole
from tempodense.spark.balancing import balance
from tempodense.spark.rounds import half_largest_degree, prune
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore


def search_in_rounds(
    store: EdgeStore, goals: Sequence[Goal], known: Sequence[Pick], epsilon: float, run: Run
) -> list[Bounded]:
    """Improve on what is `known` for goals that differ only in their rising k. Needs `distinct`.

    One peeling follows the nodes' strength, which for ma is that of aa, as its optimum is no
    lower. The snapshots that it ends with are then solved on their aggregate graph. For ma and am,
    another peeling follows each node's least degree.
    """
    first, last = goals[0], goals[-1]
    by = dataclasses.replace(first, objective="aa") if first.objective == "ma" else first
    picks, bound = _peel(store, goals, known, by, epsilon, run)
    bounds = [bound] * len(goals)
    if picks[-1].value < bound and not run.expired():
        members, bound_there = _solve_during(store, last, picks[-1], epsilon, run)
        members[last.forced] = True
        inside = store.within(members)
        picks = _rated(goals, picks, members, Census.of(inside, last.snapshots, run))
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
        members, census = forced | (left.degrees > 0), Census.of(left, by.snapshots, run)
        best = _rated(goals, best, members, census)
        strength, unit = census.strength(by.objective, by.k)
        free = members & ~forced
        if not free.any():
            bound = max(bound, by.rate(by.forced, census.profile(len(by.forced))).value)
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
    store: EdgeStore, goal: Goal, pick: Pick, epsilon: float, run: Run
) -> tuple[Mask, Fraction]:
    """A set for the snapshots of `pick`, and a bound there. The optimum of aa bounds ma and am."""
    wanted = mask_of(pick.snapshots, goal.snapshots)
    number = np.cumsum(wanted) - 1

    def during(edges: Edges) -> Edges:
        src, dst, layer = edges.take(wanted[edges.layer])
        return Edges(src, dst, number[layer])

    there = store if wanted.all() else store.rewrite(during, distinct=True)
    if goal.objective == "mm":
        found, _ = best_mm(there, goal.k, epsilon, run)
        return found.members.copy(), found.upper_bound
    # The pick has at least this density in the aggregate graph, and a pair with an edge has 1/2.
    density = max(pick.value * goal.k / 2, Fraction(1, 2))
    core = prune(there, density, run)
    if core.in_reach:
        found = solve_whole(core, densest_subgraph)
    else:
        known = Dense(mask_of(pick.nodes, store.nodes), density, half_largest_degree(core))
        found = balance(core, known, run)
    return found.members.copy(), 2 * found.upper_bound / goal.k
