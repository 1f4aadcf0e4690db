"""The Spark engine: executors read the input and hold the blocks."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from tempodense import progress
from tempodense.engines import machine
from tempodense.engines.engine import (
    Block,
    DeltaCommit,
    Engine,
    Item,
    Staged,
    Summary,
    T,
    UnreadRows,
)
from tempodense.engines.local.engine import HeldBlocks, LocalEngine
from tempodense.engines.local.tables import FILE_ROWS
from tempodense.engines.scans import OpenScan, Scan
from tempodense.engines.spark.frames import default_for_tasks, from_arrow, setting, to_arrow
from tempodense.engines.spark.gateway import retried
from tempodense.engines.spark.hadoop import HadoopFiles
from tempodense.engines.spark.handover import Task, hand_over, handing
from tempodense.engines.spark.jars import require_jar
from tempodense.engines.spark.names import NamesOnSpark
from tempodense.engines.spark.pickles import BATCH_BYTES, ROW_BYTES, pack_row, pack_series, unpack
from tempodense.engines.spark.reading import Reading
from tempodense.engines.spark.scans.build import OpenFrame, frame_of
from tempodense.engines.spark.store import BLOCK, SUMMARY, SparkStore
from tempodense.engines.spark.table import DistributedTable, as_frame, save, table_of_pickles
from tempodense.engines.spark.workspace import (
    Workspace,
    combined,
    forget_zip_importers,
    on_executors,
)
from tempodense.errors import InputError
from tempodense.fs.files import Files, LocalFiles, has_scheme, is_local, literal, path_of
from tempodense.fs.mounts import databricks_mount
from tempodense.fs.remote import client_files
from tempodense.graph.edges import Edges
from tempodense.graph.names import MAX_NAME_BYTES, SpreadNames
from tempodense.graph.store import BLOCK_EDGES, EdgeStore, Limits, Plan, joined
from tempodense.graph.table import Table
from tempodense.interrupts import on_interrupt
from tempodense.kernels.arrays import Nodes

MERGED_AT_ONCE = 4  # a task merges its blocks' summaries once it holds this many
ROWS_BY_PAIR = 500_000  # in a batch of `stage_by_pair`: about 30 MB, as in a block of input
EXECUTORS_PAY_AFTER = 10.0  # seconds of work; executors must first start Python and load kernels


@dataclass
class CachedBlocks(Staged[Block, Summary]):
    """Blocks that executors have cached, as pickles."""

    workspace: Workspace
    blocks: DataFrame
    summary: Summary
    partitions: int
    limits: Limits
    # Builds a partition's blocks from its rows, if a row is not a whole block.
    assemble: Callable[[Iterator[Any]], Iterator[Block]] | None = None

    def spread_names(
        self, split: Callable[[Block], tuple[pa.Array, Item]], kind: pa.DataType
    ) -> tuple[SpreadNames, Staged[tuple[Item, Nodes], Summary]]:
        names = NamesOnSpark(self.workspace, self.blocks, split, kind)
        rows, join = names.numbered()
        workspace, partitions = self.workspace, names.partitions
        return names, CachedBlocks(workspace, rows, self.summary, partitions, self.limits, join)

    def store(self, to_edges: Callable[[Block], Edges], nodes: int, size: int) -> EdgeStore:
        join = self.assemble or iter
        if size <= self.limits.driver and self.assemble is None:
            blocks = list(unpack(to_arrow(self.blocks).to_batches()))
            return HeldBlocks(blocks, self.summary, self.limits).store(to_edges, nodes, size)

        def make(blocks: Iterator[Any]) -> Iterator[Edges]:
            return map(to_edges, join(blocks))

        return SparkStore(self.workspace, self.blocks, make, nodes, self.partitions, self.limits)

    def table(self, schema: pa.Schema, convert: Callable[[Block], pa.Table] = lambda x: x) -> Table:
        return table_of_pickles(self.blocks, convert, schema)


class SparkEngine(Engine):
    """Runs a job on `spark` without changing its settings. `job` names it in Spark's UI."""

    name = "spark"

    def __init__(self, spark: SparkSession, job: str = "", driver_edges: int | None = None) -> None:
        self.spark, self._job, self._jvm = spark, job, vars(spark).get("_jvm")
        if driver_edges is None:
            runtime = self._jvm and self._jvm.java.lang.Runtime.getRuntime()
            heap = runtime.maxMemory() if runtime else machine.local_heap_bytes()
            driver_edges = machine.default_driver_edges(heap)
        self.limits, self._workspace = Limits(driver_edges), Workspace(spark)
        self._reading = Reading(self._workspace, self.files)
        max_nodes, self.node_cure = self._workspace.node_limit
        self.max_nodes = min(max_nodes, self.max_nodes)

    def __enter__(self) -> SparkEngine:
        self._open = stack = ExitStack()
        if context := vars(self.spark).get("_sc"):  # a Spark Connect client has none
            # Show each step in Spark's UI, and restore the caller's own description at the end.
            describe, prefix = context.setJobDescription, f"tempodense {self._job}: "
            stack.callback(retried, describe, context.getLocalProperty("spark.job.description"))
            stack.enter_context(progress.listening(lambda step: describe(prefix + step)))
            # PySpark's handler cannot cancel jobs while this thread waits in a call to the JVM.
            stack.enter_context(on_interrupt(lambda: retried(context.cancelAllJobs)))
            stack.enter_context(default_for_tasks(self.spark, BATCH_BYTES, str(4 * ROW_BYTES)))
        stack.callback(retried, self._workspace.release_all)
        return self

    def __exit__(self, *error: Any) -> None:
        self._open.__exit__(*error)

    def open(self, scan: Scan, reason: str = "") -> OpenScan:
        return OpenFrame(frame_of(scan, self.spark))

    def files(self, path: str) -> Files:
        """Return the file system of `path`. A remote one uses Hadoop, except under Connect."""
        if self._jvm is None:
            return LocalFiles() if is_local(path) else client_files(path)
        is_plain = databricks_mount(path) or (not has_scheme(path) and self._default_is_local())
        return LocalFiles() if is_plain else HadoopFiles(self.spark, path)

    def _default_is_local(self) -> bool:
        """Return whether this session takes a path with no scheme to be on the local disk."""
        shared = self.spark._jsc.hadoopConfiguration().get("fs.defaultFS", "file:///")
        return str(setting(self.spark, "fs.defaultFS") or shared).startswith("file:")

    def stage(
        self,
        rows: UnreadRows,
        pack: Callable[[pa.Table], tuple[Block, Summary]],
        merge: Callable[[Sequence[Summary]], Summary],
        row_bytes: int = 0,
        sent: Callable[[Summary], Summary] = lambda summary: summary,
    ) -> AbstractContextManager[Staged[Block, Summary]]:
        """Read on the executors, or on the driver if the input surely fits --driver-edges."""
        return self._reading.staged(
            rows,
            self.limits.driver,
            lambda small: LocalEngine(self.limits).stage(small, pack, merge),
            lambda map_batches: self._staged(map_batches, pack, merge, sent),
        )

    def stage_by_pair(
        self,
        tables: Sequence[Table],
        pack: Callable[[pa.Table], tuple[Block, Summary]],
        merge: Callable[[Sequence[Summary]], Summary],
        rows: int,
    ) -> AbstractContextManager[Staged[Block, Summary]]:
        if all(table.is_local for table in tables):
            return LocalEngine(self.limits).stage_by_pair(tables, pack, merge, rows)
        schema = tables[0].schema
        union = functools.reduce(lambda x, y: x.union(y), (as_frame(x, self.spark) for x in tables))
        frame = union.repartition(1 + rows // ROWS_BY_PAIR, *schema.names[:2])

        def whole(batches: Iterable[pa.Table]) -> Iterator[pa.Table]:
            if parts := [batch.cast(schema) for batch in batches]:
                yield pa.concat_tables(parts)

        return self._staged(lambda task: hand_over(frame, lambda x: task(whole(x))), pack, merge)

    @contextmanager
    def _staged(
        self,
        map_batches: Callable[[Task], DataFrame],
        pack: Callable[[pa.Table], tuple[Block, Summary]],
        merge: Callable[[Sequence[Summary]], Summary],
        sent: Callable[[Summary], Summary] = lambda summary: summary,
    ) -> Iterator[Staged[Block, Summary]]:
        def run(tables: Iterator[pa.Table]) -> Iterator[pa.RecordBatch]:
            parts: list[Summary] = []

            def block_of(table: pa.Table) -> Block:
                block, part = pack(table)
                if len(parts) >= MERGED_AT_ONCE:
                    parts[:] = [sent(merge(parts))]
                parts.append(sent(part))
                return block

            yield from pack_series(BLOCK, map(block_of, tables))
            yield pack_row(SUMMARY, sent(merge(parts)))
            forget_zip_importers()

        def combine(one: Summary, other: Summary) -> Summary:
            return sent(merge([one, other]))

        workspace = self._workspace
        cached = workspace.cache(map_batches(run))
        try:
            with _damaged_files_named():
                summaries = cached.where(f"tag = {SUMMARY}")
                with handing(cached):
                    few = workspace.few_values(summaries)
                if few["value"].null_count:
                    found = workspace.merged(summaries, len(few), combine, MAX_NAME_BYTES)
                else:
                    found = combined(few, combine)
            summary, partitions = found[0] if found else merge([]), max(len(few), 1)
            blocks = cached.where(f"tag = {BLOCK}")
            yield CachedBlocks(workspace, blocks, summary, partitions, self.limits)
        finally:
            workspace.release(cached)

    def expand(
        self, store: EdgeStore, plan: Plan[T], make: Callable[[T], Edges], nodes: int, size: int
    ) -> EdgeStore:
        if size <= self.limits.driver:
            return LocalEngine(self.limits).expand(store, plan, make, nodes, size)
        if isinstance(store, SparkStore):
            items = store.values(plan)
        else:
            planned = store.scan(lambda edges: list(plan(edges)))
            rows = [pack_row(BLOCK, item) for part in planned for item in part]
            items = from_arrow(self.spark, pa.Table.from_batches(rows))
        cores = self._workspace.cores
        partitions = cores * math.ceil(size / (4 * BLOCK_EDGES * cores))
        items = items.repartition(partitions)
        return SparkStore(
            self._workspace, items, lambda x: joined(map(make, x)), nodes, partitions, self.limits
        )

    def in_few_files(self, table: Table, rows: int) -> Table:
        return table if table.is_local else _coalesced(as_frame(table), table.schema, rows)

    def delta_location(self, name: str) -> str | None:
        try:
            detail = self.spark.sql(f"DESCRIBE DETAIL {name}").collect()[0]
        except PySparkException:  # it is a view, or this session has no Delta
            return None
        return detail["location"] if detail["format"] == "delta" else None

    def write(self, table: Table, folder: str, format: str, by: str | None = None) -> None:
        """Write `table` from where its rows are, except that Spark writes every Delta table."""
        if format == "delta" and table.is_local:
            table = _coalesced(as_frame(table, self.spark), table.schema, table.count())
        super().write(table, folder, format, by)

    def has_own_time_zone(self) -> bool:
        keys = [
            f"spark.{x}.{y}JavaOptions"
            for x in ("driver", "executor")
            for y in ("default", "extra")
        ]
        return any("user.timezone" in (setting(self.spark, key) or "") for key in keys)

    def check_format(self, format: str | None) -> None:
        if format == "delta":
            require_jar(self.spark, "delta", "--format delta")

    def stage_for_delta(self, table: Table, folder: str) -> Table:
        self.write(table, folder, "parquet")
        staged = self.spark.read.parquet(literal(self.files(folder).for_spark(folder)))
        return DistributedTable(lambda: staged, table.schema)

    def commit_delta(self, table: Table, folder: str, commit: DeltaCommit) -> None:
        require_jar(self.spark, "delta", f"The Delta table {folder}")
        frame = as_frame(table, self.spark).withMetadata(table.schema.names[0], commit.metadata)
        uri = self.files(folder).for_spark(folder)
        save(frame, uri, "delta", commit.by, commit)

    def map(
        self, task: Callable[[Item], T], items: Sequence[Item], seconds: float, spare_driver: bool
    ) -> list[T]:
        prefers_executors = spare_driver or self._workspace.cores > machine.cores()
        if prefers_executors and seconds > EXECUTORS_PAY_AFTER:
            return on_executors(self._workspace, task, items)
        return LocalEngine().map(task, items, seconds, spare_driver)


def _coalesced(frame: DataFrame, schema: pa.Schema, rows: int) -> Table:
    """Return `frame`, which has `rows` rows, as a table that is written in few, large files."""
    return DistributedTable(lambda: frame.coalesce(1 + rows // FILE_ROWS), schema, rows=rows)


@contextmanager
def _damaged_files_named() -> Iterator[None]:
    """Raise `InputError` if a task does, or if Spark cannot read a file, such as a cut gzip."""
    try:
        yield
    except Exception as error:  # its class depends on Spark's version, and on Connect
        kinds = "|".join(["InputError", *(kind.__name__ for kind in InputError.__subclasses__())])
        if ours := re.search(rf"^tempodense[\w.]*\.(?:{kinds}): (.*)", str(error), re.MULTILINE):
            raise InputError(ours[1]) from error
        failed = re.search(r"error while reading file (\S+?)\.\s", str(error))
        if failed is None:
            raise
        causes = re.findall(r"Caused by: (.*)", str(error)) or ["Spark gives no cause"]
        raise InputError(
            f"{path_of(failed[1])} cannot be read to its end ({causes[-1][:200]}). "
            "Check that it is complete, unchanged, and in the format of the other files."
        ) from error
