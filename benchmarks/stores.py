"""The local engine on an object store: nightly runs on s3://, with no Java."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks._stores import stores
from benchmarks.harness import Bench, Figure, benchmark, tempodense
from tempodense.fs.files import Files, LocalFiles
from tempodense.fs.objects import ObjectFiles

ROWS, NODES, NIGHTS = 100_000, 20_000, 3
NO_JAVA = {"PATH": "", "JAVA_HOME": ""}


def _calls(day: int) -> bytes:
    """One day's CSV file, in which few nodes have most of the calls."""
    random, sink = np.random.default_rng(day), pa.BufferOutputStream()
    src, dst = (NODES * random.random((2, ROWS)) ** 2).astype(np.int64)
    times = np.datetime64(f"2024-05-{day:02}") + random.integers(0, 86_400, ROWS).astype("m8[s]")
    pyarrow.csv.write_csv(pa.table({"src": src, "dst": dst, "time": times}), sink)
    return sink.getvalue().to_pybytes()


def _nights(
    files: Files, lake: str, format: str, environment: dict[str, str], nights: int = NIGHTS
) -> tuple[dict[str, float], object]:
    """Return the longest time of each command, and the last night's groups."""
    table, common = f"{lake}/edges", ("--engine", "local", "--format", format)
    writing = ("--state", f"{lake}/state", "--output", f"{lake}/out", "--overwrite")
    commands = {
        "ingest": (f"{lake}/landing", "--window", "1d", "--append", "--output", table),
        "track": (table, "--every", "1d", *writing),
    }
    longest = dict.fromkeys(commands, 0.0)
    for day in range(1, nights + 1):
        files.write(f"{lake}/landing/{day}.csv", _calls(day))
        for name, arguments in commands.items():
            done = tempodense(name, *arguments, *common, **environment, **NO_JAVA)
            longest[name] = max(longest[name], done.seconds)
    return longest, done.result["groups"]


@benchmark
def nights(bench: Bench) -> Iterator[Figure]:
    """Three nights of `ingest` and `track`, with the input, table, state and result all on S3."""
    with stores() as servers, tempfile.TemporaryDirectory() as disk:
        _nights(LocalFiles(), str(Path(disk, "warm")), "parquet", {}, 2)  # compiles the kernels
        for format in ("parquet", "delta"):
            on_disk, expected = _nights(LocalFiles(), str(Path(disk, format)), format, {})
            store = ObjectFiles(servers.s3, servers.settings)
            on_s3, groups = _nights(store, f"{servers.s3}/{format}", format, servers.for_local)
            store.delete(servers.s3)
            assert groups == expected
            for name, seconds in on_s3.items():
                yield Figure(
                    f"`{name}` on s3:// with no Java, {format.title()}, {ROWS:,} rows a night: "
                    f"the slowest of {NIGHTS} nights",
                    f"{seconds:.1f} s",
                    f"{on_disk[name]:.1f} s on local disk",
                    "under 5 s",
                    seconds < 5,
                )
