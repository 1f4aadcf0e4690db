"""Run Python functions over columns of pickled values on Spark, and track what is cached."""

from __future__ import annotations

import functools
import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pyarrow as pa

from tempodense.spark.frames import to_arrow

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

T = TypeVar("T")

MOST_COLLECTED_PARTS = 16  # each may hold a vector over all nodes
TAGGED = "tag long, value binary"


def pack(tag: int, value: Any) -> pa.RecordBatch:
    """One `TAGGED` row. The pickles live only inside a running job."""
    data = pa.array([pickle.dumps(value, protocol=5)], pa.binary())
    return pa.record_batch([pa.array([tag], pa.int64()), data], names=["tag", "value"])


def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[Any]:
    for batch in batches:
        for cell in batch.column("value"):
            yield pickle.loads(cell.as_buffer())


def map_values(
    frame: DataFrame, task: Callable[[Iterator[Any]], Iterable[tuple[int, Any]]]
) -> DataFrame:
    """Turn each partition's values into (tag, value) rows."""

    def run(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for tag, value in task(unpack(batches)):
            yield pack(tag, value)

    return frame.select("value").mapInArrow(run, TAGGED)


def merging(combine: Callable[[T, T], T]) -> Callable[[Iterator[T]], Iterator[tuple[int, T]]]:
    """A task for `map_values` that leaves one value a partition, or none in an empty one."""

    def merge(values: Iterator[T]) -> Iterator[tuple[int, T]]:
        for first in values:
            yield 0, functools.reduce(combine, values, first)

    return merge


class Workspace:
    """One job's use of a session. Leaving the `with` block frees all that the job cached."""

    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark
        self._cached: dict[int, DataFrame] = {}
        self._tags: dict[int, list[int]] = {}

    def __enter__(self) -> Workspace:
        return self

    def __exit__(self, *_: object) -> None:
        for frame in list(self._cached.values()):
            self.release(frame)

    @functools.cached_property
    def cores(self) -> int:
        """How many tasks run at once. A Connect client sees only the shuffle width."""
        context = vars(self.spark).get("_sc")
        if context is not None:
            return int(context.defaultParallelism)
        width = self.spark.conf.get("spark.sql.shuffle.partitions") or ""
        return min(int(width), 16) if width.isdigit() else 16

    def cache(self, frame: DataFrame) -> DataFrame:
        """Persist with the lineage kept, so that Spark rebuilds what a lost executor held."""
        from pyspark import StorageLevel

        self._cached[id(frame)] = frame.persist(StorageLevel.MEMORY_AND_DISK_DESER)
        return frame

    def release(self, frame: DataFrame) -> None:
        if self._cached.pop(id(frame), None) is not None:
            frame.unpersist(blocking=True)

    def merged(self, frame: DataFrame, parts: int, combine: Callable[[T, T], T]) -> list[T]:
        """Collect about `parts` values as one (or none), merging on executors while many."""
        while parts > MOST_COLLECTED_PARTS:
            parts = math.ceil(parts / MOST_COLLECTED_PARTS)
            frame = map_values(frame.repartition(parts), merging(combine))
        values = unpack(to_arrow(frame.select("value")).to_batches())
        return [value for _, value in merging(combine)(values)]

    def partition_tags(self, partitions: int) -> list[int]:
        """For each partition, a tag that `repartition(partitions, "tag")` sends there.

        Hashing 0, 1, 2… would leave a third of the partitions empty and overfill others.
        """
        if partitions not in self._tags:
            tried = self.spark.range(0, 32 * partitions, numPartitions=1)
            lands = to_arrow(tried.selectExpr(f"pmod(hash(id), {partitions})")).column(0)
            tags = np.zeros(partitions, np.int64)
            tags[lands.to_numpy()] = np.arange(len(lands))
            self._tags[partitions] = tags.tolist()
        return self._tags[partitions]
