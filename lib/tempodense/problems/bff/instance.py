"""A goal together with the edges that one process holds for it."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.edges import Edges, sorted_set
from tempodense.kernels.history import History, Objective
from tempodense.kernels.history_peeling import best_suffix
from tempodense.kernels.lasting.degrees import degeneracies, slot_cores
from tempodense.problems.bff.goal import Goal, Pick
from tempodense.problems.bff.pruning import prune_for
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore, LocalStore


@dataclass(frozen=True)
class Instance:
    """`history` has just the nodes that are forced or have an edge: its node v is `ids[v]`."""

    goal: Goal
    history: History
    ids: Nodes

    @classmethod
    def of(cls, goal: Goal, edges: Edges) -> Instance:
        """From distinct edges in the input's numbers."""
        touched, local = edges.renumbered()
        ids = touched
        if len(goal.forced):
            ids = sorted_set(np.concatenate([touched, goal.forced]))
            moved = np.searchsorted(ids, touched).astype(np.int32)
            local = Edges(moved[local.src], moved[local.dst], local.layer)
        return cls(goal, History(len(ids), goal.snapshots, local), ids)

    @property
    def size(self) -> int:
        return self.history.edges.size

    @cached_property
    def forced(self) -> Mask:
        return self.mask(self.goal.forced)

    @cached_property
    def edges(self) -> Edges:
        """The edges in the input's numbers."""
        src, dst, layer = self.history.edges
        return Edges(self.ids[src], self.ids[dst], layer)

    @cached_property
    def layers(self) -> list[Edges]:
        """`edges`, one snapshot at a time."""
        found, empty = dict(self.edges.layers()), Edges.of([], [])
        return [found.get(snapshot, empty) for snapshot in range(self.goal.snapshots)]

    @cached_property
    def cores(self) -> Longs:
        return slot_cores(self.history)

    @cached_property
    def degeneracies(self) -> Longs:
        return degeneracies(self.history, self.cores)

    def bounds_alone(self) -> list[Fraction]:
        """A bound for each snapshot alone: an average degree is at most twice the degeneracy."""
        factor = 2 if self.goal.objective[1] == "a" else 1
        return [Fraction(factor * degree) for degree in self.degeneracies.tolist()]

    def store(self) -> EdgeStore:
        nodes = int(self.ids.max(initial=0)) + 1
        return LocalStore.holding(nodes, self.edges)

    def mask(self, nodes: Nodes) -> Mask:
        return np.isin(self.ids, nodes, assume_unique=True)

    def rate(self, members: Mask) -> Pick:
        """`members` and the forced nodes, in their best snapshots."""
        members = members | self.forced
        return self.goal.rate(self.ids[members], self.history.profile(members))

    def along(self, order: Nodes) -> Pick:
        """The best set, over all snapshots, that is left as all but forced nodes go in `order`."""
        last = self.forced[order]
        order = np.concatenate([order[~last], order[last]])
        least_size = max(len(self.goal.forced), 1)
        members, value = best_suffix(self.history, order, self.goal.objective, least_size)
        return Pick(self.ids[members | self.forced], tuple(range(self.goal.snapshots)), value)

    def with_k(self, k: int) -> Instance:
        if k == self.goal.k:
            return self
        return Instance(dataclasses.replace(self.goal, k=k), self.history, self.ids)

    def with_objective(self, objective: Objective) -> Instance:
        return Instance(dataclasses.replace(self.goal, objective=objective), self.history, self.ids)

    def during(self, snapshots: Sequence[int]) -> Instance:
        """BFF over just these snapshots. It costs only their edges."""
        parts = [
            self.layers[snapshot]._replace(layer=np.full(self.layers[snapshot].size, number))
            for number, snapshot in enumerate(snapshots)
        ]
        goal = Goal(self.goal.objective, len(parts), len(parts), self.goal.forced)
        return Instance.of(goal, Edges.concat(parts).distinct())

    def pruned(self, value: Fraction) -> Instance:
        """What is left that holds every optimum, if that is at least `value`."""
        return Instance.of(self.goal, prune_for(self.store(), self.goal, value, Run()).collect())
