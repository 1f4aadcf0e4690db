"""Run Python functions over columns of pickled values on Spark, and track what is cached."""

from __future__ import annotations

import functools
import math
import re
import sys
import zipimport
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from tempodense.engines.engine import Item, T
from tempodense.engines.spark.frames import setting, to_arrow
from tempodense.engines.spark.pickles import TAGGED, pack_row, pack_series, unpack

MAX_COLLECTED_PARTS = 16  # partial results that the driver takes; each may be a vector of all nodes
RESULT_BYTES_PER_NODE = 16  # a task returns at most two int64 sums for each node
PLAN_BYTES_PER_NODE = 12  # a task is sent at most a price and a rank for each node


def map_values(
    frame: DataFrame,
    task: Callable[[Iterator[Any]], Iterable[tuple[int, Any]]],
    in_series: int | None = None,
) -> DataFrame:
    """Run `task` on each partition's unpickled values, and pickle the (tag, value) it yields.

    Values with the tag `in_series` are packed as a series each, so no shuffle may get their rows.
    """

    def run(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for tag, value in task(unpack(batches)):
            yield from pack_series(tag, [value]) if tag == in_series else [pack_row(tag, value)]
        forget_zip_importers()

    return frame.select("value").mapInArrow(run, TAGGED)


def forget_zip_importers() -> None:
    """Drop a worker's importers of PySpark's archives, so that its next task starts sooner.

    Each task begins with `importlib.invalidate_caches`. Before Python 3.13, that reads an archive
    again for each package that was imported from it.
    """
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimport.zipimporter) and re.search(r"pyspark|py4j|\.jar", path):
            del sys.path_importer_cache[path]


def merging(combine: Callable[[T, T], T]) -> Callable[[Iterator[T]], Iterator[tuple[int, T]]]:
    """Return a task for `map_values` that combines each partition's values into one, if any."""

    def merge(values: Iterator[T]) -> Iterator[tuple[int, T]]:
        for first in values:
            yield 0, functools.reduce(combine, values, first)

    return merge


def combined(rows: pa.Table, combine: Callable[[T, T], T]) -> list[T]:
    """Return a list of the one value that those of `rows` combine into, or an empty list."""
    return [value for _, value in merging(combine)(unpack(rows.to_batches()))]


class Workspace:
    """One job's use of a session: what it has cached, and how much it may send to the driver."""

    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark
        self._cached: dict[int, DataFrame] = {}
        self._tags: dict[int, list[int]] = {}

    @functools.cached_property
    def cores(self) -> int:
        """The number of tasks that run at once. A Connect client guesses it from a setting."""
        if (context := vars(self.spark).get("_sc")) is not None:
            return int(context.defaultParallelism)
        width = setting(self.spark, "spark.sql.shuffle.partitions") or ""
        return min(int(width), 16) if width.isdigit() else 16

    def cache(self, frame: DataFrame, on_disk: bool = False) -> DataFrame:
        """Persist with the lineage kept, so that Spark rebuilds what a lost executor held."""
        level = StorageLevel.DISK_ONLY if on_disk else StorageLevel.MEMORY_AND_DISK_DESER
        self._cached[id(frame)] = frame.persist(level)
        return frame

    def release(self, frame: DataFrame) -> None:
        if id(frame) in self._cached:
            frame.unpersist(blocking=True)
            self._cached.pop(id(frame), None)  # last, so that a failed release can be repeated

    def release_all(self) -> None:
        for frame in list(self._cached.values()):
            self.release(frame)

    @functools.cached_property
    def result_bytes(self) -> int:
        """The most bytes that one Spark job may return to the driver."""
        return self._bytes("spark.driver.maxResultSize", "1g") or 1 << 62

    @property
    def node_limit(self) -> tuple[int, str]:
        """The most nodes whose vectors fit Spark's message limits, and advice on raising it."""
        limits = [(self.result_bytes // RESULT_BYTES_PER_NODE, "Raise spark.driver.maxResultSize.")]
        if vars(self.spark).get("_sc") is None:
            plan = self._bytes("spark.connect.grpc.maxInboundMessageSize", "128m")
            limits.append((plan // PLAN_BYTES_PER_NODE, "Use spark-submit in place of Connect."))
        return min(limits)

    def _bytes(self, key: str, default: str) -> int:
        size = re.match(r"(\d*)\s*([kmgt]?)", (setting(self.spark, key) or default).lower().strip())
        assert size is not None
        return int(size[1] or 0) << 10 * " kmgt".index(size[2] or " ")

    def merged(
        self, frame: DataFrame, parts: int, combine: Callable[[T, T], T], value_bytes: int = 1
    ) -> list[T]:
        """Combine the values of `frame`, and return a list of the one result, or an empty list.

        There are about `parts` values of `value_bytes` each. While they are too many for the
        driver, executors combine them first, as in a tree reduction.
        """
        fitting = min(self.result_bytes, 1 << 30) // max(value_bytes, 1)
        limit = min(max(fitting, 1), MAX_COLLECTED_PARTS)
        while parts > limit:
            parts = max(math.ceil(parts / MAX_COLLECTED_PARTS), limit if parts > 2 * limit else 1)
            frame = map_values(frame.repartition(parts), merging(combine))
        return combined(to_arrow(frame.select("value")), combine)

    def few_values(self, frame: DataFrame) -> pa.Table:
        """Collect a `frame` of one row a partition, with nulls if the values are many or large."""
        size = min(self.result_bytes, 1 << 30) // (2 * MAX_COLLECTED_PARTS)
        fits = f"spark_partition_id() < {MAX_COLLECTED_PARTS} and length(value) <= {size}"
        return to_arrow(frame.selectExpr(f"if({fits}, value, null) as value"))

    def map_numbers(self, count: int, task: Callable[[list[int]], Iterator[Any]]) -> DataFrame:
        """Return the `TAGGED` rows that `task` makes of the numbers below `count`, one per task."""
        numbers = self.spark.range(0, count, numPartitions=count)
        return numbers.mapInArrow(lambda x: task([n for b in x for n in b[0].to_pylist()]), TAGGED)

    def partition_tags(self, partitions: int) -> list[int]:
        """Return for each partition a tag that `repartition(partitions, "tag")` sends there.

        Hashing 0, 1, 2… would leave a third of the partitions empty and overfill others.
        """
        if partitions not in self._tags:
            tried = self.spark.range(0, 32 * partitions, numPartitions=1)
            lands = to_arrow(tried.selectExpr(f"pmod(hash(id), {partitions})")).column(0)
            tags = np.zeros(partitions, np.int64)
            tags[lands.to_numpy()] = np.arange(len(lands))
            self._tags[partitions] = tags.tolist()
        return self._tags[partitions]


def on_executors(workspace: Workspace, task: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
    """Return `[task(item) for item in items]` from one Spark job. Items go out round-robin."""
    tasks = min(len(items), 2 * workspace.cores)

    def solve(numbers: list[int]) -> Iterator[pa.RecordBatch]:
        for first in numbers:
            yield pack_row(first, [(i, task(items[i])) for i in range(first, len(items), tasks)])

    rows = to_arrow(workspace.map_numbers(tasks, solve)).to_batches()
    found = {i: result for results in unpack(rows) for i, result in results}
    return [found[i] for i in range(len(items))]
