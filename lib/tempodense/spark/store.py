"""Edges in blocks, held by the driver or by Spark, behind one interface.

A task is a picklable function of one block's `Edges`. An algorithm written against `EdgeStore`
runs on either kind, and must not depend on how the edges fall into blocks.
"""

from __future__ import annotations

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pyarrow as pa

from tempodense.errors import TempodenseError
from tempodense.kernels.edges import Edges, stable_order

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from tempodense.kernels.arrays import Longs, Mask

T = TypeVar("T")
Rewrite = Callable[[Edges], Edges]

TASK_EDGES = 6_000_000  # the exact solver needs about 100 bytes an edge
BLOCK_EDGES = 2_000_000


@dataclass(frozen=True)
class Limits:
    """The most edges that the driver may collect, and that one task is given to solve."""

    driver: int
    task: int = TASK_EDGES

    @property
    def process(self) -> int:
        """The most that one process holds: the driver or a task, whichever has more room."""
        return max(self.driver, self.task)


class EdgeStore(ABC):
    """An immutable set of edges over nodes 0..nodes-1. Derived stores keep the nodes' numbers."""

    nodes: int
    size: int  # with repeats, unless `distinct`
    distinct: bool  # no (pair, layer) occurs twice
    limits: Limits

    @property
    def fits(self) -> bool:
        """Whether the driver may `collect` it."""
        return self.size <= self.limits.driver

    @property
    def fits_one_process(self) -> bool:
        """Whether `whole` has room for it, on the driver or on an executor."""
        return self.size <= self.limits.process

    @property
    def in_reach(self) -> bool:
        """`fits_one_process`, unless `--driver-edges 0` asks for Spark rounds."""
        return self.fits_one_process if self.limits.driver > 0 else self.fits

    @property
    @abstractmethod
    def degrees(self) -> Longs:
        """Each node's edges over all layers. With repeats it is never too low. Costs no pass."""

    @abstractmethod
    def fold(self, task: Callable[[Edges], T], combine: Callable[[T, T], T]) -> T:
        """One pass: run `task` on each block and merge the results, in no fixed order."""

    @abstractmethod
    def rewrite(self, task: Rewrite, distinct: bool = False) -> EdgeStore:
        """One pass: a new store of `task(block)`. `distinct` promises that it has no repeats."""

    @abstractmethod
    def regroup(
        self,
        key: Callable[[Edges], Longs],
        before: Rewrite | None = None,
        blocks: int | None = None,
    ) -> EdgeStore:
        """One shuffle: a distinct store of `before(block)`, with equal keys in the same block."""

    @abstractmethod
    def to_frame(self, task: Callable[[Edges], pa.Table], schema: pa.Schema) -> DataFrame:
        """The tables that `task` makes, as a lazy DataFrame that outlives `release`."""

    def release(self) -> None:  # noqa: B027
        """Free what Spark holds for it now. The end of the job does so in any case."""

    def scan(self, task: Callable[[Edges], T]) -> list[T]:
        """One pass: each block's result, in no fixed order. A block may be empty."""
        return self.fold(lambda edges: [task(edges)], operator.add)

    def total(self, task: Callable[[Edges], Longs]) -> Longs:
        """One pass: the sum of each block's integer array."""
        return self.fold(task, operator.add)

    def within(self, members: Mask) -> EdgeStore:
        """The edges with both ends among `members`."""
        return self.rewrite(lambda edges: edges.within(members), self.distinct)

    def by_pair(self) -> EdgeStore:
        """A distinct store in which all edges of a pair share a block. A hub is spread evenly."""
        return self.regroup(Edges.pair_keys)

    def pairs(self) -> EdgeStore:
        """One shuffle: each pair that occurs in any layer, once and in layer 0."""
        return self.regroup(Edges.pair_keys, before=Edges.flattened)

    def deduplicated(self) -> EdgeStore:
        return self if self.distinct else self.by_pair()

    def collect(self) -> Edges:
        """All edges on the driver, as `Edges.distinct` gives them. Needs `fits`."""
        assert self.fits, "a store above --driver-edges is never collected"
        return Edges.concat(self.scan(lambda edges: edges)).distinct()

    def whole(self, task: Callable[[Edges], T]) -> T:
        """Run `task` once on all distinct edges: on the driver if they fit, else on an executor."""
        if self.fits:
            return task(self.collect())

        def attempt(edges: Edges) -> list[T | TempodenseError]:
            try:
                return [task(edges)] if edges.size else []
            except TempodenseError as error:  # Spark would bury its message in a stack trace
                return [error]

        single = self.regroup(Edges.pair_keys, blocks=1)
        try:
            results = single.fold(attempt, operator.add)
        finally:
            single.release()
        result = results[0] if results else task(Edges.of([], []))
        if isinstance(result, TempodenseError):
            raise result
        return result

    def as_local(self, task: Callable[[EdgeStore], T]) -> T:
        """`whole` for a task on a store, so that one executor can do what the driver would."""
        nodes = self.nodes
        return self.whole(lambda edges: task(LocalStore.holding(nodes, edges)))


def split_by_key(edges: Edges, keys: Longs, blocks: int) -> Iterator[tuple[int, Edges]]:
    """Deal edges out to `blocks` blocks by a hash of their keys."""
    mixed = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)
    target = (mixed * np.uint64(blocks) >> np.uint64(32)).astype(np.int64)
    order = stable_order(target)
    ends = np.cumsum(np.bincount(target, minlength=blocks)).tolist()
    for block, (start, stop) in enumerate(zip([0, *ends], ends, strict=False)):
        if stop > start:
            yield block, edges.take(order[start:stop])


class LocalStore(EdgeStore):
    """Blocks in the driver's memory: the store of input that was collected at once."""

    def __init__(
        self, nodes: int, blocks: Sequence[Edges], limits: Limits, distinct: bool = False
    ) -> None:
        self.nodes, self.limits, self.distinct = nodes, limits, distinct
        self.blocks = list(blocks) or [Edges.of([], [])]
        self.size = sum(block.size for block in self.blocks)

    @classmethod
    def holding(cls, nodes: int, edges: Edges) -> LocalStore:
        """A store of distinct `edges` that this process has already, and so may collect."""
        return cls(nodes, [edges], Limits(edges.size), distinct=True)

    @functools.cached_property
    def degrees(self) -> Longs:
        return self.total(lambda edges: edges.degrees(self.nodes))

    def fold(self, task: Callable[[Edges], T], combine: Callable[[T, T], T]) -> T:
        return functools.reduce(combine, map(task, self.blocks))

    def rewrite(self, task: Rewrite, distinct: bool = False) -> EdgeStore:
        return LocalStore(self.nodes, [task(block) for block in self.blocks], self.limits, distinct)

    def regroup(
        self,
        key: Callable[[Edges], Longs],
        before: Rewrite | None = None,
        blocks: int | None = None,
    ) -> EdgeStore:
        count = blocks or len(self.blocks)
        edges = Edges.concat([before(block) if before else block for block in self.blocks])
        parts = (
            [part for _, part in split_by_key(edges, key(edges), count)] if count > 1 else [edges]
        )
        return LocalStore(self.nodes, [part.distinct() for part in parts], self.limits, True)

    def to_frame(self, task: Callable[[Edges], pa.Table], schema: pa.Schema) -> DataFrame:
        from tempodense.spark.frames import from_arrow
        from tempodense.spark.session import get_session

        return from_arrow(get_session(), pa.concat_tables(self.scan(task)).cast(schema))
