"""Drop the nodes that a known value rules out, on the driver or on Spark.

A node's *strength* is the highest value of an optimum that it could belong to, given its degrees
in its own best k snapshots:

    mm  the least of them        am  their mean
    ma  twice the greatest       aa  twice their mean

Under mm and am every member has at least the set's least degree. Under ma and aa, dropping a
weaker node would raise the value. Forced nodes are never dropped.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Longs
from tempodense.kernels.edges import Edges, mask_of, run_starts
from tempodense.kernels.history import Objective, Profile, SlotDegrees
from tempodense.problems.bff.goal import Goal
from tempodense.spark.profiles import MOST_SLOTS
from tempodense.spark.rounds import MOST_PRUNING_ROUNDS, prune_while
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

LOW_BITS = (1 << 32) - 1


class Census(NamedTuple):
    """The edges of each snapshot, and each node's positive degrees as node · 2³² + degree, sorted.

    Where the slots are too many for the driver, several snapshots share one. That only raises
    degrees, as repeated edges do, so it is safe to prune by. `slots` is then None.
    """

    nodes: int
    edges: Longs
    ranked: Longs
    slots: SlotDegrees | None

    @classmethod
    def of(cls, store: EdgeStore, snapshots: int, run: Run) -> Census:
        """One pass."""
        live, columns = max(int(np.count_nonzero(store.degrees)), 1), snapshots
        if min(2 * store.size, live * snapshots) > MOST_SLOTS:
            columns = max(MOST_SLOTS // live, 1)

        def count(edges: Edges) -> tuple[Longs, SlotDegrees]:
            folded = edges if columns == snapshots else edges._replace(layer=edges.layer % columns)
            return np.bincount(edges.layer, minlength=snapshots), SlotDegrees.of(folded)

        def compute() -> Longs:
            edges, slots = store.fold(count, lambda a, b: (a[0] + b[0], a[1].merge(b[1])))
            return np.concatenate([edges, *slots])

        counted = run.checkpoints.round(store, np.array([snapshots]), compute)
        edges, slots = counted[:snapshots], SlotDegrees(*np.split(counted[snapshots:], 2))
        ranked = np.sort((slots.key & LOW_BITS) << 32 | slots.degree)
        return cls(store.nodes, edges, ranked, slots if columns == snapshots else None)

    def strength(self, objective: Objective, k: int) -> tuple[Longs, Fraction]:
        """Each node's strength, in multiples of the fraction that comes with it."""
        node, degree = self.ranked >> 32, self.ranked & LOW_BITS
        above = np.cumsum(np.bincount(node, minlength=self.nodes))[node] - np.arange(len(node)) - 1
        if objective == "ma":
            counted, unit = run_starts(node[::-1])[::-1], Fraction(2)
        elif objective == "mm" and self.slots is not None:
            counted, unit = above == k - 1, Fraction(1)
        else:
            counted, unit = above < k, Fraction(2 if objective == "aa" else 1, k)
        return np.bincount(node[counted], degree[counted], self.nodes).astype(np.int64), unit

    def profile(self, size: int) -> Profile:
        """Of the `size` nodes counted. Without `slots` its least degrees are left at 0."""
        if self.slots is None:
            return Profile(size, self.edges, np.zeros_like(self.edges))
        return self.slots.profile(size, np.arange(len(self.edges)))


def prune_for(store: EdgeStore, goal: Goal, value: Fraction, run: Run) -> EdgeStore:
    """Edges that hold every optimum, if that is at least `value`. Repeats are allowed.

    Degrees over all snapshots come first, as they are cheaper to count.
    """
    forced = mask_of(goal.forced, store.nodes)
    least = value * (1 if goal.objective == "ma" else goal.k)
    least_total = max(math.ceil(least / 2 if goal.objective[1] == "a" else least), 1)
    left = prune_while(store, lambda degrees: forced | (degrees >= least_total), run)
    for _ in range(MOST_PRUNING_ROUNDS):
        if run.expired() or not left.size:
            break
        if not left.fits:
            progress.step(f"Pruning by snapshot: {left.size:,} edges")
        strength, unit = Census.of(left, goal.snapshots, run).strength(goal.objective, goal.k)
        stays = forced | (strength >= max(math.ceil(value / unit), 1))
        if left.degrees[~stays].sum() <= left.size // (200 if left.in_reach else 20):
            break
        left, larger = left.within(stays), left
        if larger is not store:
            larger.release()
    return left
