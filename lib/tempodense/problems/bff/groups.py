"""Several disjoint groups, one after another, and their form in a result."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from tempodense import progress
from tempodense.kernels.edges import mask_of
from tempodense.problems.bff.goal import Bounded, Goal
from tempodense.spark.network import Network
from tempodense.spark.store import EdgeStore


def goal_of(network: Network, objective: Any, k: int, include: tuple[str, ...]) -> Goal:
    goal = Goal(objective, len(network.snapshots), k)
    if not include:
        return goal
    forced = np.unique(network.numbers_of(include, "--include")).astype(np.int32)
    return dataclasses.replace(goal, forced=forced)


def disjoint_groups(
    store: EdgeStore, goal: Goal, top: int, search: Callable[[EdgeStore, Goal], Bounded]
) -> list[Bounded]:
    """Up to `top` answers, each among the nodes that no earlier one has. Only the first is forced.

    The first may be worth nothing. Each bound holds for any group that avoids the earlier ones.
    """
    found = [search(store, goal)]
    unforced = dataclasses.replace(goal, forced=goal.forced[:0])
    while len(found) < top and found[-1].pick.value:
        progress.step(f"Looking for group {len(found) + 1}")
        store = store.within(~mask_of(found[-1].pick.nodes, store.nodes))
        further = search(store, unforced)
        if not further.pick.value:
            break
        found.append(further)
    fixed = 1 if len(goal.forced) else 0
    return found[:fixed] + _best_first(found[fixed:])


def _best_first(found: list[Bounded]) -> list[Bounded]:
    """A heuristic may find a better group later. Then only the first bound holds for them all."""
    values = [each.pick.value for each in found]
    if values == sorted(values, reverse=True) or len({len(f.pick.snapshots) for f in found}) > 1:
        return found
    ranked = sorted(found, key=lambda each: -each.pick.value)
    return [each._replace(upper_bound=found[0].upper_bound) for each in ranked]


def quality(found: Bounded) -> dict[str, Any]:
    """A group's own keys in result.json."""
    return {
        "value": float(found.pick.value),
        "upper_bound": float(found.upper_bound),
        "optimal": found.optimal,
    }
