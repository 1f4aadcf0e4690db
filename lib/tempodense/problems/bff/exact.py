"""BFF-AA and BFF-MM, which can be solved exactly. Each returns a store with its group's edges."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.kernels.edges import Edges, mask_of
from tempodense.kernels.graph import Dense
from tempodense.kernels.history import History
from tempodense.kernels.history_peeling import lasting_core
from tempodense.problems.densest.search import densest_in
from tempodense.spark.cores import lasting_core_in_rounds
from tempodense.spark.rounds import dense_sample, prune
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore


def best_aa(store: EdgeStore, snapshots: int, epsilon: float, run: Run) -> tuple[Dense, EdgeStore]:
    """The densest subgraph of the aggregate graph, in average degrees."""
    (members, value, bound), edges = densest_in(store, epsilon, run)
    scale = Fraction(2, max(snapshots, 1))
    return Dense(members, value * scale, bound * scale), edges


def best_mm(store: EdgeStore, snapshots: int, epsilon: float, run: Run) -> tuple[Dense, EdgeStore]:
    """The innermost core of all snapshots at once.

    A member of a set of value L has at least L edges in each snapshot, so L · τ in all.
    """
    known = Dense(np.zeros(store.nodes, np.bool_), Fraction(0), Fraction(0))
    if not store.fits and store.limits.driver > 0:
        sample = dense_sample(store, epsilon, run)
        known = solve_history(sample, snapshots, lasting_core)
        store = prune(store, max(int(known.value), 1) * snapshots, run)
    if store.in_reach:
        progress.step(f"Solving exactly: {store.size:,} edges")
        return solve_history(store, snapshots, lasting_core), store
    found = lasting_core_in_rounds(store, snapshots, int(known.value), run)
    ran_out_of_time = found.value < known.value
    return known._replace(upper_bound=found.upper_bound) if ran_out_of_time else found, store


def solve_history(store: EdgeStore, snapshots: int, solver: Callable[[History], Dense]) -> Dense:
    """Run `solver` in one process, on just the nodes that have an edge in `store`."""
    nodes = store.nodes

    def solve(edges: Edges) -> Dense:
        ids, local = edges.renumbered()
        found = solver(History(len(ids), snapshots, local))
        return found._replace(members=mask_of(ids[found.members], nodes))

    return store.whole(solve)
