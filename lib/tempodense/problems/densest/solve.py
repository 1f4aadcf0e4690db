"""Choose the problem and the method that the options of `densest` ask for."""

from __future__ import annotations

import functools

from tempodense.kernels.graph import Dense
from tempodense.kernels.peeling import charikar, greedy_plus_plus
from tempodense.problems.answer import NO_EDGE_HINT, Answer
from tempodense.problems.densest.command import DensestOptions
from tempodense.problems.densest.measure import Measure, answer
from tempodense.problems.densest.search import Solver, dense_core, densest_in, solve_whole
from tempodense.problems.one_process import require_in_reach
from tempodense.spark.network import Network
from tempodense.spark.rounds import peel_in_rounds
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore


def solve(network: Network, options: DensestOptions, run: Run) -> Answer:
    if options.density == "triangles":
        from tempodense.problems.densest import triangles

        return answer(network, options, run, triangles.TRIANGLES)
    if options.covers:
        from tempodense.problems.densest import coverage

        return coverage.solve(network, options, run)

    return answer(network, options, run, EDGES)


def _exact(store: EdgeStore, options: DensestOptions, run: Run) -> tuple[Dense, EdgeStore]:
    return densest_in(store, options.epsilon, run)


def _bahmani(store: EdgeStore, options: DensestOptions, run: Run) -> tuple[Dense, EdgeStore]:
    distinct = store.deduplicated()
    return peel_in_rounds(distinct, options.epsilon, run), distinct


def _peeling(store: EdgeStore, options: DensestOptions, run: Run) -> tuple[Dense, EdgeStore]:
    solver: Solver = charikar
    if options.method == "greedy++":
        solver = functools.partial(greedy_plus_plus, passes=options.passes, stop=run.expired)
    core = require_in_reach(dense_core(store, options.epsilon, run)[0], options.method)
    return solve_whole(core, solver), core


EDGES = Measure(
    unit="edges per node",
    methods={"exact": _exact, "bahmani": _bahmani, "charikar": _peeling, "greedy++": _peeling},
    hint=NO_EDGE_HINT,
    rounds_note="The dense part of the graph is above --driver-edges, so Spark rounds gave the "
    "answer. A higher --driver-edges lets it finish exactly.",
)
