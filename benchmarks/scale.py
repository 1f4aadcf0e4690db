"""The distributed path on 50 and 500 million rows, whole process, with a 4 GB heap."""

from __future__ import annotations

import functools
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks._inputs import write_long_names
from benchmarks.core import exactly, is_planted, plain_peel
from benchmarks.harness import RELEASED, Bench, Figure, Finished, benchmark, process, tempodense
from tests.deployment.connect import connect_server

LARGE = {"nodes": 1_000_000, "rows": 5_000_000}
HUGE = {"nodes": 10_000_000, "rows": 50_000_000}
DAY = 86_400
OTHER_JOBS = (
    ("densest",),
    ("densest", "--per-snapshot"),
    ("densest", "--density", "triangles"),
    ("bff", "--objective", "ma"),
    ("bff", "--objective", "am"),
    ("o2bff", "-k", 5),
    ("jaccard", "--alpha", 0.5),
)
TIMED_JOBS = (
    ("episodes", "-k", 5),
    ("community", "--intervals", 3, "--budget", "2d"),
    ("track", "--every", "1d"),
    ("wedge-fit",),
)


def measured(*arguments: object, heap: str = "4g") -> Finished:
    command = [sys.executable, "-m", "benchmarks._measured", *arguments]
    return process(command, SPARK_DRIVER_MEMORY=heap)


def costs(run: Finished) -> str:
    spark = run.result["spark"]
    return (
        f"{run.seconds:.0f} s, {spark['jobs']} Spark jobs, {spark['shuffled'] / 1e6:,.0f} MB "
        f"shuffled, driver Python {run.peak_bytes / 1e9:.2f} GB"
    )


def between(run: Finished) -> str:
    result = run.result
    proof = "optimal" if result["optimal"] else f"bound {result['upper_bound']:.3f}"
    return f"{result['objective']:.3f} ({proof})"


def rewritten(
    bench: Bench, name: str, source: Path, change: Callable[[pa.Table, int], pa.Table]
) -> Path:
    """A copy of a history with each snapshot changed. One that gains times loses its folders."""

    def write(path: Path) -> None:
        for folder in source.iterdir():
            table = change(pq.read_table(folder / "part.parquet"), int(folder.name.split("=")[1]))
            flat = "time" in table.column_names
            target = path / (
                f"{folder.name.replace('=', '-')}.parquet"
                if flat
                else f"{folder.name}/part.parquet"
            )
            target.parent.mkdir(parents=True, exist_ok=True)
            pq.write_table(table, target)

    return bench.made(name, write)


def with_text_names(table: pa.Table, _: int) -> pa.Table:
    names = [
        pc.binary_join_element_wise("user", end.cast(pa.string()), "-") for end in table.columns
    ]
    return pa.table(names, names=table.column_names)


def with_times(table: pa.Table, day: int) -> pa.Table:
    second = np.random.default_rng(day).integers(0, DAY, table.num_rows)
    return table.append_column("time", pa.array((19_700 + day) * DAY + second))


def with_hub(table: pa.Table, _: int) -> pa.Table:
    return pa.concat_tables(
        [table, pa.table({"src": np.full(100_000, 100_000), "dst": np.arange(100_000)})]
    )


def edge_file(bench: Bench, name: str, **columns: np.ndarray) -> Path:
    return bench.made(f"{name}.parquet", lambda path: pq.write_table(pa.table(columns), path))


@functools.cache
def bff_of_50m(bench: Bench) -> Finished:
    return min(measured("bff", bench.history("h50", **LARGE)) for _ in range(2))


@benchmark
def bff(bench: Bench) -> Iterator[Figure]:
    run, plain = bff_of_50m(bench), plain_peel(bench.history("h50", **LARGE))
    yield Figure(
        "`bff`, 50M rows",
        f"{between(run)}; {costs(run)}",
        f"plain DataFrames: {plain:.0f} s ({plain / run.seconds:.1f}×)",
        "≥ 12×, exact, < 2 GB",
        plain >= 12 * run.seconds and is_planted(run.result) and run.peak_bytes < 2e9,
    )


def _against_50m(bench: Bench, what: str, run: Finished, most: float) -> Figure:
    ratio = run.seconds / (plain := bff_of_50m(bench).seconds)
    baseline, met = f"`bff`, 50M rows: {plain:.0f} s ({ratio:.1f}×)", ratio <= most
    return Figure(
        what,
        f"{between(run)}; {costs(run)}",
        baseline,
        f"≤ {most}×, exact",
        met and is_planted(run.result),
    )


@benchmark
def text_names(bench: Bench) -> Iterator[Figure]:
    named = rewritten(bench, "h50-text", bench.history("h50", **LARGE), with_text_names)
    run = min(measured("bff", named) for _ in range(2))  # the better of two, as for its baseline
    yield _against_50m(bench, "The same with text names", run, 1.5)


@benchmark
def huge(bench: Bench) -> Iterator[Figure]:
    run = measured("bff", bench.history("h500", **HUGE), heap="8g")
    yield _against_50m(bench, "`bff`, 500M rows and 10M nodes, 8 GB heap", run, 12)


@benchmark
def hard(bench: Bench) -> Iterator[Figure]:
    words = (
        "bff",
        bench.history("h50-no-group", **LARGE, planted=False),
        "--driver-edges",
        1_000_000,
    )
    run, old = measured(*words), bench.released(*words)
    gap, old_gap = (x.result["upper_bound"] / x.result["objective"] - 1 for x in (run, old))
    yield Figure(
        "`bff`, 50M rows with no group, `--driver-edges 1000000`",
        f"{between(run)}, {gap:.1%} apart; {costs(run)}",
        f"{RELEASED}: {old_gap:.1%} apart; {old.seconds:.0f} s ({old.seconds / run.seconds:.1f}×)",
        "≥ 3×, no wider gap",
        old.seconds >= 3 * run.seconds and gap <= old_gap,
    )


@benchmark
def many_names(bench: Bench) -> Iterator[Figure]:
    """Spark's own limits hold here, and not the wider ones of a session that tempodense starts."""
    path = bench.made("names-30m", lambda path: write_long_names(path, 30_000_000))
    run = measured("densest", path, "--conf", "spark.driver.maxResultSize=1g")
    met = is_planted(run.result) and run.result["input"]["nodes"] == 30_000_000
    yield Figure(
        "`densest`, 30M nodes with names of 36 characters",
        f"{between(run)}; {costs(run)}",
        "",
        "exact",
        met,
    )


@benchmark
def many_names_by_connect(bench: Bench) -> Iterator[Figure]:
    path = bench.made("names-10m", lambda path: write_long_names(path, 10_000_000))
    with tempfile.TemporaryDirectory() as folder, connect_server(Path(folder), "4g") as address:
        run = tempodense("densest", path, "--master", address)
    ours = f"{between(run)}; {run.seconds:.0f} s, client {run.peak_bytes / 1e9:.2f} GB"
    met = is_planted(run.result) and run.result["input"]["nodes"] == 10_000_000
    yield Figure("The same with 10M nodes, through Spark Connect", ours, "", "exact", met)


@benchmark
def k_core(bench: Bench) -> Iterator[Figure]:
    yield _against_k_core(bench.history("h5"))


@benchmark
def k_core_large(bench: Bench) -> Iterator[Figure]:
    """GraphFrames takes well over ten minutes here."""
    yield _against_k_core(bench.history("h50", **LARGE))


def _against_k_core(history: Path) -> Figure:
    snapshot = history / "snapshot=0/part.parquet"
    run = measured("bff", snapshot, "--snapshot-per-file", "--objective", "mm", "--driver-edges", 0)
    theirs = process([sys.executable, "-m", "benchmarks._graphframes", "k_core", snapshot])
    same = set(theirs.result["nodes"]) == set(run.result["groups"][0]["nodes"])
    return Figure(
        f"MM in Spark rounds, one snapshot of {run.result['input']['rows']:,} rows",
        f"{between(run)}; {costs(run)}",
        f"GraphFrames `k_core`: {theirs.seconds:.0f} s ({theirs.seconds / run.seconds:.1f}×)",
        "≥ 3×, same core",
        theirs.seconds >= 3 * run.seconds and same and exactly(run.result, theirs.result["value"]),
    )


@benchmark
def parts(bench: Bench) -> Iterator[Figure]:
    snapshot = bench.history("h5") / "snapshot=0/part.parquet"
    nodes = pq.read_table(snapshot).filter(pc.field("src") != pc.field("dst"))
    listed = "\n".join(map(str, np.union1d(nodes["src"], nodes["dst"])))
    everyone = bench.made("h5-nodes.txt", lambda path: path.write_text(listed))
    run = measured(
        "score", snapshot, "--snapshot-per-file", "--nodes", everyone, "--driver-edges", 0
    )
    theirs = process([sys.executable, "-m", "benchmarks._graphframes", "components", snapshot])
    yield Figure(
        "Connected parts of a group of 100,000 nodes, on Spark",
        f"{run.seconds:.0f} s, with all else that `score` does",
        f"GraphFrames `connectedComponents`: {theirs.seconds:.0f} s",
        "same parts",
        len(run.result["groups"][0]["parts"]) == theirs.result["value"],
    )


@benchmark
def shapes(bench: Bench) -> Iterator[Figure]:
    in_rounds = ("--objective", "mm", "--driver-edges", 0)
    names = np.random.default_rng(0).permutation(1_000_000)
    grid = names.reshape(1000, 1000)
    left, right = (
        np.append(*pair) for pair in ((grid[1:], grid[:, 1:]), (grid[:-1], grid[:, :-1]))
    )
    for shape, src, dst, core in (("path", names[1:], names[:-1], 1), ("grid", left, right, 2)):
        run = measured(
            "bff", edge_file(bench, shape, src=src, dst=dst), "--snapshot-per-file", *in_rounds
        )
        rounds = run.result["spark"]["rounds"]
        ours = f"{rounds} rounds; {costs(run)}"
        yield Figure(
            f"MM on a {shape} of 1M nodes",
            ours,
            "",
            "not a round a node",
            rounds < 100 and exactly(run.result, core),
        )

    history = bench.history("h5")
    plain = measured("bff", history, *in_rounds)
    run = measured("bff", rewritten(bench, "h5-hub", history, with_hub), *in_rounds)
    yield Figure(
        "MM in rounds, 5M rows and 1M more that join a hub to every node",
        costs(run),
        f"without the hub: {plain.seconds:.0f} s",
        "≤ 1.5×",
        run.seconds <= 1.5 * plain.seconds,
    )

    src, dst, snapshot = np.random.default_rng(0).integers(
        0, [[300], [300], [5000]], (3, 2_000_000)
    )
    many = edge_file(bench, "many-snapshots", src=src, dst=dst, snapshot=snapshot)
    run = measured("densest", many, "--per-snapshot", "--driver-edges", 0)
    met = run.result["spark"]["jobs"] < 50 and run.result["optimal"]
    yield Figure(
        "`densest --per-snapshot`, 5,000 snapshots on Spark",
        costs(run),
        "",
        "not a job a snapshot",
        met,
    )


def _each_job(path: Path, jobs: tuple[tuple[object, ...], ...]) -> Iterator[Figure]:
    for job, *options in jobs:
        run = measured(job, path, *options)
        what = f"`{' '.join(map(str, [job, *options]))}`, 50M rows"
        yield Figure(what, f"{between(run)}; {costs(run)}", "", "≤ 15 min", run.seconds <= 900)


@benchmark
def snapshot_jobs(bench: Bench) -> Iterator[Figure]:
    yield from _each_job(bench.history("h50", **LARGE), OTHER_JOBS)


@benchmark
def timeline_jobs(bench: Bench) -> Iterator[Figure]:
    timed = rewritten(bench, "h50-times", bench.history("h50", **LARGE), with_times)
    yield from _each_job(timed, TIMED_JOBS)
