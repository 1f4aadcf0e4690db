"""`bff` on Spark, for the same 50 million rows as a lake holds them."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from deltalake import write_deltalake

from benchmarks._stores import stores
from benchmarks.core import is_planted
from benchmarks.harness import PREVIOUS, Bench, Figure, Finished, benchmark, process, tempodense
from benchmarks.scale import LARGE
from tempodense.fs.objects import ObjectFiles

HEAP = {"SPARK_DRIVER_MEMORY": "4g"}
SMALL_FILES = 20_000
# Copies a local folder to HDFS.
UPLOAD = """import sys
from tempodense.engines.spark.session import get_session
spark = get_session()
folder, target = (spark._jvm.org.apache.hadoop.fs.Path(path) for path in sys.argv[1:])
target.getFileSystem(spark._jsc.hadoopConfiguration()).copyFromLocalFile(folder, target)
"""


def best_of_two(run: Callable[[], Finished]) -> Finished:
    return min(run() for _ in range(2))


def bff_of(path: object, **environment: str) -> Finished:
    return best_of_two(lambda: tempodense("bff", path, "--engine", "spark", **HEAP, **environment))


def as_frame(what: str, path: object, **environment: str) -> Finished:
    return process([sys.executable, "-m", "benchmarks._frame", what, path], **HEAP, **environment)


@functools.cache
def from_parquet(bench: Bench) -> Finished:
    return bff_of(bench.history("h50", **LARGE))


def against_parquet(bench: Bench, what: str, run: Finished, most: float) -> Figure:
    plain = from_parquet(bench).seconds
    baseline, ratio = f"local Parquet: {plain:.1f} s", run.seconds / plain
    met = ratio <= most and is_planted(run.result)
    return Figure(what, f"{run.seconds:.1f} s", f"{baseline} ({ratio:.2f}×)", f"≤ {most}×", met)


@benchmark
def delta(bench: Bench) -> Iterator[Figure]:
    def write(path: Path) -> None:
        rows = ds.dataset(bench.history("h50", **LARGE), partitioning="hive").scanner().to_reader()
        write_deltalake(path, rows, partition_by="snapshot")

    yield against_parquet(bench, "From Delta", bff_of(bench.made("h50-delta", write)), 1.4)


@benchmark
def dataframe(bench: Bench) -> Iterator[Figure]:
    run = best_of_two(lambda: as_frame("bff", bench.history("h50", **LARGE)))
    yield against_parquet(bench, "From a DataFrame with a filter", run, 1.5)


@benchmark
def small_files(bench: Bench) -> Iterator[Figure]:
    def write(path: Path) -> None:
        folders = list(bench.history("h50", **LARGE).iterdir())
        for folder in folders:
            rows: pa.Table = pq.ParquetFile(folder / "part.parquet").read()
            (path / folder.name).mkdir(parents=True)
            step = len(rows) // (SMALL_FILES // len(folders)) + 1
            for start in range(0, len(rows), step):
                pq.write_table(rows.slice(start, step), path / folder.name / f"{start}.parquet")

    run = bff_of(bench.made("h50-small-files", write))
    yield against_parquet(bench, f"From {SMALL_FILES:,} small files", run, 1.5)


@benchmark
def remote(bench: Bench) -> Iterator[Figure]:
    local = from_parquet(bench).seconds
    with stores() as servers:
        history, conf = bench.history("h50", **LARGE), servers.for_spark
        process([sys.executable, "-c", UPLOAD, history.as_uri(), servers.hdfs], **conf)
        bucket = ObjectFiles(servers.s3a, servers.settings)
        for file in history.rglob("*.parquet"):
            bucket.write(f"{servers.s3a}/{file.relative_to(history)}", file.read_bytes())
        for name, path in (("the S3 server", servers.s3a), ("HDFS", servers.hdfs)):
            run, scan = bff_of(path, **conf), as_frame("scan", path, **conf).seconds
            before = bench.released("bff", path, commit=PREVIOUS, **HEAP, **conf).seconds
            gain, ratio = before / run.seconds, run.seconds / (scan + local)
            yield Figure(
                f"From {name}",
                f"{run.seconds:.1f} s",
                f"{PREVIOUS}: {before:.1f} s ({gain:.1f}×); a bare scan, {scan:.1f} s, plus local "
                f"Parquet, {local:.1f} s ({ratio:.2f}×)",
                "≥ 2×, or ≤ 1.3×",
                (gain >= 2 or ratio <= 1.3) and is_planted(run.result),
            )


@benchmark
def jvm_reader(bench: Bench) -> Iterator[Figure]:
    words = "bff", bench.history("h50", **LARGE), "--conf", "spark.tempodense.reader=jvm"
    run, plain = tempodense(*words, **HEAP), from_parquet(bench).seconds
    baseline = f"read by tasks: {plain:.1f} s ({run.seconds / plain:.2f}×)"
    yield Figure("Local Parquet, read by the JVM", f"{run.seconds:.1f} s", baseline)
