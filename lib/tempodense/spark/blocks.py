"""The `EdgeStore` that Spark holds: a cached DataFrame with a block of packed arrays in each row.

A pass over blocks moves about 9 bytes an edge to Python and runs at NumPy's speed, where a pass
over rows costs a join. Each partition also caches one summary row, so making a store yields its
size and degrees without another pass.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from tempodense.kernels.edges import Edges
from tempodense.spark.store import BLOCK_EDGES, EdgeStore, Limits, Rewrite, split_by_key
from tempodense.spark.workspace import Workspace, map_values, merging, unpack

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from tempodense.kernels.arrays import Longs, Nodes

T = TypeVar("T")

BLOCK, SUMMARY = 0, 1  # the tags of the two kinds of row


class Packed(NamedTuple):
    """`Edges` with the layers in the narrowest type that holds them."""

    src: Nodes
    dst: Nodes
    first_layer: int
    offset: np.ndarray

    @classmethod
    def of(cls, edges: Edges) -> Packed:
        first = int(edges.layer.min()) if edges.size else 0
        offset = edges.layer - first
        narrow = offset.astype(np.min_scalar_type(int(offset.max(initial=0))))
        return cls(edges.src, edges.dst, first, narrow)

    def edges(self) -> Edges:
        return Edges(self.src, self.dst, self.offset.astype(np.int64) + self.first_layer)


class SparkStore(EdgeStore):
    """Caches the blocks that `make` builds from each partition of `source`, in one Spark job."""

    def __init__(
        self,
        workspace: Workspace,
        source: DataFrame,
        make: Callable[[Iterator[Any]], Iterable[Edges]],
        *,
        nodes: int,
        partitions: int,
        limits: Limits,
        distinct: bool,
    ) -> None:
        self.workspace, self.partitions = workspace, partitions
        self.nodes, self.limits, self.distinct = nodes, limits, distinct

        def build(values: Iterator[Any]) -> Iterator[tuple[int, Any]]:
            degrees = np.zeros(nodes, np.int64)
            for edges in make(values):
                if edges.size:
                    degrees += edges.degrees(nodes)
                    yield BLOCK, Packed.of(edges)
            yield SUMMARY, degrees

        self._frame = workspace.cache(map_values(source, build))
        self._blocks = self._frame.where(f"tag = {BLOCK}")
        summaries = workspace.merged(self._frame.where(f"tag = {SUMMARY}"), partitions, np.add)
        self._degrees = summaries[0] if summaries else np.zeros(nodes, np.int64)
        self.size = int(self._degrees.sum()) // 2

    @property
    def degrees(self) -> Longs:
        return self._degrees

    def fold(self, task: Callable[[Edges], T], combine: Callable[[T, T], T]) -> T:
        partial = map_values(
            self._compact(), lambda blocks: merging(combine)(task(b.edges()) for b in blocks)
        )
        results = self.workspace.merged(partial, self._width(), combine)
        return results[0] if results else task(Edges.of([], []))

    def rewrite(self, task: Rewrite, distinct: bool = False) -> EdgeStore:
        def make(blocks: Iterator[Packed]) -> Iterator[Edges]:
            return joined(task(block.edges()) for block in blocks)

        return self._derive(self._compact(), make, self._width(), distinct)

    def regroup(
        self,
        key: Callable[[Edges], Longs],
        before: Rewrite | None = None,
        blocks: int | None = None,
    ) -> EdgeStore:
        count = blocks or self._blocks_needed()
        tags = self.workspace.partition_tags(count)

        def deal(packed: Iterator[Packed]) -> Iterator[tuple[int, Packed]]:
            for block in packed:
                edges = before(block.edges()) if before else block.edges()
                for target, part in split_by_key(edges, key(edges), count):
                    yield tags[target], Packed.of(part)

        def gather(parts: Iterator[Packed]) -> list[Edges]:
            return [Edges.concat([part.edges() for part in parts]).distinct()]

        shuffled = map_values(self._compact(), deal).repartition(count, "tag")
        return self._derive(shuffled, gather, count, distinct=True)

    def to_frame(self, task: Callable[[Edges], pa.Table], schema: pa.Schema) -> DataFrame:
        from pyspark.sql.pandas.types import from_arrow_schema

        def rows(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for block in unpack(batches):
                yield from task(block.edges()).cast(schema).to_batches(100_000)

        return self._blocks.mapInArrow(rows, from_arrow_schema(schema))

    def release(self) -> None:
        self.workspace.release(self._frame)

    def _blocks_needed(self) -> int:
        """Enough blocks to bound their size; whole waves of tasks where there is work for them."""
        cores, needed = self.workspace.cores, math.ceil(self.size / BLOCK_EDGES)
        return math.ceil(needed / cores) * cores if needed > 1 else min(cores, 2)

    def _width(self) -> int:
        """Tasks for a pass. Each costs a fixed start, so a store that has shrunk uses fewer."""
        return min(self.partitions, max(self.workspace.cores, self.size // (4 * BLOCK_EDGES)))

    def _compact(self) -> DataFrame:
        return self._blocks.coalesce(self._width())

    def _derive(
        self,
        source: DataFrame,
        make: Callable[[Iterator[Any]], Iterable[Edges]],
        partitions: int,
        distinct: bool,
    ) -> SparkStore:
        return SparkStore(
            self.workspace,
            source,
            make,
            nodes=self.nodes,
            partitions=partitions,
            limits=self.limits,
            distinct=distinct,
        )


def joined(blocks: Iterable[Edges]) -> Iterator[Edges]:
    """Join small blocks. None is ever split, so what shared a block still does."""
    waiting: list[Edges] = []
    for block in blocks:
        if waiting and block.size + sum(part.size for part in waiting) > BLOCK_EDGES:
            yield Edges.concat(waiting)
            waiting = []
        waiting.append(block)
    yield Edges.concat(waiting)
