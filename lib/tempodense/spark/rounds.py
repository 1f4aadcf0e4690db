"""Parallel peeling: each round drops every node of low degree at once, in one pass.

Bahmani, Kumar and Vassilvitskii, "Densest subgraph in streaming and MapReduce". Degrees count all
layers, so on snapshots the rounds work on the aggregate graph.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Longs, Mask
from tempodense.kernels.graph import Dense
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

SAMPLE_EDGES = 1_000_000  # a first estimate from more edges would cost more than it prunes
MOST_PRUNING_ROUNDS = 40


class Survivors:
    """The nodes left in a store, and their degrees among themselves. Close it to free its cache.

    A round only counts degrees under a mask. The edges are rewritten when half have gone, so all
    rounds together write less than the input's size.
    """

    def __init__(self, store: EdgeStore, run: Run) -> None:
        self._input = self._store = store
        self._run = run
        self.degrees: Longs = store.degrees
        self.rounds = 0

    def __enter__(self) -> Survivors:
        return self

    def __exit__(self, *_: object) -> None:
        self._replace(self._input)

    @property
    def members(self) -> Mask:
        return self.degrees > 0

    @property
    def size(self) -> int:
        """The edges left."""
        return int(self.degrees.sum()) // 2

    @property
    def density(self) -> Fraction:
        return Fraction(self.size, max(int(np.count_nonzero(self.degrees)), 1))

    def keep(self, members: Mask, purpose: str) -> None:
        """One round: drop all nodes but `members`."""
        self.rounds += 1
        progress.step(f"{purpose}, round {self.rounds}: {self.size:,} edges")
        self.degrees = self._run.checkpoints.round(
            self._input, members, lambda: self._degrees_among(members)
        )

    def edges(self) -> EdgeStore:
        """The edges left, as a store that stays open."""
        if self._store.size != self.size:
            self._replace(self._store.within(self.members))
        self._input = self._store
        return self._store

    def _degrees_among(self, members: Mask) -> Longs:
        nodes = len(members)
        if not members.any():
            return np.zeros(nodes, np.int64)
        if self.degrees[members].sum() * _share(self.degrees, members) > self._store.size:
            return self._store.total(lambda edges: edges.within(members).degrees(nodes))
        self._replace(self._store.within(members))
        return self._store.degrees

    def _replace(self, store: EdgeStore) -> None:
        if self._store is not self._input:
            self._store.release()
        self._store = store


def _share(degrees: Longs, members: Mask) -> float:
    """The chance that an edge of a member ends at a member, were the ends independent."""
    return float(degrees[members].sum() / max(degrees.sum(), 1))


def peeling_rounds(left: Survivors, epsilon: float) -> Iterator[Longs]:
    """Peel until nothing is left, yielding before each round the degrees of the nodes that go.

    Nodes up to 1 + ε times the average degree go, which is at least a share ε / (1 + ε) of all.
    So there are O(log n / ε) rounds.
    """
    while left.size:
        stays = left.degrees > math.floor(2 * (1 + Fraction(epsilon)) * left.density)
        yield left.degrees[~stays]
        left.keep(stays, "Peeling")


def peel_in_rounds(store: EdgeStore, epsilon: float, run: Run) -> Dense:
    """The densest set that the rounds meet: within 2(1 + ε) of the optimum. Needs `distinct`.

    Giving each edge to the end that goes first shows that no set is denser than the largest
    degree at which a node went.
    """
    members, value, bound = np.zeros(store.nodes, np.bool_), Fraction(0), 0
    with Survivors(store, run) as left:
        for leaving in peeling_rounds(left, epsilon):
            if left.density > value:
                members, value = left.members, left.density
            if run.expired():
                bound = max(bound, int(left.degrees.max()))
                break
            bound = max(bound, int(leaving.max()))
    return Dense(members, value, min(Fraction(bound), half_largest_degree(store)))


def half_largest_degree(store: EdgeStore) -> Fraction:
    """The bound on density that costs no pass: each edge is shared equally by its ends."""
    return Fraction(int(store.degrees.max(initial=0)), 2)


def dense_sample(store: EdgeStore, epsilon: float, run: Run) -> EdgeStore:
    """Peel until the rest fits the driver. Solving it gives a lower bound to prune by.

    Repeats are allowed. The rest may be empty, as in a regular graph.
    """
    with Survivors(store, run) as left:
        for _ in peeling_rounds(left, epsilon):
            if left.size <= min(store.limits.driver, SAMPLE_EDGES):
                break
        return left.edges()


def prune(store: EdgeStore, below: Fraction | float, run: Run) -> EdgeStore:
    """Drop nodes whose degree over all layers is below `below`, for as long as that pays.

    The result holds the whole `below`-core. Repeats are allowed, as they only raise degrees; they
    are removed if the rest does not fit the driver with them.
    """
    least = max(math.ceil(below), 1)
    core = prune_while(store, lambda degrees: degrees >= least, run)
    if core.fits or core.distinct:
        return core
    distinct = core.deduplicated()
    if core is not store:
        core.release()
    return prune_while(distinct, lambda degrees: degrees >= least, run)


def prune_while(store: EdgeStore, may_stay: Callable[[Longs], Mask], run: Run) -> EdgeStore:
    """Drop the nodes that `may_stay` rejects, until rounds gain little or the rest is small."""
    with Survivors(store, run) as left:
        while left.rounds < MOST_PRUNING_ROUNDS and not run.expired():
            stays = may_stay(left.degrees) & left.members
            going, fits = int(left.degrees[~stays].sum()), left.size <= store.limits.driver
            if fits and (left.size <= SAMPLE_EDGES or going < left.size / 2):
                break
            if going == 0 or (going < left.size / 100 and left.size > 1.1 * store.limits.driver):
                break
            left.keep(stays, "Pruning")
        return left.edges()
