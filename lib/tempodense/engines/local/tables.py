"""Arrow tables in this process: group rows by their pair, and write Parquet, CSV and Delta."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.arrow_arrays import flat, raw
from tempodense.engines.engine import DeltaCommit, NeedsSpark, T
from tempodense.engines.local.memory import threads_that_fit
from tempodense.engines.local.threads import parallel_map
from tempodense.fs.files import Files, join
from tempodense.fs.folders import lack_of_space
from tempodense.fs.object_errors import StoreError, known_failure, without_secrets
from tempodense.fs.objects import ObjectFiles
from tempodense.graph.table import Table

FILE_ROWS = 5_000_000  # the most rows in one output file
BUCKET_BYTES = 64 << 20  # `map_by_pair` puts about this many bytes of rows in one batch
_ESCAPED = re.compile(r"""[\x00-\x1f\x7f"#%'*/:=?\\{\[\]^]""")  # as Spark names a partition


@dataclass(frozen=True)
class LocalTable(Table):
    """The `Table` whose rows are an Arrow table in this process's memory."""

    rows: pa.Table
    is_local = True

    @property
    def schema(self) -> pa.Schema:
        return self.rows.schema

    def count(self) -> int:
        return len(self.rows)

    def collect(self) -> pa.Table:
        return self.rows

    def map(self, task: Callable[[pa.Table], pa.Table]) -> Table:
        return LocalTable(task(self.rows))

    def preceded_by(self, rows: pa.Table) -> Table:
        return LocalTable(pa.concat_tables([rows, self.rows]))

    def write(self, files: Files, folder: str, format: str, by: str | None = None) -> None:
        if format == "delta":
            write_delta(self.rows, files, folder, by)
            return
        parts = (
            (join(path, f"part-{number:05}.{format}"), rows.slice(start, FILE_ROWS))
            for path, rows in (_partitions(self.rows, folder, by) if by else [(folder, self.rows)])
            for number, start in enumerate(range(0, max(len(rows), 1), FILE_ROWS))
        )
        threads = threads_that_fit() if files.is_local else files.requests_at_once
        threads = threads if len(self.rows) <= FILE_ROWS else min(threads, threads_that_fit())
        list(parallel_map(lambda x: files.write(x[0], encoded(x[1], format)), parts, threads))


def map_by_pair(table: pa.Table, task: Callable[[pa.Table], T]) -> list[T]:
    """Apply `task` to the rows of each bucket, by a hash of the first two columns, which are text.

    That keeps the hash tables of a task small.
    """
    buckets, batches = min(1 + table.nbytes // BUCKET_BYTES, 251), table.to_batches(1_000_000)
    if buckets == 1:
        return [task(table)]
    bucket_of = [
        ((_byte_sums(x[0]) + 7 * _byte_sums(x[1])) % buckets).astype(np.uint8) for x in batches
    ]

    def run(bucket: int) -> T:
        parts = [x.filter(places == bucket) for x, places in zip(batches, bucket_of, strict=True)]
        return task(pa.Table.from_batches(parts, table.schema))

    return list(parallel_map(run, range(buckets), threads_that_fit()))


def _byte_sums(texts: pa.Array) -> np.ndarray:
    """Return the sum of each string's bytes, as a cheap hash."""
    data, starts = raw(texts)
    return np.diff(np.cumsum(np.append(np.uint8(0), data), dtype=np.uint32)[starts])


def _partitions(table: pa.Table, folder: str, by: str) -> Iterator[tuple[str, pa.Table]]:
    """Yield the Hive folder and the rows for each value of the column `by`."""
    found: dict[str, list[pa.RecordBatch]] = {}
    for batch in table.to_batches():
        values = flat(batch[by]).dictionary_encode()
        rest = batch.drop_columns(by).take(pc.sort_indices(values.indices))
        ends = np.cumsum(np.bincount(values.indices.to_numpy())).tolist()
        for value, start, end in zip(values.dictionary.to_pylist(), [0, *ends], ends, strict=False):
            found.setdefault(value, []).append(rest[start:end])
    for value, batches in found.items():
        name = _ESCAPED.sub(lambda character: f"%{ord(character[0]):02X}", value)
        yield join(folder, f"{by}={name}"), pa.Table.from_batches(batches)


def encoded(table: pa.Table, format: str) -> bytes:
    """Return `table` as the bytes of a Parquet or CSV file."""
    from pyarrow import csv, parquet

    sink = pa.BufferOutputStream()
    (parquet.write_table if format == "parquet" else csv.write_csv)(table, sink)
    data = sink.getvalue().to_pybytes()
    needs_mark = format == "csv" and not data.isascii()  # Excel needs it to recognise UTF-8
    return codecs.BOM_UTF8 + data if needs_mark else data


def write_delta(
    table: pa.Table, files: Files, folder: str, by: str | None, commit: DeltaCommit | None = None
) -> None:
    """Write `table` as a new Delta table, or as the version that `commit` describes."""
    from deltalake import CommitProperties, __version__, exceptions, write_deltalake

    options: dict[str, Any] = {}
    if commit is not None:
        options["commit_properties"] = CommitProperties({"userMetadata": commit.note})
        options["mode"] = "overwrite" if commit.replaced is None or commit.replaced else "append"
        if commit.replaced is None:
            options |= {"schema_mode": "overwrite", "configuration": commit.properties}
        elif by and commit.replaced:
            values = ("'" + value.replace("'", "''") + "'" for value in sorted(commit.replaced))
            options["predicate"] = f"{by} IN ({', '.join(values)})"
            # Release 1.2 finds a file whose path has escapes only if it must scan a data column.
            # Release 1.3.0 finds it only if it need not.
            if __version__.startswith("1.2."):
                column = table.column_names[0]
                options["predicate"] += f" AND ({column} IS NULL OR {column} IS NOT NULL)"
    if settings := files.storage_options():
        unsafe = {} if files.creates_exclusively else {"AWS_S3_ALLOW_UNSAFE_RENAME": "true"}
        options["storage_options"] = settings | unsafe
    try:
        write_deltalake(files.for_delta(folder), table, partition_by=by, **options)
    except (exceptions.DeltaError, OSError) as error:
        cause = without_secrets(str(error)).partition(" ↳")[0]
        if isinstance(files, ObjectFiles):
            if known := known_failure(folder, str(error)):
                raise known from None
            if isinstance(error, OSError):
                raise StoreError(cause) from None
        if lack_of_space(error) or isinstance(error, OSError):  # Spark would do no better
            raise
        reason = f"The local engine cannot write the Delta table {folder} ({cause})"
        raise NeedsSpark(reason) from None
