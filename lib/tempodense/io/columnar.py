"""Parquet and ORC files as a source. Local Parquet is sampled on the driver, with no Spark job."""

from __future__ import annotations

import functools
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
from tempodense.io.typed import SAMPLE_ROWS, frame_source
from tempodense.options.input import InputOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession
    from pyspark.sql.types import StructType

_MOST_FOOTERS = 5000


def columnar_source(
    spark: SparkSession, files: Sequence[DataFile], format: str, options: InputOptions
) -> Source:
    from pyspark.sql.types import StructType

    paths = [file.full_path for file in files]
    uris = [literal(file.uri) for file in files]
    for file in files:
        if not file.spark_can_read:
            raise InputError(f"Spark cannot open {file.path} under that name. Rename the file.")
    is_local = format == "parquet" and all(file.store.is_local for file in files)
    footers = [_footer(file) for file in files] if is_local and len(files) <= _MOST_FOOTERS else []
    reader = spark.read.format(format)
    stored = _spark_schema(files, footers) or reader.load(uris[0]).schema
    keys = [key for key in shared_partitions(paths) if key not in stored.names]
    schema = StructType(list(stored.fields))
    for key in keys:
        schema.add(key, _partition_type(paths, key))
    if keys:
        reader = reader.option("basePath", _base(files[0].uri, keys[0]))
    else:
        reader = reader.option("recursiveFileLookup", True)
    source = frame_source(
        reader.schema(schema).load(uris),
        counted(files),
        options,
        paths=paths,
        stored=len(stored),
        head=functools.partial(_head, files, footers, keys) if footers else None,
    )
    return replace(
        source,
        kind="ORC" if format == "orc" else "Parquet",
        most_rows=sum(footer.num_rows for footer in footers) if footers else None,
    )


def _footer(file: DataFile) -> pq.FileMetaData:
    try:
        return pq.read_metadata(file.full_path)
    except pa.ArrowInvalid:
        raise InputError(
            f"{file.path} is empty, cut short or not Parquet. Copy or write it again."
        ) from None


def _spark_schema(files: Sequence[DataFile], footers: list[pq.FileMetaData]) -> StructType | None:
    """The schema, where Arrow's reading of the footers is sure to be Spark's too."""
    from pyspark.sql.pandas.types import from_arrow_schema

    plain = (pa.int32(), pa.int64(), pa.float64(), pa.string(), pa.date32())
    schema = footers[0].schema.to_arrow_schema() if footers else None
    if schema is None or not all(kind in plain for kind in schema.types):
        return None
    return from_arrow_schema(schema)


def _partition_type(paths: Sequence[str], key: str) -> str:
    """Spark would read the folder `snapshot=007` as 7."""
    values = {partitions(path)[key] or "" for path in paths}
    is_exact = all(
        x.removeprefix("-").isdecimal() and len(x) < 19 and str(int(x)) == x for x in values
    )
    return "long" if is_exact else "string"


def _base(uri: str, key: str) -> str:
    return uri[: uri.index(f"/{key}=")]


def _head(files: Sequence[DataFile], footers: list[pq.FileMetaData], keys: list[str]) -> pa.Table:
    file = max(zip(files, footers, strict=True), key=lambda each: each[1].num_rows)[0]
    with pq.ParquetFile(file.full_path) as parquet:
        batches = [batch for batch, _ in zip(parquet.iter_batches(SAMPLE_ROWS), [0], strict=False)]
        table = pa.Table.from_batches(batches, parquet.schema_arrow)
    for key in keys:
        value = pa.scalar(partitions(file.full_path)[key], pa.string())
        table = table.append_column(key, pa.repeat(value, len(table)))
    return table
