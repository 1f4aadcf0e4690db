"""How the time and memory of every job grow with the input, on graphs of awkward shapes.

Each cell is a benchmark of its own, named shapes.RUN.SHAPE. So 'shapes.*.grid' runs one shape, and
'shapes.bff*' one job.
"""

from __future__ import annotations

import functools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import (
    BENCHMARKS,
    PREVIOUS,
    Bench,
    Figure,
    Finished,
    benchmark,
    process,
    shared,
    tempodense,
)
from tempodense.cache import cache_root
from tempodense.pipeline import registry

SHAPES = ("star", "path", "grid", "regular")
ROWS = (400_000, 4_000_000)
MAX_TIME, MAX_MEMORY = 15, 10  # factors, for ten times the rows
RUNS = {
    "densest": "densest",
    "densest_weights": "densest --weight amount",
    "densest_levels": "densest --levels",
    "densest_weighted_levels": "densest --levels --weight amount",
    "densest_directed": "densest --directed",
    "densest_triangles": "densest --density triangles",
    "groups": "groups",
    "groups_weights": "groups --weight amount --top 1000",
    "bff_mm": "bff --window 100 --objective mm",
    "bff_ma": "bff --window 100 --objective ma",
    "bff_am": "bff --window 500 --objective am --top 2",
    "bff_aa": "bff --window 100 --objective aa",
    "o2bff": "o2bff --window 100 -k 3",
    "jaccard_alpha": "jaccard --window 100 --alpha 0.5",
    "jaccard_lambda": "jaccard --window 100 --lambda 0.1",
    "episodes": "episodes -k 5",
    "community": "community --intervals 3 --budget 100",
    "track": "track --every 10",
    "events": "events --window 100 --min-lift 1",
    "score": "score --window 100 --members 0 1 2",
    "wedge_fit": "wedge-fit",
    "inspect": "inspect",
}
assert {words.split()[0] for words in RUNS.values()} == {*registry.PROBLEMS, "inspect"}


def arguments(bench: Bench, run: str, shape: str, rows: int) -> list[str]:
    """Return the words of `run` on a graph of this shape, which is written on first use."""
    script = shared("tools/make_shape.py")
    path = bench.made(
        f"{shape}-{rows}.parquet", lambda to: process([sys.executable, script, shape, rows, to])
    )
    job, *options = run.split()
    return [job, str(path), "--time", "step", *options]


def warm(*words: object) -> Finished:
    """Run a command on the local engine, and once more if it had to compile a kernel."""

    def cached() -> set[Path]:
        folder = cache_root()
        return set(folder.rglob("*")) if folder else set()

    before, finished = cached(), tempodense(*words, "--engine", "local")
    return finished if cached() == before else tempodense(*words, "--engine", "local")


def growth(what: str, small: Finished, large: Finished) -> Figure:
    time, memory = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
    ours, baseline = (f"{x.seconds:.1f} s, {x.peak_bytes / 1e9:.2f} GB" for x in (large, small))
    target = f"≤ {MAX_TIME}× the time, ≤ {MAX_MEMORY}× the memory"
    met = time <= MAX_TIME and memory <= MAX_MEMORY
    return Figure(what, f"{ours} ({time:.1f}×, {memory:.1f}×)", baseline, target, met)


def cell(run: str, shape: str, bench: Bench) -> Iterator[Figure]:
    small, large = (warm(*arguments(bench, run, shape, rows)) for rows in ROWS)
    yield growth(f"`{run}`, {shape}: {ROWS[1]:,} rows; baseline {ROWS[0]:,}", small, large)


BENCHMARKS.update(
    (f"shapes.{name}.{shape}", functools.partial(cell, run, shape))
    for name, run in RUNS.items()
    for shape in SHAPES
)


@benchmark
def many_levels(bench: Bench) -> Iterator[Figure]:
    """Nearly each leaf of a weighted star is a level, and so a group of the result."""
    run = RUNS["densest_weighted_levels"]
    few, many = (arguments(bench, run, "star", rows) for rows in (10_000, 100_000))
    what, large = f"`{run}`, star: 100,000 rows", warm(*many)
    yield growth(f"{what}; baseline 10,000", warm(*few), large)
    with tempfile.TemporaryDirectory() as folder:
        written = (warm(*words, "--output", folder, "--overwrite") for words in (few, many))
        yield growth("The same with `--output`", *written)
    bench.released(*few, commit=PREVIOUS)  # compiles its kernels
    before = bench.released(*many, commit=PREVIOUS)
    assert before.result["groups"] == large.result["groups"]
    yield Figure(what, f"{large.seconds:.1f} s", f"Commit {PREVIOUS}: {before.seconds:.1f} s")
