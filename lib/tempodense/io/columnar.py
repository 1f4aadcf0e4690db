"""Parquet and ORC files as a source. Local Parquet is sampled on the driver, with no Spark job."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from tempodense.errors import InputError
from tempodense.io.cells import Source
from tempodense.io.files import literal
from tempodense.io.listing import DataFile, counted
from tempodense.io.paths import partitions, shared_partitions
from tempodense.io.typed import NANOSECONDS, SAMPLE_ROWS, frame_source
from tempodense.options.input import InputOptions

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

_MOST_FOOTERS = 5000
_PLAIN = (pa.int32(), pa.int64(), pa.float64(), pa.string(), pa.large_string(), pa.date32())


def columnar_source(
    spark: SparkSession, files: Sequence[DataFile], format: str, options: InputOptions
) -> Source:
    from pyspark.sql.types import StructType

    for file in files:
        if not file.spark_can_read:
            raise InputError(f"Spark cannot open {file.path} under that name. Rename the file.")
    paths = [file.full_path for file in files]
    footers = local_footers(files) if format == "parquet" else []
    stored = _stored_schema(spark, files, format, footers)
    keys = [key for key in shared_partitions(paths) if key not in stored.names]
    schema = StructType(list(stored.fields))
    for key in keys:
        schema.add(key, _partition_type(paths, key))
    source = frame_source(
        read_files(spark, files, format, schema, keys),
        counted(files),
        options,
        paths=paths,
        stored=len(stored),
        head=functools.partial(_head, files, footers, stored.names, keys) if footers else None,
    )
    _check_alike(files, footers, source)
    return replace(
        source,
        kind="ORC" if format == "orc" else "Parquet",
        most_rows=sum(footer.num_rows for footer in footers) if footers else None,
    )


def read_files(
    spark: SparkSession,
    files: Sequence[DataFile],
    format: str,
    schema: StructType,
    keys: Sequence[str],
) -> DataFrame:
    """One scan of exactly these files. `schema` ends in their partition columns, the `keys`."""
    reader = spark.read.format(format).schema(schema)
    uris = [file.uri for file in files]
    if not keys:
        return reader.option("recursiveFileLookup", True).load(list(map(literal, uris)))
    bases = {uri[: uri.index(f"/{keys[0]}=")] for uri in uris}
    if len(bases) > 1:
        raise InputError(
            f"{min(bases)} and {max(bases)} are two partitioned tables, which Spark cannot read "
            "as one. Gather them with `tempodense ingest --append`."
        )
    return reader.option("basePath", bases.pop()).load(list(map(literal, uris)))


def local_footers(files: Sequence[DataFile]) -> list[pq.FileMetaData]:
    """The footer of each Parquet file, or none where that would be slow."""
    if len(files) > _MOST_FOOTERS or not all(file.store.is_local for file in files):
        return []
    return [_footer(file) for file in files]


def _footer(file: DataFile) -> pq.FileMetaData:
    try:
        return pq.read_metadata(
            file.full_path if file.store.is_local else pa.BufferReader(file.read())
        )
    except (pa.ArrowInvalid, OSError) as error:
        if getattr(error, "errno", None):
            raise
        raise InputError(
            f"{file.path} is cut short, or is not Parquet. Copy or write it again."
        ) from None


def _stored_schema(
    spark: SparkSession, files: Sequence[DataFile], format: str, footers: list[pq.FileMetaData]
) -> StructType:
    """Ask Spark, at the cost of a job, unless the footers leave no doubt."""
    from py4j.protocol import Py4JJavaError
    from pyspark.errors import PySparkException

    if footers and all(_is_plain(field.type) for field in footers[0].schema.to_arrow_schema()):
        return _spark_schema(footers)
    try:
        return spark.read.load(literal(files[0].uri), format).schema
    except (PySparkException, Py4JJavaError) as error:
        if "NANOS" not in str(error):
            raise InputError(
                f"Spark cannot read {files[0].path} as {format}. Check that the file is whole, "
                "and that its columns have types that Spark knows."
            ) from error
    return _spark_schema(footers or [_footer(min(files, key=lambda file: file.size))])


def _is_plain(kind: pa.DataType) -> bool:
    return kind in _PLAIN or pa.types.is_timestamp(kind)


def _spark_schema(footers: list[pq.FileMetaData]) -> StructType:
    """Spark has no type for the nanoseconds that pandas writes, but reads them as numbers."""
    from pyspark.sql import types as T
    from pyspark.sql.pandas.types import from_arrow_type

    columns = [column for footer in footers for column in footer.schema]
    wide = {column.path for column in columns if column.physical_type == "INT64"}
    legacy = {column.path for column in columns if column.physical_type == "INT96"}
    schema = T.StructType()
    for field in footers[0].schema.to_arrow_schema():
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        if field.name in legacy:
            schema.add(field.name, T.TimestampType())
        elif pa.types.is_timestamp(kind) and kind.unit == "ns":
            schema.add(field.name, T.LongType(), metadata={NANOSECONDS: kind.tz or ""})
        elif pa.types.is_timestamp(kind):
            schema.add(field.name, T.TimestampType() if kind.tz else T.TimestampNTZType())
        elif kind == pa.int32() and field.name in wide:
            schema.add(field.name, T.LongType())
        elif not (pa.types.is_nested(kind) or pa.types.is_unsigned_integer(kind)):
            schema.add(field.name, from_arrow_type(kind))
    return schema


def _check_alike(files: Sequence[DataFile], footers: list[pq.FileMetaData], source: Source) -> None:
    first: dict[str, tuple[str, str]] = {}
    for file, footer in zip(files, footers, strict=False):
        for column in footer.schema:
            kind = {"INT32": "INT64"}.get(column.physical_type, column.physical_type)
            if column.logical_type.type == "TIMESTAMP" or kind == "INT96":
                kind = "nanoseconds" if "nanoseconds" in str(column.logical_type) else "timestamp"
            known, path = first.setdefault(column.path, (kind, file.path))
            if known != kind and f"column {column.path!r}" in source.columns.values():
                raise InputError(
                    f"The column {column.path!r} is {known} in {path} and {kind} in {file.path}. "
                    "Give it one type, or gather the files with `tempodense ingest --append`."
                )


def _partition_type(paths: Sequence[str], key: str) -> str:
    """Spark would read the folder `snapshot=007` as 7."""
    values = {partitions(path)[key] or "" for path in paths}
    numbers = [x for x in values if x.removeprefix("-").isdecimal() and len(x) < 19]
    return "long" if {str(int(number)) for number in numbers} == values else "string"


def _head(
    files: Sequence[DataFile], footers: list[pq.FileMetaData], names: list[str], keys: list[str]
) -> pa.Table:
    file = max(zip(files, footers, strict=True), key=lambda each: each[1].num_rows)[0]
    with pq.ParquetFile(file.full_path) as parquet:
        batches = itertools.islice(parquet.iter_batches(SAMPLE_ROWS), 1)
        table = pa.Table.from_batches(batches, parquet.schema_arrow)
    blank = pa.nulls(len(table), pa.string())
    table = pa.table({x: table[x] if x in table.column_names else blank for x in names})
    for key in keys:
        value = pa.scalar(partitions(file.full_path)[key], pa.string())
        table = table.append_column(key, pa.repeat(value, len(table)))
    return table
