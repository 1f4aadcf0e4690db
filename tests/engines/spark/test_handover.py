"""Rows reach tasks unchanged, in batches that Spark measures only where rows may be wide."""

import pyarrow as pa
import pytest
from pyspark import TaskContext

from tempodense.engines.spark.engine import SparkEngine
from tempodense.engines.spark.frames import from_arrow, to_arrow
from tempodense.engines.spark.handover import SPARKS_LIMIT, UNMEASURED, hand_over, handing
from tempodense.engines.spark.pickles import BATCH_BYTES, pack_row, unpack
from tests.edge_files import settings

ROWS = pa.table(
    {
        "src": [0, -1, None, 2**63 - 1, -(2**63)],
        "dst": ["Zoë", "", None, "\0", "x" * 100_000],
        "snapshot": pa.array([None, 1, -2, 2**31 - 1, 0], pa.int32()),
    }
)


def handed(frame):
    """Return the rows that tasks get, and the limits on their batches."""

    def task(tables):
        rows = [row for table in tables for row in table.to_pylist()]
        yield pack_row(0, (rows, TaskContext.get().getLocalProperty(BATCH_BYTES)))

    result = hand_over(frame, task)
    with handing(result):
        found = list(unpack(to_arrow(result).to_batches()))
    return [row for rows, _ in found for row in rows], {limit for _, limit in found}


def test_narrow_rows_come_unmeasured_and_as_they_do_otherwise(spark):
    frame = from_arrow(spark, ROWS).coalesce(1)
    assert handed(frame) == (ROWS.to_pylist(), {UNMEASURED})
    assert spark.sparkContext.getLocalProperty(BATCH_BYTES) is None
    with settings(spark, {BATCH_BYTES: "100"}):  # the user's own limit holds
        assert handed(frame) == (ROWS.to_pylist(), {"100"})


def test_lines_of_any_length_keep_sparks_limit(spark):
    lines = spark.range(1, numPartitions=1).selectExpr("cast('a b' as binary) as line")
    assert handed(lines) == ([{"line": b"a b"}], {SPARKS_LIMIT})


@pytest.mark.thorough
def test_the_summaries_of_many_partitions_are_all_merged(spark):
    frame = spark.range(100, numPartitions=20)
    with SparkEngine(spark, driver_edges=0) as engine:
        staging = engine._staged(lambda x: hand_over(frame, x), lambda x: (None, len(x)), sum)
        with staging as staged:
            assert (staged.summary, staged.partitions) == (100, 20)
