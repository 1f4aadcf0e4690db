"""The `EdgeStore` that Spark holds: a cached DataFrame whose rows hold blocks of packed arrays.

A pass over blocks moves about 6 bytes an edge to Python and runs at NumPy's speed, where a pass
over rows costs a join. Each partition also caches one summary row, so making a store yields its
size and degrees without another pass, and also its edges if they are few.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from tempodense.engines.engine import T
from tempodense.engines.spark.table import table_of_pickles
from tempodense.engines.spark.workspace import RESULT_BYTES_PER_NODE, Workspace, map_values, merging
from tempodense.graph.edges import Edges
from tempodense.graph.packed import Packed
from tempodense.graph.store import BLOCK_EDGES, EdgeStore, Limits, Rewrite, joined, split_by_key
from tempodense.graph.table import Table
from tempodense.kernels.arrays import Longs

BLOCK, SUMMARY = 0, 1  # the tags of the two kinds of row
SENT_EDGES = 1_000_000  # so few cost less to send to the driver unasked than a Spark job does


class _Summary(NamedTuple):
    """What some partitions hold. A small partition also sends its `blocks`."""

    degrees: Longs
    size: int
    blocks: list[Packed]

    def merge(self, other: _Summary) -> _Summary:
        return _Summary(*map(operator.add, self, other))


class SparkStore(EdgeStore):
    """Caches the blocks that `make` builds from each partition of `source`, in one Spark job."""

    def __init__(
        self,
        workspace: Workspace,
        source: DataFrame,
        make: Callable[[Iterator[Any]], Iterable[Edges]],
        nodes: int,
        partitions: int,
        limits: Limits,
        distinct: bool = False,
    ) -> None:
        self.workspace, self.partitions = workspace, partitions
        self.nodes, self.limits, self.distinct = nodes, limits, distinct
        most_sent = min(limits.driver, SENT_EDGES) // partitions

        def build(values: Iterator[Any]) -> Iterator[tuple[int, Any]]:
            degrees, size, sent = np.zeros(nodes, np.int64), 0, list[Packed]()
            for edges in make(values):
                if edges.size:
                    edges.add_degrees(degrees)
                    size, block = size + edges.size, Packed.of(edges)
                    sent = [*sent, block] if size <= most_sent else []
                    yield BLOCK, block
            yield SUMMARY, _Summary(degrees, size, sent)

        self._frame = workspace.cache(map_values(source, build, in_series=BLOCK))
        self._blocks = self._frame.where(f"tag = {BLOCK}")
        summary_rows = self._frame.where(f"tag = {SUMMARY}")
        found = workspace.merged(summary_rows, partitions, _Summary.merge, 8 * nodes)
        nothing = _Summary(np.zeros(nodes, np.int64), 0, [])
        self._degrees, self.size, sent = found[0] if found else nothing
        self._sent = sent if sum(len(block.src) for block in sent) == self.size else None

    @property
    def degrees(self) -> Longs:
        return self._degrees

    def gathered(self) -> Edges:
        if self._sent is None:
            return super().gathered()
        return Edges.concat([block.edges() for block in self._sent])

    def fold(self, task: Callable[[Edges], T], combine: Callable[[T, T], T]) -> T:
        merge, result_bytes = merging(combine), RESULT_BYTES_PER_NODE * self.nodes
        partial = self._map_blocks(lambda blocks: merge(map(task, blocks)))
        results = self.workspace.merged(partial, self._tasks(), combine, result_bytes)
        return results[0] if results else task(Edges.of())

    def rewrite(self, task: Rewrite, distinct: bool = False) -> EdgeStore:
        def make(blocks: Iterator[Packed]) -> Iterator[Edges]:
            return joined(task(block.edges()) for block in blocks)

        tasks = self._tasks()
        source = self._blocks.coalesce(tasks)
        return SparkStore(self.workspace, source, make, self.nodes, tasks, self.limits, distinct)

    def regroup(
        self, key: Callable[[Edges], Longs], before: Rewrite | None = None, blocks: int = 0
    ) -> EdgeStore:
        count = blocks or self._blocks_needed()
        tags = self.workspace.partition_tags(count)

        def partition(blocks: Iterator[Edges]) -> Iterator[tuple[int, Packed]]:
            for edges in map(before, blocks) if before else blocks:
                for target, part in split_by_key(edges, key(edges), count):
                    yield tags[target], Packed.of(part)

        def gather(parts: Iterator[Packed]) -> list[Edges]:
            return [Edges.concat([part.edges() for part in parts]).distinct()]

        shuffled = self._map_blocks(partition).repartition(count, "tag")
        return SparkStore(self.workspace, shuffled, gather, self.nodes, count, self.limits, True)

    def cogroup(
        self,
        other: EdgeStore,
        key: Callable[[Edges], Longs],
        task: Callable[[Edges, Edges], T],
    ) -> list[T]:
        assert isinstance(other, SparkStore)
        tags = self.workspace.partition_tags(count := self._blocks_needed())

        def partition(side: int, blocks: Iterator[Edges]) -> Iterator[tuple[int, Any]]:
            for edges in blocks:
                for target, part in split_by_key(edges, key(edges), count):
                    yield tags[target], (side, Packed.of(part))

        def run(parts: Iterator[tuple[int, Packed]]) -> Iterator[tuple[int, list[T]]]:
            sides: tuple[list[Edges], list[Edges]] = [], []
            for side, part in parts:
                sides[side].append(part.edges())
            yield BLOCK, [task(*map(Edges.concat, sides))]

        ours = self._map_blocks(functools.partial(partition, 0))
        theirs = other._map_blocks(functools.partial(partition, 1))
        results = map_values(ours.union(theirs).repartition(count, "tag"), run)
        return [x for part in self.workspace.merged(results, count, operator.add) for x in part]

    def union(self, others: Sequence[EdgeStore]) -> EdgeStore:
        frame, partitions = self._blocks, self.partitions
        for other in others:
            assert isinstance(other, SparkStore)
            frame, partitions = frame.union(other._blocks), partitions + other.partitions

        def make(blocks: Iterator[Packed]) -> Iterator[Edges]:
            return map(Packed.edges, blocks)

        return SparkStore(self.workspace, frame, make, self.nodes, partitions, self.limits)

    def table(
        self, task: Callable[[Edges], pa.Table], schema: pa.Schema, rows: int | None = None
    ) -> Table:
        return table_of_pickles(self._blocks, lambda x: task(x.edges()), schema, rows)

    def values(self, task: Callable[[Edges], Iterable[Any]]) -> DataFrame:
        """Return a DataFrame with one pickled row for each value that `task` makes of a block."""
        return self._map_blocks(lambda blocks: ((BLOCK, x) for b in blocks for x in task(b)))

    def release(self) -> None:
        self._sent = None
        self.workspace.release(self._frame)

    def _blocks_needed(self) -> int:
        """Return the partitions for a shuffle: a multiple of the cores that keeps blocks small."""
        cores, needed = self.workspace.cores, math.ceil(self.size / BLOCK_EDGES)
        return math.ceil(needed / cores) * cores if needed > 1 else min(cores, 2)

    def _tasks(self) -> int:
        """Return the number of tasks for a pass: fewer for fewer edges, as each is slow to start.

        It is a multiple of the cores, since a last wave of few tasks takes as long as a full one.
        """
        cores = self.workspace.cores
        return min(self.partitions, cores * max(self.size // (4 * BLOCK_EDGES * cores), 1))

    def _map_blocks(self, task: Callable[[Iterator[Edges]], Iterable[Any]]) -> DataFrame:
        """Return the (tag, value) rows that `task` makes of each partition's unpacked blocks."""
        blocks = self._blocks.coalesce(self._tasks())
        return map_values(blocks, lambda packed: task(map(Packed.edges, packed)))
