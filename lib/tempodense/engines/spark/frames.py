"""Read settings, and move Arrow tables to and from Spark, alike on every supported version."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from tempodense.arrow_arrays import deserialized, serialized

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def setting(spark: SparkSession, key: str) -> str | None:
    """Return the value of `key` or None, also where Databricks raises because it hides the key."""
    from pyspark.errors import PySparkException

    try:
        return spark.conf.get(key, None)
    except PySparkException:
        return None


@contextmanager
def default_for_tasks(spark: SparkSession, key: str, value: str) -> Iterator[None]:
    """Give the tasks of the block's Spark jobs an SQL setting, unless the session has its own.

    It is a property of this thread, from which tasks take their settings. Spark Connect has no such
    properties, so there it is a setting of the client's session until the block ends.
    """
    from pyspark.errors import PySparkException

    from tempodense.engines.spark.gateway import retried

    with ExitStack() as stack:
        if context := vars(spark).get("_sc"):
            stack.callback(retried, context.setLocalProperty, key, context.getLocalProperty(key))
            context.setLocalProperty(key, value)
        elif setting(spark, key) is None:
            with suppress(PySparkException):  # the server may forbid it
                spark.conf.set(key, value)
                stack.callback(spark.conf.unset, key)
        yield


def quoted(name: str) -> str:
    """Return a column's name quoted for Spark SQL, so that dots and spaces in it are literal."""
    return "`" + name.replace("`", "``") + "`"


def to_arrow(frame: DataFrame) -> pa.Table:
    """Collect `frame` on the driver."""
    from pyspark.sql.pandas.types import to_arrow_schema

    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    legacy: Any = frame  # Spark 3.5 has the same under private names
    if hasattr(type(frame), "_to_table"):
        return legacy._to_table()[0]
    batches = legacy._collect_as_arrow()
    return pa.Table.from_batches(batches, None if batches else to_arrow_schema(frame.schema))


def from_arrow(spark: SparkSession, table: pa.Table) -> DataFrame:
    """Return a DataFrame of an Arrow table that the driver holds."""
    from pyspark.sql.pandas.types import from_arrow_schema

    if hasattr(type(spark), "tvf") and table.num_rows:  # Spark 4 takes Arrow directly
        # Spark 4.2 finds no row at all in a table that starts with two empty batches.
        filled = [batch for batch in table.to_batches() if batch.num_rows]
        return spark.createDataFrame(pa.Table.from_batches(filled))

    def unpack(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for chunk in batch.column(0):
                yield from deserialized(chunk.as_buffer()).to_batches()

    chunks = [(serialized(pa.Table.from_batches([b])),) for b in table.to_batches(100_000)]
    packed = spark.createDataFrame(chunks, "chunk binary")
    return packed.mapInArrow(unpack, from_arrow_schema(table.schema))
