"""A year of nights: the cost of one more day and of a correction, and `events` on a stream."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.harness import Bench, Figure, benchmark, tempodense
from benchmarks.stream import CATCH_UP, FILES_A_BATCH
from benchmarks.track import DAILY, DAY, DAYS, OPENING, days

YEAR, ROWS, NODES, RING = 365, 137_000, 1_000_000, 40
JOB = ("--alert-above", 3)


def payments(day: int) -> pa.Table:
    """A day's rows, with skewed degrees and amounts in cents. Every tenth day has a new ring."""
    rng = np.random.default_rng(day)
    ends = (NODES * rng.random((2, ROWS)) ** 2).astype(np.int64) * 7_919 % NODES
    if day % 10 == 9:
        ends[:, : RING**2 // 2] = rng.choice(rng.choice(NODES, RING), (2, RING**2 // 2))
    time = OPENING + day * DAY + rng.integers(0, DAY, ROWS)
    amount = rng.integers(500, 2000, ROWS) / 100
    return pa.table({"src": ends[0], "dst": ends[1], "time": time, "amount": amount})


def _write_year(folder: Path) -> None:
    folder.mkdir()
    for day in range(YEAR):
        pq.write_table(payments(day), folder / f"{day:03}.parquet")


@benchmark
def nights(bench: Bench) -> Iterator[Figure]:
    """The two steps of `scripts/nightly`, each as a process, on the whole landing folder."""
    with tempfile.TemporaryDirectory(dir=bench.made("year", _write_year).parent) as name:
        landing, table = shutil.copytree(bench.folder / "year", Path(name, "in")), f"{name}/edges"
        reading = ("--window", "1d", "--weight", "amount", "--replace", "files")
        keeping = ("--state", f"{name}/state", "--output", f"{name}/out", "--overwrite")

        def night() -> tuple[float, float, list[dict]]:
            ingest = tempodense("ingest", landing, *reading, "--output", table)
            job = tempodense("events", table, *JOB, *keeping)
            return ingest.seconds, job.seconds, job.result["groups"]

        tempodense("events", *sorted(landing.iterdir())[:12], *reading[:4])  # compiles the kernels
        first_ingest, first_job, _ = night()
        pq.write_table(payments(YEAR), landing / f"{YEAR}.parquet")
        measured = {"One more night": night()}
        pq.write_table(payments(YEAR)[1000:], landing / f"{YEAR}.parquet")
        measured["A correction of the last day"] = night()
        pq.write_table(payments(YEAR - 1)[1000:], landing / f"{YEAR - 1}.parquet")
        measured["A correction of the day before it"] = *_, groups = night()
        once = tempodense("events", table, *JOB)
    assert groups == once.result["groups"], "the state differs from one run"
    full = first_ingest + once.seconds
    yield Figure(
        f"The first night, with {YEAR} days and 50M rows: `ingest`; `events --state`",
        f"{first_ingest:.1f} s; {first_job:.1f} s",
        f"`events` with no state and no output: {once.seconds:.1f} s",
    )
    for what, (ingest, job, _) in measured.items():
        share = (ingest + job) / full
        ours, baseline = f"{ingest:.1f} s; {job:.1f} s, {share:.1%}", f"{full:.0f} s for a full run"
        yield Figure(what, ours, baseline, "< 10%", share < 0.1)


@benchmark
def followed(bench: Bench) -> Iterator[Figure]:
    folder, rows = days(bench, True)[0].parent, (DAYS + 1) * DAILY
    for files in (DAYS + 1, 21, 3):
        seconds, pace = {}, ("--conf", f"{FILES_A_BATCH}={files}")
        for job, flag in {"track": "--every", "events": "--window"}.items():
            with tempfile.TemporaryDirectory() as state:
                words = (job, folder, flag, "1d", *JOB, *CATCH_UP, *pace, "--state")
                seconds[job] = min(tempodense(*words, f"{state}/{x}").seconds for x in "ab")
        share, batches = seconds["track"] / seconds["events"], -(-(DAYS + 1) // files)
        yield Figure(
            f"`events --follow` on 5M rows, in {batches} batch{'es' * (batches > 1)}",
            f"{rows / seconds['events']:,.0f} rows a second",
            f"`track`: {rows / seconds['track']:,.0f} ({share:.2f}×)",
            "≥ 0.5×",
            share >= 0.5,
        )
