"""`densest --density triangles`: the set with the most triangles per node."""

from __future__ import annotations

import functools
import math
from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.kernels.graph import Dense
from tempodense.kernels.triangles import rounds as triangle_rounds
from tempodense.kernels.triangles.densest import EPSILON, triangle_densest, triangle_layers
from tempodense.problems.densest.measure import Measure
from tempodense.problems.densest.search import solve_whole
from tempodense.spark.rounds import dense_sample, prune
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore
from tempodense.spark.triangles import StorePasses


def triangle_densest_in(
    store: EdgeStore, run: Run, epsilon: float = EPSILON
) -> tuple[Dense, EdgeStore]:
    """The optimum of a store of one layer, and a store that holds its edges.

    Spark prunes by degree, then by triangles, until one process can take the rest: the driver if
    it fits there, else an executor. Where even that fails, load balancing narrows the gap.
    """
    known = Dense(np.zeros(store.nodes, np.bool_), Fraction(0), _bound_by_degree(store))
    if not store.fits_one_process and store.limits.driver > 0:
        sampled = _solve(dense_sample(store, epsilon, run), run)
        known = sampled._replace(upper_bound=known.upper_bound)
    core = store if store.fits_one_process else prune(store, _least_degree(known.value), run)
    if not core.fits_one_process:
        known, core = _prune_by_triangles(core, known, epsilon, run)
    if core.fits_one_process:
        known = _best_of(_solve(core, run), known)
    return known, core if known.value == known.upper_bound else store


def _prune_by_triangles(
    store: EdgeStore, known: Dense, epsilon: float, run: Run
) -> tuple[Dense, EdgeStore]:
    """A better answer, and the edges that hold every optimum. `store` is distinct."""
    with StorePasses(store, run) as graph:
        degrees = graph.degrees(store.degrees > 0)
        known = _best_of(triangle_rounds.layers(graph, degrees, epsilon, run.expired), known)
        degrees = triangle_rounds.prune(graph, degrees, known.value, run.expired)
        core = store.within(degrees > 0)
        if core.fits_one_process:
            return known, core
        core.release()
        known = triangle_rounds.balance(graph, degrees, known, run.expired)
        return known, store.within(
            triangle_rounds.prune(graph, degrees, known.value, run.expired) > 0
        )


def _layers(store: EdgeStore, run: Run, epsilon: float) -> tuple[Dense, EdgeStore]:
    if store.fits:
        return solve_whole(store, lambda g: triangle_layers(g, epsilon, run.expired)), store
    distinct = store.deduplicated()
    with StorePasses(distinct, run) as graph:
        degrees = graph.degrees(distinct.degrees > 0)
        return triangle_rounds.layers(graph, degrees, epsilon, run.expired), distinct


def _solve(store: EdgeStore, run: Run) -> Dense:
    progress.step(f"Solving exactly: {store.size:,} edges")
    return solve_whole(store, functools.partial(triangle_densest, stop=run.expired))


def _best_of(found: Dense, known: Dense) -> Dense:
    better = found if found.value >= known.value else known
    return better._replace(upper_bound=min(found.upper_bound, known.upper_bound))


def _bound_by_degree(store: EdgeStore) -> Fraction:
    return Fraction(math.comb(int(store.degrees.max(initial=0)), 2), 3)


def _least_degree(triangles: Fraction) -> int:
    """The fewest neighbours with which a node can lie in that many triangles, and in one at all."""
    degree = max(math.isqrt(math.floor(2 * triangles)), 2)
    while math.comb(degree, 2) < triangles:
        degree += 1
    return degree


TRIANGLES = Measure(
    unit="triangles per node",
    methods={
        "exact": lambda store, options, run: triangle_densest_in(store, run, options.epsilon),
        "layers": lambda store, options, run: _layers(store, run, options.epsilon),
    },
    hint="The graph has no triangle, as when it is bipartite. Try --density edges.",
    rounds_note="The dense part of the graph has too many triangles for one flow, so load "
    "balancing gave the answer and its bound.",
    counted_as="triangles",
)
