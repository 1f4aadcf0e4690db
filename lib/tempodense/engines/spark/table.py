"""The `Table` whose rows stay on Spark's executors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from tempodense.engines.engine import DeltaCommit
from tempodense.engines.local.tables import LocalTable
from tempodense.engines.spark.frames import from_arrow, to_arrow
from tempodense.engines.spark.hadoop import os_errors
from tempodense.engines.spark.jars import require_jar
from tempodense.engines.spark.pickles import unpack
from tempodense.engines.spark.session import get_session
from tempodense.errors import SetupError, StorageError
from tempodense.fs.files import UNSHARED, Files, literal
from tempodense.graph.table import Table

_CSV_OPTIONS: dict[str, Any] = {
    "header": True,
    "escape": '"',
    "ignoreLeadingWhiteSpace": False,
    "ignoreTrailingWhiteSpace": False,
}


@dataclass(frozen=True)
class DistributedTable(Table):
    """The rows of the DataFrame `source()`, or those that `transform` makes of its batches.

    Each `map` extends `transform`, so that rows pass between the JVM and Python only once.
    """

    source: Callable[[], DataFrame]  # a function, so that Spark starts only when rows are needed
    schema: pa.Schema
    transform: Callable[[Iterable[pa.RecordBatch]], Iterable[pa.Table]] | None = None
    rows: int | None = None  # their number, if it is known without a pass
    is_local = False

    @classmethod
    def from_files(cls, files: Files, paths: list[str], schema: pa.Schema) -> DistributedTable:
        """Return the rows of CSV or Parquet files, whose columns are taken by position."""

        def read() -> DataFrame:
            reader, uris = _reader(get_session()), [literal(files.for_spark(x)) for x in paths]
            if paths[0].endswith(".csv"):
                return reader.schema(from_arrow_schema(schema)).csv(uris)
            return reader.parquet(*uris).toDF(*schema.names)

        return cls(read, schema)

    def frame(self) -> DataFrame:
        """Return the rows as a DataFrame."""
        transform, schema = self.transform, self.schema
        if transform is None:
            return self.source()

        def run(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for table in transform(batches):
                yield from table.cast(schema).to_batches(100_000)

        return self.source().mapInArrow(run, from_arrow_schema(schema))

    def count(self) -> int:
        return self.frame().count() if self.rows is None else self.rows

    def collect(self) -> pa.Table:
        return to_arrow(self.frame())

    def map(self, task: Callable[[pa.Table], pa.Table]) -> Table:
        schema, before = self.schema, self.transform or (lambda batches: map(pa.table, batches))
        return DistributedTable(
            self.source, schema, lambda x: (task(rows.cast(schema)) for rows in before(x))
        )

    def preceded_by(self, rows: pa.Table) -> Table:
        def union() -> DataFrame:
            frame = self.frame()
            return from_arrow(frame.sparkSession, rows).unionByName(frame)

        return DistributedTable(union, self.schema)

    def write(self, files: Files, folder: str, format: str, by: str | None = None) -> None:
        """Write from the executors, and check that the driver sees all the rows.

        Executors that write to their own local disks report success, so the rows are counted.
        """
        frame = self.frame()
        save(frame, files.for_spark(folder), format, by)
        expected, found = self.count(), 0
        if paths := [literal(files.for_spark(entry.path)) for entry in files.walk(folder)]:
            with os_errors(folder):
                reader = _reader(frame.sparkSession).schema("any string")
                found = reader.load(paths, "csv" if format == "csv" else "parquet").count()
        if found != expected:
            raise StorageError(
                f"Spark wrote {expected:,} rows to {folder}, but the driver finds {found:,} "
                f"there, so nothing was saved. {UNSHARED}"
            )

    def detached(self) -> Table:
        """Checkpoint the rows. Without a checkpoint folder, losing an executor loses its rows."""
        frame = self.frame()
        context = vars(frame.sparkSession).get("_sc")
        try:
            is_reliable = context is not None and context.getCheckpointDir()
            saved = frame.checkpoint() if is_reliable else frame.localCheckpoint()
        except (NotImplementedError, AttributeError):  # Spark Connect 3.5 has no checkpoints
            return LocalTable(to_arrow(frame))
        return DistributedTable(lambda: saved, self.schema)


def table_of_pickles(
    frame: DataFrame, task: Callable[[Any], pa.Table], schema: pa.Schema, rows: int | None = None
) -> Table:
    """Return the rows that `task` makes of each pickled value in `frame`."""
    return DistributedTable(lambda: frame, schema, lambda x: map(task, unpack(x)), rows)


def as_frame(table: Table, spark: SparkSession | None = None) -> DataFrame:
    """Return either kind of table as a DataFrame. This starts Spark if no session is active."""
    if isinstance(table, DistributedTable):
        return table.frame()
    return from_arrow(spark or get_session(), table.collect())


def as_graphframe(vertices: Table, edges: Table) -> Any:
    """Return a GraphFrame of `vertices` (with `id`) and `edges` (with `src` and `dst`)."""
    frames = as_frame(vertices), as_frame(edges)
    require_jar(frames[0].sparkSession, "graphframes", "A GraphFrame")
    try:
        from graphframes import GraphFrame
    except ImportError as error:
        raise SetupError("This conversion needs graphframes: pip install graphframes-py") from error
    return GraphFrame(*frames)


def save(
    frame: DataFrame, uri: str, format: str, by: str | None, commit: DeltaCommit | None = None
) -> None:
    """Write `frame` with Spark's own writer, and few files for each value of the column `by`."""
    if by is None:
        writer = frame.write
    elif frame.sparkSession.version.startswith("3."):  # its `hint` takes no column
        writer = frame.repartitionByRange(by, frame.columns[0]).write.partitionBy(by)
    else:  # rebalancing gives a small partition one file, and splits a large one
        writer = frame.hint("rebalance", by).write.partitionBy(by)
    options, mode = dict(_CSV_OPTIONS) if format == "csv" else {}, "error"
    if commit is not None:
        options["userMetadata"] = commit.note
        mode = "overwrite" if commit.replaced is None or commit.replaced else "append"
        if mode == "overwrite":
            options["partitionOverwriteMode"] = "static"
        if commit.replaced is None:
            options |= {"overwriteSchema": True, **commit.properties}
        elif by and commit.replaced:  # in hexadecimal, as the rules for escapes are a setting
            values = (f"CAST(X'{value.encode().hex()}' AS STRING)" for value in commit.replaced)
            options["replaceWhere"] = f"{by} IN ({', '.join(sorted(values))})"
    writer.options(**options).save(uri, format, mode)


def _reader(spark: SparkSession) -> DataFrameReader:
    return spark.read.options(recursiveFileLookup=True, multiLine=True, **_CSV_OPTIONS)
