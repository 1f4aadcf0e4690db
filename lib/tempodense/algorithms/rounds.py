"""Parallel peeling and pruning: each round drops all nodes of low degree at once, in one pass.

Bahmani, Kumar and Vassilvitskii, "Densest subgraph in streaming and MapReduce". Degrees count all
snapshots, so the rounds work on the aggregate graph.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.algorithms.bounded import Bounded
from tempodense.algorithms.budget import Budget
from tempodense.algorithms.costs import Cost, largest_per_cost, min_degrees, per_cost, total_cost
from tempodense.algorithms.run import Run
from tempodense.algorithms.work import Work
from tempodense.engines.local.store import LocalStore
from tempodense.graph.edges import Edges
from tempodense.graph.store import EdgeStore, Holder
from tempodense.kernels.arrays import Floats, Longs, Mask, mask_of
from tempodense.kernels.costs import MARGIN

SAMPLE_EDGES = 1_000_000  # a first estimate from more edges would cost more than it prunes
# Pruning ends when a round would drop less than this fraction of the edges. The second applies
# while over FAR times as many are left as one process holds, as slow rounds would not get there.
MIN_DROP, MIN_DROP_WHILE_FAR, FAR = 0.01, 0.08, 4
EPSILON = 0.1  # the ε of peeling rounds, in jobs that have no --epsilon


class Survivors(Holder):
    """The nodes left in a store, and their degrees among themselves. Close it to free its cache.

    A round only counts degrees under a mask. The edges are rewritten when half have gone, so all
    rounds together write less than the input's size.
    """

    def __init__(self, store: EdgeStore, run: Run) -> None:
        self.degrees: Longs = store.degrees
        self.size = store.size  # the edges left
        self._input, self._run, self.rounds = store, run, 0
        super().__init__(store.retain())

    @property
    def members(self) -> Mask:
        return self.degrees > 0

    def edges_at(self, nodes: Mask) -> float:
        """Return the number of edge ends at `nodes`, estimated from weighted degrees if need be."""
        return int(self.degrees[nodes].sum()) * 2 * self.size / max(int(self.degrees.sum()), 1)

    def keep(self, members: Mask, purpose: str = "Peeling") -> Longs:
        """Drop all nodes but `members` in one round, and return the new degrees."""
        self.rounds += 1
        progress.step(f"{purpose}, round {self.rounds}: {self.size:,} edges")
        counted = self._run.checkpoints.round(self._input, members, lambda: self._among(members))
        self.degrees = counted[: len(members)]
        self.size = int(counted[-1] if len(counted) > len(members) else counted.sum() // 2)
        return self.degrees

    def edges(self) -> EdgeStore:
        """Return the edges that are left, as a store that outlives this object."""
        if self.store.size != self.size:
            self.replace(self.store.within(self.members))
        return self.store.retain()

    def _among(self, members: Mask) -> Longs:
        """Return the degrees among `members`. With weights, the number of edges is appended."""
        nodes, is_weighted = len(members), self.store.weight != self.store.size

        def count(edges: Edges) -> Longs:
            inside = edges.within(members)
            degrees = inside.degrees(nodes)
            return np.append(degrees, inside.size) if is_weighted else degrees

        if not members.any():
            return np.zeros(nodes, np.int64)
        # Over half of the stored edges would stay, if the two ends of an edge were independent.
        if self.edges_at(members) ** 2 / max(2 * self.size, 1) > self.store.size:
            return self.store.total(count)
        self.replace(self.store.within(members))
        store = self.store
        if (
            not isinstance(store, LocalStore)
            and store.fits("driver")
            and store.size <= SAMPLE_EDGES
        ):
            edges = store.gathered()  # a pass here beats a Spark job
            self.replace(LocalStore.beside(store, nodes, edges, store.distinct))
        return np.append(self.store.degrees, self.store.size) if is_weighted else self.store.degrees


def density_of(degrees: Longs, corners: int, cost: Cost = None) -> Fraction:
    """Return the edges (2 `corners`) or triangles (3) per node, over the nodes that have any."""
    return Fraction(int(degrees.sum()) // corners, max(total_cost(degrees > 0, cost), 1))


def _above_average(degrees: Longs, epsilon: float, cost: Cost) -> Mask:
    """Return the nodes above 1 + ε times the average degree: at most 1 / (1 + ε) of all."""
    limit = (1 + Fraction(epsilon)) * density_of(degrees, 1, cost)
    return degrees > (math.floor(limit) if cost is None else float(limit) * (1 + MARGIN) * cost)


def peel_layers(
    degrees: Longs,
    among: Callable[[Mask], Longs | None],
    corners: int,
    epsilon: float,
    budget: Budget,
    cost: Cost = None,
) -> Bounded[Mask]:
    """Peel in O(log n / ε) rounds, and return the densest set met: within `corners` · (1 + ε).

    `among(members)` counts the `degrees` again, or returns None if it was stopped. Each edge or
    triangle goes to a corner that is peeled first, so the largest degree at removal is a bound.
    """
    members, value, bound = degrees > 0, density_of(degrees, corners, cost), Fraction(0)
    by_equal_parts = largest_per_cost(degrees, cost) / corners
    while degrees.any():
        if (density := density_of(degrees, corners, cost)) > value:
            members, value = degrees > 0, density
        stays = _above_average(degrees, epsilon, cost)
        if not stays.any() or budget.expired() or (counted := among(stays)) is None:
            bound = max(bound, largest_per_cost(degrees, cost))
            break
        bound, degrees = max(bound, largest_per_cost(degrees * ~stays, cost)), counted
    return Bounded(members, value, min(bound, by_equal_parts))


def peel_in_rounds(store: EdgeStore, epsilon: float, run: Run, cost: Cost = None) -> Bounded[Mask]:
    """Return a set within 2(1 + ε) of the highest density. `store` must be distinct."""
    with Survivors(store, run) as left:
        return peel_layers(left.degrees, left.keep, 2, epsilon, run.budget, cost)


def half_largest_degree(store: EdgeStore, cost: Cost = None) -> Fraction:
    """Return the load bound from splitting each edge equally, which costs no pass."""
    return largest_per_cost(store.degrees, cost) / 2


def hubs_of(degrees: Longs | Floats, count: int) -> Mask:
    """Return the `count` nodes of highest degree."""
    return mask_of(np.argsort(-degrees, kind="stable")[:count], len(degrees))


def dense_sample(
    store: EdgeStore, epsilon: float, run: Run, max_edges: int | None = None, cost: Cost = None
) -> EdgeStore:
    """Peel until the rest fits the driver, or `max_edges`. Solving it gives a value to prune by.

    Edges may repeat. The rest may be empty, as in a regular graph.
    """
    max_edges = min(store.capacity("driver") if max_edges is None else max_edges, SAMPLE_EDGES)
    with Survivors(store, run) as left:
        while left.size > max_edges:
            stays = _above_average(left.degrees, epsilon, cost)
            if run.budget.expired():  # go straight to as few hubs as fit even if they are a clique
                count = min(math.isqrt(2 * max_edges), stays.sum() // 2)
                stays = hubs_of(per_cost(left.degrees, cost), count)
            left.keep(stays)
        return left.edges()


def prune(
    store: EdgeStore, below: Fraction | float, run: Run, cost: Cost | Floats = None
) -> EdgeStore:
    """Drop nodes whose degree over all snapshots is below `below`, for as long as that pays.

    The result contains the `below`-core. With a `cost`, degrees count per cost. Edges may repeat,
    as that only raises degrees. Repeats are removed if the rest does not fit the driver with them.
    """
    min_degree = max(math.ceil(below), 1) if cost is None else min_degrees(below, cost)
    with Holder(prune_while(store, lambda degrees: degrees >= min_degree, run)) as core:
        if core.store.fits("driver") or core.store.distinct or run.budget.expired():
            return core.store.retain()
        core.replace(core.store.by_pair())
        return prune_while(core.store, lambda degrees: degrees >= min_degree, run)


def prune_while(store: EdgeStore, may_stay: Callable[[Longs], Mask], run: Run) -> EdgeStore:
    """Drop the nodes that `may_stay(degrees)` rejects, until rounds gain little or few are left."""
    allowance = run.budget.allowance(Work.PRUNING_ROUNDS)
    with Survivors(store, run) as left:
        while True:
            stays = may_stay(left.degrees) & left.members
            going = left.edges_at(~stays)
            if going and store.weight != store.size:  # weight undercounts the light edges
                going = max(going, left.size * float(np.mean(~stays[left.members])))
            if not _pays_to_drop(going, left.size, store) or allowance.exhausted():
                return left.edges()
            left.keep(stays, "Pruning")
            allowance.spend(1)


def _pays_to_drop(going: float, edges: int, store: EdgeStore) -> bool:
    """Return whether dropping about `going` of the `edges` edges is worth a pass over them."""
    if store.fits("driver", edges):
        return edges > SAMPLE_EDGES and going >= edges / 2
    if edges <= 1.1 * store.capacity("driver"):  # a little more brings them to the driver
        return going > 0
    is_far = edges > FAR * store.capacity("process")
    return going >= (MIN_DROP_WHILE_FAR if is_far else MIN_DROP) * edges
