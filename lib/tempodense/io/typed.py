"""Tables with typed columns as a source: DataFrames, and the Arrow tables that the driver holds."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from tempodense.errors import InputError, UsageError
from tempodense.io.arrays import flat, spread, trimmed
from tempodense.io.cells import Cells, Source, shortened
from tempodense.io.columns import Columns, Roles
from tempodense.io.paths import FileLabels, file_runs, path_of
from tempodense.options.input import InputOptions
from tempodense.spark.frames import from_arrow, to_arrow

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

SAMPLE_ROWS = 10_000
NANOSECONDS = "nanoseconds_in"  # metadata of a column of times as integers: their zone, or nothing
_PLAIN_TYPES = ("tinyint", "smallint", "int", "bigint", "float", "double", "string")
_TIME_TYPES = {
    "timestamp": pa.timestamp("us", "UTC"),
    "timestamp_ntz": pa.timestamp("us"),
    "date": pa.date32(),
}


@dataclass(frozen=True)
class TypedCutter:
    """Takes a column for each role, and `file` if the rows come from files."""

    where: str
    labels: FileLabels | None = None
    retyped: tuple[tuple[str, pa.DataType], ...] = ()

    def __call__(self, batch: pa.Table) -> list[Cells]:
        columns = {role: flat(batch[role]) for role in batch.column_names if role != "file"}
        columns |= {role: columns[role].cast(kind) for role, kind in self.retyped}

        def quote(places: np.ndarray) -> list[str]:
            rows = batch.take(places)
            uris = rows["file"].to_pylist() if "file" in rows.column_names else [None] * len(rows)
            cells = {x: flat(rows[x]).cast(pa.string()) for x in rows.column_names if x != "file"}
            texts = (
                ", ".join(f"{k}={v}" for k, v in x.items()) for x in pa.table(cells).to_pylist()
            )
            return [
                f"{path_of(uri) if uri else self.where}, row `{shortened(text)}`"
                for uri, text in zip(uris, texts, strict=True)
            ]

        if self.labels is not None:
            paths, ends = file_runs(flat(batch["file"]))
            places = np.repeat(np.arange(len(paths)), np.diff([0, *ends]))
            columns["snapshot"] = pa.array(map(self.labels, paths), pa.string()).take(places)
        return [Cells(columns, quote)]


def arrow_source(table: pa.Table, where: str, options: InputOptions) -> Source:
    _refuse_per_file(where, options)
    columns = _columns(where, table.column_names, lambda: table, None, options)
    _check_types(columns, lambda place: pa.types.is_nested(table.schema.types[place]))
    rows = pa.table({role: _portable(table.column(i)) for role, i in columns.roles.items()})
    return Source(
        rows=lambda spark: from_arrow(spark, rows),
        cut=TypedCutter(where),
        sample_times=lambda: TypedCutter(where)(spread(rows))[0].times(),
        columns=columns.titles(),
        where=where,
        held=rows,
        most_rows=rows.num_rows,
    )


def frame_source(
    frame: DataFrame,
    where: str,
    options: InputOptions,
    *,
    paths: Sequence[str] = (),
    stored: int | None = None,
    head: Callable[[], pa.Table] | None = None,
) -> Source:
    """A frame read from `paths` has their names as `_metadata`. `head` spares it a Spark job."""
    if frame.isStreaming:
        raise InputError(f"{where} is a stream. Pass each batch of it, as foreachBatch does.")
    if not paths:
        _refuse_per_file(where, options)
    kinds = [kind for _, kind in frame.dtypes]
    plain = frame if paths else frame.toDF(*(f"c{place}" for place in range(len(kinds))))
    values = [_value(plain, place) for place in range(len(kinds))]
    first = functools.cache(head or (lambda: to_arrow(plain.select(*values).limit(SAMPLE_ROWS))))
    columns = _columns(where, frame.columns, first, stored, options)
    _check_types(columns, lambda place: kinds[place].startswith(("array", "map", "struct")))
    roles = columns.roles
    chosen = [values[place].alias(role) for role, place in roles.items()]
    labels = FileLabels.of(paths) if options.snapshot_per_file else None
    if paths:
        chosen.append(_file(values, kinds, roles, always=labels is not None))
    rows = plain.select(*chosen)

    zones = {x: frame.schema[place].metadata.get(NANOSECONDS) for x, place in roles.items()}
    retyped = {x: pa.timestamp("ns", zone or None) for x, zone in zones.items() if zone is not None}

    def sample_times() -> pa.Array:
        if "time" in retyped:
            return pa.array([], retyped["time"])
        if kinds[roles["time"]] in _TIME_TYPES and "time_of_day" not in roles:
            return pa.array([], _TIME_TYPES[kinds[roles["time"]]])
        cells = {role: _portable(first().column(place)) for role, place in roles.items()}
        return Cells(cells, lambda _: []).times()

    return Source(
        rows=lambda _: rows,
        cut=TypedCutter(where, labels, tuple(retyped.items())),
        sample_times=sample_times,
        columns=columns.titles() | ({"snapshot": "the file's name"} if labels else {}),
        where=where,
        labels=tuple(map(labels, paths)) if labels else (),
    )


def _columns(
    where: str,
    names: Sequence[str],
    head: Callable[[], pa.Table],
    stored: int | None,
    options: InputOptions,
) -> Columns:
    def sample(place: int) -> pa.Array:
        values = flat(head().column(place)[:SAMPLE_ROWS])
        if pa.types.is_nested(values.type):
            return pa.array([], pa.string())
        return trimmed(_portable(values).cast(pa.string())).drop_null()

    # Spark and pandas number the columns that have no name.
    unnamed = all(name.lstrip("_c").isdecimal() for name in names[:stored])
    known = [None] * len(names[:stored]) + list(names[len(names[:stored]) :]) if unnamed else names
    by_name = any(getattr(options, role) in names for role in ("src", "dst", "time", "snapshot"))
    columns = Columns(where, names if by_name else known, functools.cache(sample), stored)
    columns.choose(options)
    return columns


def _check_types(columns: Columns, is_nested: Callable[[int], bool]) -> None:
    for role, place in columns.roles.items():
        if is_nested(place):
            raise InputError(
                f"In {columns.where}, {columns.title(place)} holds lists or records, and the "
                f"{role} must be one plain value. Flatten it, or name another with --{role}."
            )


def _refuse_per_file(where: str, options: InputOptions) -> None:
    if options.snapshot_per_file:
        raise UsageError(f"--snapshot-per-file needs plain files, and not {where}. Use --snapshot.")


def _value(frame: DataFrame, place: int) -> Column:
    """A column in a type that Arrow carries as it is. Bytes are spelt in hexadecimal."""
    from pyspark.sql import functions as F

    name, kind = frame.dtypes[place]
    column = F.col("`" + name.replace("`", "``") + "`")
    if kind == "binary":
        return F.lower(F.hex(column))
    is_plain = kind in _PLAIN_TYPES or kind in _TIME_TYPES
    return column if is_plain else column.cast("string")


def _portable(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The same for Arrow's types. A time with no zone goes as text, lest Spark give it one."""
    values = flat(column)
    kind = values.type
    if pa.types.is_timestamp(kind):
        values = values.cast(pa.timestamp("us", kind.tz and "UTC"), safe=False)
        return values if kind.tz else values.cast(pa.string())
    if pa.types.is_binary(kind) or pa.types.is_fixed_size_binary(kind):
        return pa.array([None if x is None else x.hex() for x in values.to_pylist()], pa.string())
    if pa.types.is_date(kind):
        return values.cast(pa.date32())
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return values.cast(pa.int64())
    return values if kind in (pa.float32(), pa.float64()) else values.cast(pa.string())


def _file(values: list[Column], kinds: list[str], roles: Roles, always: bool) -> Column:
    """The file of each row that may need it. Sending it with all of them would cost much."""
    from pyspark.sql import functions as F

    path = F.col("_metadata.file_path")
    time_is_sure = "time" not in roles or kinds[roles["time"]] in _TIME_TYPES
    if always or not time_is_sure or "change" in roles:
        return path.alias("file")
    gaps = [
        values[i].isNull() | (values[i] == "") if kinds[i] == "string" else values[i].isNull()
        for i in roles.values()
    ]
    return F.when(functools.reduce(lambda a, b: a | b, gaps), path).alias("file")
