"""What a job asks of an engine: read rows into blocks, run tasks, and write tables."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeVar

import pyarrow as pa

from tempodense.engines.scans import FileQuery, FilteredScan, OpenScan, Scan
from tempodense.fs.files import Files
from tempodense.graph.edges import Edges
from tempodense.graph.store import EdgeStore, Limits, Plan
from tempodense.graph.table import Table

if TYPE_CHECKING:
    from tempodense.graph.names import SpreadNames
    from tempodense.kernels.arrays import Nodes

Item = TypeVar("Item")
T = TypeVar("T")
Block = TypeVar("Block")
Summary = TypeVar("Summary")


class NeedsSpark(Exception):
    """The local engine cannot do the job. The message gives the reason, with no full stop."""


class Piece(NamedTuple):
    """A part of a file or table with about `rows` rows. Any thread may call `read`."""

    rows: int
    read: Callable[[], pa.Table]


class Reader(NamedTuple):
    """Reads one file or in-memory table of about `rows` rows, in pieces.

    If `split` is set, `split(n)` returns picklable readers of about n rows each, for Spark's tasks.
    """

    path: str | None
    rows: int
    pieces: Callable[[], Iterable[Piece]]
    split: Callable[[int], list[Reader]] | None = None
    is_remote: bool = False  # `pieces` waits for a store, so several are called at once


class UnreadRows(NamedTuple):
    """Input that has not been read yet. Its `scan` and its `readers` give the same columns."""

    scan: Scan  # for Spark
    readers: Sequence[Reader] | None = None  # None if only Spark can read them
    max_rows: int | None = None  # an upper bound on their number, if one is cheap to know
    why_jvm: str = ""  # the reason that files have no `readers`, as a clause
    # Returns `readers` and `max_rows`, should Spark's plan of the `scan` be a `FileQuery`.
    query_readers: Callable[[FileQuery], tuple[list[Reader], int | None]] | None = None

    def without_files(self, paths: Collection[str]) -> UnreadRows:
        """Return the rows without those of the files `paths`, as far as that saves work."""
        readers = self.readers and [reader for reader in self.readers if reader.path not in paths]
        return self._replace(scan=FilteredScan(self.scan, skipped_files=paths), readers=readers)


class DeltaCommit(NamedTuple):
    """How rows enter a Delta table that is partitioned `by` a column, or not at all."""

    by: str | None
    # The partitions to empty first. With no `by`, any stands for all. None replaces the table.
    replaced: Set[str] | None
    metadata: dict[str, str]  # for the first column
    properties: Mapping[str, str]  # of a new table
    note: str  # for the log's entry


class Staged(ABC, Generic[Block, Summary]):
    """The blocks that `Engine.stage` made of the input, and the merged summary of all blocks."""

    summary: Summary

    @abstractmethod
    def store(self, to_edges: Callable[[Block], Edges], nodes: int, size: int) -> EdgeStore:
        """Convert the blocks to a store of `size` edges: a local one if they fit the driver."""

    def spread_names(
        self, split: Callable[[Block], tuple[pa.Array, Item]], kind: pa.DataType
    ) -> tuple[SpreadNames, Staged[tuple[Item, Nodes], Summary]]:
        """Number the node names on the executors, when they are too many for the driver.

        `split(block)` returns the block's names and its other data. Return all names, and new
        blocks of (other data, node numbers of the block's names). Only Spark implements this.
        """
        raise NotImplementedError

    @abstractmethod
    def table(self, schema: pa.Schema, convert: Callable[[Block], pa.Table] = lambda x: x) -> Table:
        """Return as one `Table` the Arrow tables that `convert` makes of the blocks."""


class Engine(AbstractContextManager["Engine"]):
    """One job's use of an engine. Leaving the `with` block frees all that the job cached."""

    name: Literal["local", "spark"]
    limits: Limits
    max_nodes = 100_000_000  # the driver and each task hold a few numbers for every node
    may_restart = False  # Spark was started for this job, and starts again if it lacks a jar
    node_cure = ""  # a sentence that names the setting which would allow more nodes

    def __exit__(self, *_: Any) -> None:
        pass

    def never_collect(self) -> None:
        """Keep later stores in their blocks, with repeated rows, as under --driver-edges 0."""
        self.limits = Limits(0)

    def uncollected(self) -> Engine:
        """Return a view of this engine whose stores keep their blocks and their repeated rows."""
        view = copy.copy(self)
        view.never_collect()
        return view

    def open(self, scan: Scan, reason: str = "Only Spark can read this input") -> OpenScan:
        """Let Spark resolve `scan`. The local engine raises `NeedsSpark` with the `reason`."""
        raise NeedsSpark(reason)

    @abstractmethod
    def files(self, path: str) -> Files:
        """Return the file system on which this engine finds `path`."""

    @abstractmethod
    def stage(
        self,
        rows: UnreadRows,
        pack: Callable[[pa.Table], tuple[Block, Summary]],
        merge: Callable[[Sequence[Summary]], Summary],
        row_bytes: int = 0,
        sent: Callable[[Summary], Summary] = lambda summary: summary,
    ) -> AbstractContextManager[Staged[Block, Summary]]:
        """Read `rows` once. `pack` makes a block and a summary of a batch; `merge` adds summaries.

        `row_bytes` is the memory that the job will need for each row. `sent` shrinks a summary
        before it travels from an executor to the driver.
        """

    @abstractmethod
    def expand(
        self, store: EdgeStore, plan: Plan[T], make: Callable[[T], Edges], nodes: int, size: int
    ) -> EdgeStore:
        """Derive from `store` a store of about `size` edges, which may be far larger.

        `plan` cuts each block into items, and `make` turns each item into a block, in parallel.
        """

    @abstractmethod
    def stage_by_pair(
        self,
        tables: Sequence[Table],
        pack: Callable[[pa.Table], tuple[Block, Summary]],
        merge: Callable[[Sequence[Summary]], Summary],
        rows: int,
    ) -> AbstractContextManager[Staged[Block, Summary]]:
        """As `stage`, for `tables` of one schema with `rows` rows in all.

        Rows that agree in their first two columns, which are text, are in the same batch.
        """

    def in_few_files(self, table: Table, rows: int) -> Table:
        """Return `table`, which has `rows` rows, in a form that is written in few, large files."""
        return table

    def delta_location(self, name: str) -> str | None:
        """Return the path of the catalog's table `name`, or None if it is no Delta table."""
        return None

    def write(self, table: Table, folder: str, format: str, by: str | None = None) -> None:
        """Call `table.write` with the file system on which this engine finds `folder`."""
        table.write(self.files(folder), folder, format, by)

    def has_own_time_zone(self) -> bool:
        """Return whether the engine's settings give a JVM another time zone than its machine's."""
        return False

    def check_format(self, format: str | None) -> None:
        """Raise `SetupError` if this engine cannot write `format`, before any work is done."""

    def stage_for_delta(self, table: Table, folder: str) -> Table:
        """Return `table` in a form that is safe to give to Delta, which commits as it writes.

        Spark first writes the rows to the new `folder`, to prove that the driver sees its files.
        """
        return table

    @abstractmethod
    def commit_delta(self, table: Table, folder: str, commit: DeltaCommit) -> None:
        """Write `table` as one new version of the Delta table in `folder`."""

    @abstractmethod
    def map(
        self, task: Callable[[Item], T], items: Sequence[Item], seconds: float, spare_driver: bool
    ) -> list[T]:
        """Return `[task(item) for item in items]`, computed in parallel.

        `seconds` estimates the time on one core. With `spare_driver`, long work goes to the
        executors even if they have no more cores than the driver.
        """
