"""Peeling, exact solving and start-up, on up to 5 million rows, and on the baskets."""

from __future__ import annotations

import itertools
import sys
import tempfile
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks._inputs import GROUP
from benchmarks.harness import PREVIOUS, Bench, Figure, benchmark, process, tempodense, timed
from benchmarks.shapes import MAX_TIME, ROWS, SHAPES, arguments
from tempodense.algorithms.subgraphs import charikar, core_numbers, densest_subgraph
from tempodense.graph.edges import Edges
from tempodense.graph.graph import Graph

ON_SPARK = ("--engine", "spark")
HARD = {"nodes": 200_000, "rows": 3_000_000, "snapshots": 1, "planted": False}

FIRST_CALLS = """
import time, pyarrow as pa
from tempodense.graph.edges import Edges
from tempodense.problems.bff.command import COMMAND
from tempodense.pipeline.run import solve
from tempodense.graph.network import Network
from tempodense.graph.store import Limits
from tempodense.engines.local.store import LocalStore
from tempodense.engines.local.engine import LocalEngine
import tempodense.problems.bff.solve

store = LocalStore(3, [Edges.of([0, 0, 1], [1, 2, 2], snapshot=0)], Limits(10))
network = Network(store, pa.array([0, 1, 2]), ["only"])
start = time.perf_counter()
solve(COMMAND, network, COMMAND.options(), LocalEngine())
print(time.perf_counter() - start)
"""


def rows_of(history: Path) -> Edges:
    table = pq.read_table(history, columns=["src", "dst"])
    return Edges.of(table["src"].to_numpy(), table["dst"].to_numpy())


def plain_peel(history: Path) -> float:
    command = [sys.executable, "-m", "benchmarks._plain_peel", history]
    return process(command, SPARK_LOCAL_IP="127.0.0.1").seconds


def exactly(result: dict, objective: float) -> bool:
    return result["optimal"] and abs(result["objective"] - objective) < 5e-4


def is_planted(result: dict) -> bool:
    return result["optimal"] and 0.9 * GROUP <= result["groups"][0]["size"] <= GROUP


@benchmark
def peel(bench: Bench) -> Iterator[Figure]:
    edges = rows_of(bench.history("h5"))
    graph = Graph(100_000, edges.src, edges.dst, np.ones(edges.size, np.int64))
    seconds, _ = timed(lambda: charikar(graph), repeats=3)
    sort, _ = timed(lambda: np.argsort(edges.pair_keys()), repeats=3)
    what = "One peel of 5M rows, CSR included"
    yield Figure(
        what, f"{seconds:.2f} s", f"argsort of the rows: {sort:.2f} s", "≤ 1 s", seconds <= 1
    )


@benchmark
def bff(bench: Bench) -> Iterator[Figure]:
    history = bench.history("h5")
    mm = tempodense("bff", history, "--objective", "mm", *ON_SPARK)
    aa = min(tempodense("bff", history, *ON_SPARK) for _ in range(2))
    plain = plain_peel(history)
    yield Figure(
        "`bff --objective aa`, 5M rows on Spark, whole process",
        f"{aa.seconds:.1f} s, {aa.result['objective']:.3f}",
        f"plain DataFrames: {plain:.1f} s ({plain / aa.seconds:.1f}×)",
        "≥ 1.5×, exact",
        plain >= 1.5 * aa.seconds and is_planted(aa.result),
    )
    ours = f"{mm.seconds:.1f} s, {mm.result['objective']:.0f}"
    yield Figure("`bff --objective mm`, the same", ours, "", "exact", is_planted(mm.result))


def densest_by_or_tools(graph: Graph) -> Fraction:
    """Prune to the core of a peeling's density, then repeat Goldberg's cut until none is denser."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    density = charikar(graph).value
    graph = graph.induced(core_numbers(graph) >= float(density))
    while True:
        nodes, scale = graph.nodes, density.denominator
        degrees = np.bincount(np.concatenate([graph.src, graph.dst]), minlength=nodes)
        excess, everyone = scale * degrees - 2 * density.numerator, np.arange(nodes)
        flow = SimpleMaxFlow()
        flow.add_arcs_with_capacity(graph.src, graph.dst, scale * graph.weight)
        flow.add_arcs_with_capacity(graph.dst, graph.src, scale * graph.weight)
        flow.add_arcs_with_capacity(np.full(nodes, nodes), everyone, excess.clip(0))
        flow.add_arcs_with_capacity(everyone, np.full(nodes, nodes + 1), (-excess).clip(0))
        flow.solve(nodes, nodes + 1)
        side = np.isin(everyone, flow.get_source_side_min_cut())
        if graph.density(side) <= density:
            return density
        density, graph = graph.density(side), graph.induced(side)


@benchmark
def exact(bench: Bench) -> Iterator[Figure]:
    graph = Graph.simple(200_000, rows_of(bench.history("hard", **HARD)))
    densest_subgraph(graph.induced(np.arange(graph.nodes) < 1000))
    seconds, found = timed(lambda: densest_subgraph(graph), repeats=2)
    baseline, density = timed(lambda: densest_by_or_tools(graph), repeats=2)
    yield Figure(
        "Exact densest subgraph, 3M edges with no planted group",
        f"{seconds:.1f} s",
        f"pruning and OR-Tools: {baseline:.1f} s ({baseline / seconds:.1f}×)",
        "≥ 2×",
        baseline >= 2 * seconds and found.value == density,
    )


def beside_previous(bench: Bench, what: str, words: Sequence[object], gain: float) -> Figure:
    """Take the best of three turns for each commit, as the first may have to compile."""
    words = [*words, "--engine", "local"]
    turns = [(tempodense(*words), bench.released(*words, commit=PREVIOUS)) for _ in range(3)]
    ours, old = map(min, zip(*turns, strict=True))
    return Figure(
        f"`densest` on {what}, whole process",
        f"{ours.seconds:.1f} s",
        f"{PREVIOUS}: {old.seconds:.1f} s ({old.seconds / ours.seconds:.1f}×)",
        f"≥ {gain}×, exact",
        old.seconds >= gain * ours.seconds and exactly(ours.result, old.result["objective"]),
    )


@benchmark
def grid(bench: Bench) -> Iterator[Figure]:
    words = arguments(bench, "densest", "grid", 1_000_000)
    yield beside_previous(bench, "a grid of 1M edges", words, 3)


@benchmark
def baskets(bench: Bench) -> Iterator[Figure]:
    from benchmarks.retail import basket_pairs  # that module imports this one

    yield beside_previous(bench, "the baskets", ["densest", basket_pairs(bench)], 1)


def search_seconds(bench: Bench, shape: str, rows: int, is_weighted: bool) -> float:
    path = Path(arguments(bench, "densest", shape, rows)[1])
    edges = rows_of(path)
    graph = Graph.simple(int(edges.dst.max()) + 1, edges)
    if is_weighted:  # the amounts are random, so any edge may take any
        amounts = pq.read_table(path, columns=["amount"])["amount"].to_numpy()
        graph = graph._replace(weight=np.rint(100 * amounts[: graph.size]).astype(np.int64))
    return timed(lambda: densest_subgraph(graph), repeats=3 if rows == ROWS[0] else 2)[0]


@benchmark
def search_growth(bench: Bench) -> Iterator[Figure]:
    for shape, is_weighted in itertools.product(SHAPES, (False, True)):
        small, large = (search_seconds(bench, shape, rows, is_weighted) for rows in ROWS)
        name = f"weighted {shape}" if is_weighted else shape
        yield Figure(
            f"The exact search alone, {name}: {ROWS[1]:,} edges; baseline {ROWS[0]:,}",
            f"{large:.2f} s ({large / small:.1f}×)",
            f"{small:.2f} s",
            f"≤ {MAX_TIME}×",
            large <= MAX_TIME * small,
        )


@benchmark
def start_up(bench: Bench) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-c", FIRST_CALLS]
        first, later = (float(process(command, TEMPODENSE_CACHE=empty).output) for _ in range(2))
    yield Figure(
        "Compiling the kernels of `bff`, first run", f"{first:.1f} s", "", "≤ 20 s", first <= 20
    )
    yield Figure("Loading them afterwards", f"{later:.2f} s", "", "< 1 s", later < 1)
    bare, _ = timed(lambda: process([sys.executable, "-c", "pass"]), repeats=5)
    seconds, _ = timed(lambda: process([sys.executable, "-m", "tempodense", "--help"]), repeats=5)
    yield Figure(
        "`--help`", f"{seconds:.2f} s", f"bare Python: {bare:.2f} s", "< 0.5 s", seconds < 0.5
    )
