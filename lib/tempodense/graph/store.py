"""Edges in blocks, held by this process or by Spark, behind one interface.

A task is a picklable function of one block's `Edges`. An algorithm written against `EdgeStore`
runs on either kind, and must not depend on how the edges fall into blocks.
"""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np
import pyarrow as pa

from tempodense.errors import TempodenseError
from tempodense.graph.edges import Edges
from tempodense.graph.table import Table
from tempodense.kernels.arrays import Longs, Mask, stable_order

T = TypeVar("T")
H = TypeVar("H", bound="Holder")
Rewrite = Callable[[Edges], Edges]
Plan = Callable[[Edges], Iterable[T]]  # cuts a block into items of work

TASK_EDGES = 6_000_000  # the exact solver needs about 100 bytes an edge
BLOCK_EDGES = 2_000_000

# Where edges may be gathered:
#   driver   in the process that runs the job, up to --driver-edges
#   task     in one task on an executor
#   process  in whichever of those two holds more
#   solver   as `process`, but nowhere under --driver-edges 0, which asks for parallel rounds alone
#   stream   as `process`, for a pass in time order, which needs half the memory of a flow
Place = Literal["driver", "task", "process", "solver", "stream"]


@dataclass(frozen=True)
class Limits:
    """The most edges that the driver may collect, and that one task may be given to solve.

    Only engines and stores read these. Other code asks `EdgeStore.fits` or `EdgeStore.capacity`.
    """

    driver: int
    task: int = TASK_EDGES


class EdgeStore(ABC):
    """An immutable set of edges over nodes 0..nodes-1. Derived stores keep the nodes' numbers.

    Stores count references. Whoever gets one from a call closes it, through `with`, and it is freed
    when its last reference is closed. A call with nothing to change returns `retain()` of its
    input.
    """

    nodes: int
    size: int  # with repeats, unless `distinct`
    distinct: bool  # no row occurs twice
    limits: Limits
    _references = 1

    def __enter__(self) -> EdgeStore:
        return self

    def __exit__(self, *_: object) -> None:
        self._references -= 1
        if not self._references:
            self.release()

    def retain(self) -> EdgeStore:
        """Add a reference to this store, which the caller must close, and return the store."""
        self._references += 1
        return self

    def capacity(self, place: Place) -> int:
        """Return the most edges that may be gathered in `place`."""
        driver, task = self.limits.driver, self.limits.task
        return {
            "driver": driver,
            "task": task,
            "process": max(driver, task),
            "solver": max(driver, task) if driver else 0,
            "stream": max(driver, 2 * task),
        }[place]

    def fits(self, place: Place, size: int | None = None) -> bool:
        """Return whether this store's edges, or else `size` edges, may be gathered in `place`."""
        return (self.size if size is None else size) <= self.capacity(place)

    @property
    @abstractmethod
    def degrees(self) -> Longs:
        """Each node's weighted degree, known without a pass. Repeated rows may overstate it."""

    @property
    def weight(self) -> int:
        """The total weight of all rows, which is `size` if the edges have no weights."""
        return int(self.degrees.sum()) // 2

    @abstractmethod
    def fold(self, task: Callable[[Edges], T], combine: Callable[[T, T], T]) -> T:
        """Run `task` on each block, and `combine` the results in any order. This is one pass."""

    @abstractmethod
    def rewrite(self, task: Rewrite, distinct: bool = False) -> EdgeStore:
        """Return a new store of `task(block)`. With `distinct`, no row may occur twice in it."""

    @abstractmethod
    def regroup(
        self, key: Callable[[Edges], Longs], before: Rewrite | None = None, blocks: int = 0
    ) -> EdgeStore:
        """Shuffle the edges into a deduplicated store in which equal keys lie in the same block.

        Each block first goes through `before`, if given. `blocks` overrides the number of blocks.
        """

    @abstractmethod
    def cogroup(
        self,
        other: EdgeStore,
        key: Callable[[Edges], Longs],
        task: Callable[[Edges, Edges], T],
    ) -> list[T]:
        """Shuffle both stores by `key`, and return `task(ours, theirs)` for blocks of equal keys.

        The stores are of one engine. Rows are neither sorted nor merged, and a block may be empty.
        """

    @abstractmethod
    def union(self, others: Sequence[EdgeStore]) -> EdgeStore:
        """Return a store of the blocks of this store and of `others`, which are of its engine."""

    @abstractmethod
    def table(
        self, task: Callable[[Edges], pa.Table], schema: pa.Schema, rows: int | None = None
    ) -> Table:
        """Return the tables that `task` makes of the blocks, as one. It outlives the store.

        `rows` is their total number, if the caller knows it. That saves a pass to count them.
        """

    def release(self) -> None:  # noqa: B027
        """Free what the engine holds for this store. Closing its last reference calls this."""

    def scan(self, task: Callable[[Edges], T]) -> list[T]:
        """Return `task(block)` for each block, in any order. A block may be empty."""
        return self.fold(lambda edges: [task(edges)], operator.add)

    def total(self, task: Callable[[Edges], Longs]) -> Longs:
        """Return the sum of the integer arrays that `task` makes of the blocks."""
        return self.fold(task, operator.add)

    def within(self, members: Mask) -> EdgeStore:
        """Return a store of the edges with both ends among `members`."""
        return self.rewrite(lambda edges: edges.within(members), self.distinct)

    def by_pair(self) -> EdgeStore:
        """Shuffle into a deduplicated store with each pair in one block. A hub is spread evenly."""
        return self.regroup(Edges.pair_keys)

    def pairs(self) -> EdgeStore:
        """Shuffle into a store of the static graph: each pair once, with its combined weight."""
        return self.regroup(Edges.pair_keys, before=Edges.flattened)

    def deduplicated(self) -> EdgeStore:
        return self.retain() if self.distinct else self.by_pair()

    def gathered(self) -> Edges:
        """Return all rows on the driver, in any order and with their repeats."""
        return Edges.concat(self.scan(lambda edges: edges))

    def collect(self) -> Edges:
        """Return all edges, distinct and sorted, on the driver. They must fit there."""
        assert self.fits("driver"), "a store above --driver-edges is never collected"
        return self.gathered().distinct()

    def whole(self, task: Callable[[Edges], T]) -> T:
        """Run `task` once on all distinct edges: on the driver if they fit, else on an executor."""
        if self.fits("driver"):
            return task(self.collect())

        def attempt(edges: Edges) -> list[T | TempodenseError]:
            try:
                return [task(edges)] if edges.size else []
            except TempodenseError as error:  # Spark would bury its message in a stack trace
                return [error]

        with self.regroup(Edges.pair_keys, blocks=1) as single:
            results = single.fold(attempt, operator.add)
        result = results[0] if results else task(Edges.of())
        if isinstance(result, TempodenseError):
            raise result
        return result


class Holder:
    """Owns one store at a time, for a search that keeps replacing its edges by fewer."""

    def __init__(self, store: EdgeStore) -> None:
        self.store = store

    def __enter__(self: H) -> H:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.__exit__()

    def replace(self, store: EdgeStore) -> None:
        """Take over `store`, and close the one held so far."""
        with self.store:
            self.store = store


def split_by_key(edges: Edges, keys: Longs, blocks: int) -> Iterator[tuple[int, Edges]]:
    """Hash-partition `edges` by `keys`. Yield each partition that has edges, with its number."""
    if blocks == 1 and edges.size:
        yield 0, edges
        return
    mixed = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)
    target = (mixed * np.uint64(blocks) >> np.uint64(32)).astype(np.int64)
    order = stable_order(target)
    ends = np.cumsum(np.bincount(target, minlength=blocks)).tolist()
    for block, (start, stop) in enumerate(zip([0, *ends], ends, strict=False)):
        if stop > start:
            yield block, edges.take(order[start:stop])


def joined(blocks: Iterable[Edges]) -> Iterator[Edges]:
    """Concatenate small blocks up to `BLOCK_EDGES`. None is split, so partitions stay whole."""
    waiting: list[Edges] = []
    for block in blocks:
        if waiting and block.size + sum(part.size for part in waiting) > BLOCK_EDGES:
            yield Edges.concat(waiting)
            waiting = []
        waiting.append(block)
    yield Edges.concat(waiting)
