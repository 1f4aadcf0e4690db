"""A state passes over a file only where that cannot lose a row."""

import uuid

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tempodense
from tempodense import track

pytestmark = pytest.mark.thorough

ROWS = "src long, dst long, time long"
PATH = [(1, 2, 1), (2, 3, 2)]
CLOSING = (1, 3, 3)  # makes a triangle of the path


def table_of(rows):
    return pa.table(list(zip(*rows, strict=True)), ["src", "dst", "time"])


@pytest.fixture
def name(spark):
    """A name in the catalog."""
    yield (name := f"calls_{uuid.uuid4().hex}")
    spark.sql(f"DROP TABLE IF EXISTS {name}")


@pytest.fixture
def night(tmp_path):
    def run(source):
        result = track(source, every=10, epsilon=0, state=tmp_path / "state", engine="spark")
        return result.groups[-1].edges, result.input.get("known_files", 0)

    return run


# Each makes a view of the same file, which has the closing row only if `last` is 3.
VIEWS = {
    "union": lambda rows, local, last: rows.where("time < 3").union(local.where(f"time = {last}")),
    "join": lambda rows, local, last: rows.join(local.where(f"time <= {last}"), "time", "semi"),
    "filter": lambda rows, local, last: rows.where(f"time <= {last}"),
    "limit": lambda rows, local, last: rows.limit(last),
    "aggregate": lambda rows, local, last: rows.distinct().where(f"time <= {last}"),
    "window": lambda rows, local, last: (
        rows.selectExpr("*", "rank() over (partition by 1 order by time) as place")
        .where(f"place <= {last}")
        .drop("place")
    ),
}


@pytest.mark.parametrize("view", VIEWS)
def test_a_view_may_make_new_rows_of_known_files(spark, name, night, view, tmp_path):
    pq.write_table(table_of([*PATH, CLOSING]), tmp_path / "calls.parquet")
    rows = spark.read.parquet(str(tmp_path / "calls.parquet"))
    local = spark.createDataFrame([*PATH, CLOSING], ROWS)
    for last in (2, 3):
        VIEWS[view](rows, local, last).createOrReplaceTempView(name)
        assert night(name) == (last, 0)


def test_a_file_that_grew_behind_the_catalogs_cache_is_read_again(spark, name, night, tmp_path):
    (folder := tmp_path / "calls").mkdir()
    (folder / "log.csv").write_text("1,2,1\n2,3,2\n")
    spark.sql(f"CREATE TABLE {name} ({ROWS}) USING csv LOCATION '{folder}'")
    assert spark.table(name).count() == 2
    (folder / "log.csv").write_text("1,2,1\n2,3,2\n3,2,2\n1,3,3\n")
    assert night(name) == (2, 0)
    spark.catalog.refreshTable(name)
    assert night(name) == (3, 0)


def test_a_delta_table_of_the_catalog_is_read_in_part_unless_cached(spark, name, night, tmp_path):
    from deltalake import write_deltalake

    write_deltalake(tmp_path / "delta", table_of(PATH))
    spark.sql(f"CREATE TABLE {name} USING delta LOCATION '{tmp_path / 'delta'}'")
    assert night(name) == (2, 0)
    write_deltalake(tmp_path / "delta", table_of([CLOSING]), mode="append")
    assert night(name) == (3, 1)
    spark.catalog.cacheTable(name)
    assert night(name) == (3, 0)


def test_rows_that_a_deletion_vector_hid_are_read_once_restored(spark, night, tmp_path):
    path = str(tmp_path / "delta")
    writer = spark.createDataFrame([*PATH, CLOSING], ROWS).coalesce(1).write.format("delta")
    writer.option("delta.enableDeletionVectors", True).save(path)
    spark.sql(f"DELETE FROM delta.`{path}` WHERE time = 3")
    assert night(path) == (2, 0)
    spark.sql(f"RESTORE TABLE delta.`{path}` TO VERSION AS OF 0")
    assert night(path) == (3, 0)


def test_a_view_of_an_edge_table_keeps_the_snapshots_that_no_file_has(spark, name, tmp_path):
    path = str(tmp_path / "edges")
    rows = table_of([(1, 2, 1), (1, 2, 11)])
    tempodense.ingest(rows, window=10, output=path, format="delta", engine="local")
    stored = spark.read.format("delta").load(path)
    other = spark.createDataFrame([(1, 2, 21, "20", "-"), (2, 3, 21, "20", "-")], stored.schema)
    stored.union(other).createOrReplaceTempView(name)
    for first, count in ((10, 3), (20, 2)):
        assert tempodense.read(name, from_=first).frame.count() == count
