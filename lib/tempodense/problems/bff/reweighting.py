"""The linear relaxation of BFF-MA, by re-weighting the snapshots.

The poorest snapshot is no denser than any mix of the snapshots, so every weighted densest subgraph
bounds the optimum, and the best mix gives the value of the LP of Jethava and Beerenwinkel. The
sets found so far are the columns of a small LP, whose dual proposes the next mix.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Floats, Mask
from tempodense.kernels.lasting.holding import densest_holding
from tempodense.problems.bff.instance import Instance
from tempodense.spark.run import Run

WORK = 25_000_000  # edges put through a flow
ROUND_WORK = 60_000  # what the small LP costs, in edges
WHOLE_MIX = 1 << 16
CLOSE_ENOUGH = 1.002
PULL = 0.6  # towards the best mix so far, without which the dual swings between extremes


class Relaxation(NamedTuple):
    """The sets met, each node's share in the LP's mix of them, and the least bound."""

    sets: list[Mask]
    shares: Floats
    upper_bound: Fraction


def relax(instance: Instance, known: Fraction, effort: float, run: Run) -> Relaxation:
    """Stop when the bound is within 0.2% of the LP, meets `known`, or the work is spent."""
    history = instance.history
    edges = np.bincount(history.edges.layer, minlength=history.snapshots)
    mix = centre = np.full(history.snapshots, 1 / history.snapshots)
    sets, columns, bound = [], [], Fraction(history.nodes)
    rounds = max(int(effort * WORK) // (instance.size + ROUND_WORK + 200 * len(edges)), 3)
    for done in range(rounds):
        members, value = _densest_in_mix(instance, mix)
        if value < bound:
            bound, centre = value, mix
        sets.append(members)
        inside = np.bincount(history.edges.within(members).layer, minlength=len(edges))
        size = max(int(members.sum()), 1)
        columns.append(2 * inside / size)
        known = max(known, Fraction(2 * int(inside.min()), size))
        amounts, dual, reached = _best_blend(np.array(columns), edges)
        last = bound <= reached * CLOSE_ENOUGH
        if last and bound > known:  # the dual itself may be a vertex at which the bound is met
            bound = min(bound, _densest_in_mix(instance, dual)[1])
        if last or bound <= known or run.expired():
            break
        mix = dual if done % 5 == 0 else PULL * centre + (1 - PULL) * dual
    shares = sum(a / max(s.sum(), 1) * s for a, s in zip(amounts, sets, strict=True))
    return Relaxation(sets, np.asarray(shares), bound)


def _densest_in_mix(instance: Instance, mix: Floats) -> tuple[Mask, Fraction]:
    weights = np.rint(mix / mix.max() * WHOLE_MIX / max(instance.size >> 20, 1)).astype(np.int64)
    found = densest_holding(instance.history.aggregate(weights), instance.forced)
    return found.members, 2 * found.value / int(weights.sum())


def _best_blend(columns: Floats, edges: np.ndarray) -> tuple[Floats, Floats, float]:
    """The blend of the sets that is densest in its poorest snapshot; the dual mix; its value."""
    from scipy.optimize import linprog

    sets, snapshots = columns.shape
    if sets > 1:
        solved = linprog(
            np.append(np.zeros(sets), -1),
            A_ub=np.column_stack([-columns.T, np.ones(snapshots)]),
            b_ub=np.zeros(snapshots),
            A_eq=[np.append(np.ones(sets), 0)],
            b_eq=[1],
            bounds=[(0, None)] * sets + [(None, None)],
            method="highs-ds",
        )
        if solved.success:
            return solved.x[:-1], np.maximum(-solved.ineqlin.marginals, 0), -solved.fun
    poorest = np.lexsort((edges, columns[-1]))[0]
    return np.eye(sets)[-1], 1.0 * (np.arange(snapshots) == poorest), columns[-1, poorest]
