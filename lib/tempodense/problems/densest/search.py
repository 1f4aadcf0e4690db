"""The set with the most edges per node in a store. A pair counts once for each of its layers."""

from __future__ import annotations

from collections.abc import Callable

from tempodense import progress
from tempodense.kernels.densest import densest_subgraph
from tempodense.kernels.edges import Edges, mask_of
from tempodense.kernels.graph import Dense, Graph
from tempodense.spark.balancing import balance
from tempodense.spark.rounds import dense_sample, peel_in_rounds, prune
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

Solver = Callable[[Graph], Dense]
EPSILON = 0.1  # the slack of peeling rounds, in jobs that have no option for it


def densest_in(store: EdgeStore, epsilon: float, run: Run) -> tuple[Dense, EdgeStore]:
    """The optimum if pruning brings it in reach of one process, else a set close to its bound.

    Also returns a store that holds the set's edges.
    """
    core, estimate = dense_core(store, epsilon, run)
    if estimate is None:
        progress.step(f"Solving exactly: {core.size:,} edges")
        return solve_whole(core, densest_subgraph), core
    return balance(core, estimate, run), store


def dense_core(store: EdgeStore, epsilon: float, run: Run) -> tuple[EdgeStore, Dense | None]:
    """Edges that hold every optimum; and, unless they are in reach, the best set met so far."""
    if store.fits:
        return store, None
    sampled = None
    if store.limits.driver > 0:
        sample = dense_sample(store, epsilon, run)
        sampled = solve_whole(sample, densest_subgraph)
        store = prune(store, sampled.value, run)
        if store.in_reach:
            return store, None
    store = store.deduplicated()
    estimate = peel_in_rounds(store, epsilon, run)
    if sampled is not None and sampled.value >= estimate.value:
        return store, sampled._replace(upper_bound=estimate.upper_bound)
    core = prune(store, estimate.value, run)
    return core, None if core.in_reach else estimate


def solve_whole(store: EdgeStore, solver: Solver) -> Dense:
    nodes = store.nodes
    return store.whole(lambda edges: solve_edges(nodes, edges, solver))


def solve_edges(nodes: int, edges: Edges, solver: Solver) -> Dense:
    """Run `solver` on just the nodes that distinct `edges` touch."""
    ids, local = edges.renumbered()
    found = solver(Graph.summed(len(ids), local))
    return found._replace(members=mask_of(ids[found.members], nodes))
