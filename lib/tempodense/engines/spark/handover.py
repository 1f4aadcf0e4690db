"""Hand the rows of a DataFrame from the JVM to Python tasks, as Arrow tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import pyarrow as pa
from pyspark.sql import DataFrame

from tempodense.engines.spark.pickles import TAGGED

Task = Callable[[Iterator[pa.Table]], Iterator[pa.RecordBatch]]


def hand_over(frame: DataFrame, task: Task) -> DataFrame:
    """Return the `TAGGED` rows that `task` makes of each partition of `frame`."""
    return frame.mapInArrow(lambda batches: task(map(pa.table, batches)), TAGGED)
