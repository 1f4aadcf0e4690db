"""Exact episodes on public data, the published methods beside them, and growth with the input."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.harness import Bench, Figure, benchmark
from tempodense import episodes
from tempodense.models.episodes import EpisodicOptions, build
from tempodense.results.result import Result

SMALL_SETS = ("students", "enron", "facebook", "twitter", "tumblr")
PAPERS_KGAPPROX = {"students": 11.151, "enron": 19.871, "facebook": 5.3933, "twitter": 10.138}
TIME_LIMIT = 60


def fastest(path: Path, **options: object) -> Result:
    """The faster of two runs, so that loading the kernels does not count."""
    return min((episodes(path, **options) for _ in range(2)), key=lambda r: r.timings["solve"])


def told(result: Result) -> str:
    gap = "optimal" if result.optimal else f"gap {result.upper_bound / result.objective - 1:.1%}"
    return f"{result.timings['solve']:.2f} s, {result.objective:.3f}, {gap}"


@benchmark
def exact(bench: Bench) -> Iterator[Figure]:
    for name, most in {**dict.fromkeys(SMALL_SETS, 1), "CollegeMsg": 5}.items():
        result = fastest(bench.data / f"{name}.txt", k=5)
        met = result.optimal and result.timings["solve"] <= most
        yield Figure(f"Exact episodes, {name}, k = 5", told(result), "", f"≤ {most} s", met)


@benchmark
def kgapprox(bench: Bench) -> Iterator[Figure]:
    for name, published in PAPERS_KGAPPROX.items():
        result = fastest(bench.data / f"{name}.txt", k=5, method="kgapprox")
        ours = f"{result.timings['solve']:.2f} s, {result.objective:.3f}"
        yield Figure(f"KGAPPROX, {name}, k = 5", ours, f"the paper: {published}")


@benchmark
def growth(bench: Bench) -> Iterator[Figure]:
    """Five planted groups in noise; and noise alone, where nearly all cuts are equally good."""
    for kind, size, degree in (("planted", 30, 15), ("noise", 2, 1)):
        for interactions in (100_000, 300_000, 1_000_000):
            model = EpisodicOptions(
                nodes=interactions // 10,
                background_degree=20,
                k=5,
                group_size=size,
                group_degree=degree,
                steps=10_000_000,
                episode_steps=1_000_000,
            )
            path = bench.made(
                f"episodes-{kind}-{interactions}.parquet",
                lambda path, model=model: pq.write_table(build(model).edges, path),
            )
            result = episodes(path, k=5, time_unit="step", time_limit=TIME_LIMIT)
            what = f"Episodes, {interactions:,} interactions, {kind}, {TIME_LIMIT} s limit"
            yield Figure(what, told(result))
