"""Tasks that open files themselves give what the JVM's reader gives, and the run says which ran."""

import datetime
import logging
import math
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark.cloudpickle import dumps

from tempodense.engines.spark import file_tasks
from tempodense.engines.spark.engine import SparkEngine
from tempodense.engines.spark.frames import to_arrow
from tempodense.engines.spark.scans.plans import file_query
from tempodense.engines.spark.workspace import Workspace
from tempodense.errors import InputError, UsageError
from tempodense.fs.files import NeedsJvm
from tempodense.input.sources import columnar
from tempodense.input.sources.delta import delta_table
from tempodense.input.sources.query import query_readers
from tempodense.options.input import InputOptions
from tempodense.pipeline.read import read_edges
from tests.edge_files import BY_JVM, both_readers_agree, settings, staged_rows
from tests.lake_formats import calls, write_delta, write_orc, write_parquet, write_text

thorough = pytest.mark.thorough


@pytest.mark.parametrize(
    "write",
    [
        write_parquet,
        *(pytest.param(x, marks=thorough) for x in (write_orc, write_delta, write_text)),
    ],
)
def test_both_readers_agree(spark, tmp_path, caplog, write):
    write(tmp_path)
    rows = both_readers_agree(spark, tmp_path, caplog, weight="usd", where="usd > 0.1")
    assert 300 < len(rows) < 370


@thorough
def test_both_readers_agree_on_files_whose_footers_wait(spark, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(columnar, "SAMPLED_FILES", 1)
    monkeypatch.setattr(columnar, "FEW_ROWS", 0)
    monkeypatch.setattr(file_tasks, "INLINE_BYTES", 0)
    write_parquet(tmp_path)
    assert len(both_readers_agree(spark, tmp_path, caplog)) == 370


@thorough
def test_both_readers_leave_out_the_same_partitions_of_a_delta_table(spark, tmp_path):
    write_delta(tmp_path)
    with SparkEngine(spark) as engine:
        table = delta_table(engine, engine.files(str(tmp_path)), str(tmp_path))
        rows = table.partitions("snapshot", "50%".__eq__).rows({"src": 0})
        write_delta(tmp_path)  # both readers keep to the version that was opened
        assert len(engine.open(rows.scan).head(999)) == sum(x.rows for x in rows.readers) == 70


@thorough
def test_a_file_that_executors_cannot_open_is_named(spark, tmp_path):
    write_parquet(tmp_path)
    with SparkEngine(spark, driver_edges=0) as engine:
        edges = read_edges(engine, tmp_path, InputOptions())
        (tmp_path / "snapshot=2/a.parquet").unlink()
        with pytest.raises(InputError, match=r"cannot open .*snapshot=2/a\.parquet"):
            staged_rows(engine, edges)


def test_an_unknown_reader_is_refused(spark, tmp_path):
    write_parquet(tmp_path)
    with settings(spark, dict.fromkeys(BY_JVM, "arrow")), SparkEngine(spark) as engine:
        edges = read_edges(engine, tmp_path, InputOptions())
        with pytest.raises(UsageError, match="auto or jvm"):
            staged_rows(engine, edges)


@pytest.fixture(scope="module")
def odd_values(spark, tmp_path_factory):
    """A DataFrame over partitioned files, with nulls and awkward values of every type."""
    folder, rng, size = tmp_path_factory.mktemp("odd"), np.random.default_rng(0), 120

    def drawn(values, kind=None):
        return pa.array([*values, None], kind).take(rng.integers(len(values) + 1, size=size))

    for number, part in enumerate(["007", "12", "__HIVE_DEFAULT_PARTITION__"]):
        days = [datetime.date(2024, 3, day) for day in (1, 2, 3)]
        moments = [datetime.datetime(2024, 3, 1, hour) for hour in (0, 12, 23)]
        columns = {
            "id": np.arange(size) + size * number,
            "a": drawn([-(2**63), -7, 0, 3, 2**63 - 1]),
            "small": drawn([-7, 0, 3], pa.int8()),
            "x": drawn([-0.0, 0.0, 0.1, math.inf, math.nan]),
            "y": drawn([0.0, 0.1, math.nan], pa.float32()),
            "name": drawn(["", "ann", "Ann", "anna", "é", "😀", "\uffff"]),
            "flag": drawn([True, False]),
            "usd": drawn([Decimal("0.00"), Decimal("-1.50"), Decimal("12.25")]),
            "day": drawn(days),
            "at": drawn(moments, pa.timestamp("ms", "UTC")),
            "wall": drawn(moments, pa.timestamp("us")),
        }
        if number == 2:
            del columns["name"]
        (place := folder / f"part={part}/city=a%2Fb c{number % 2}").mkdir(parents=True)
        pq.write_table(pa.table(columns), place / "a.parquet", row_group_size=25)
    return spark.read.parquet(str(folder))


def by_arrow(spark, frame):
    readers, _ = query_readers(file_query(frame, SparkEngine(spark).files))
    tables = [piece.read() for reader in readers for piece in reader.pieces()]
    return [row for table in tables for row in table.to_pylist()]


CONDITIONS = [
    "a != small",
    "not (a > 0 and x < 0.1)",
    "not (small in (0, 3)) or flag",
    f"id in ({', '.join(map(str, range(0, 300, 7)))})",
    "a % 2 = -1",
    "x >= y",
    "not (x = y)",
    "x <= 0",
    "x > 5",
    "y = cast(0.1 as float)",
    "x <=> y",
    "not (name <=> 'ann')",
    "name > '\uffff' or name is null",
    "name like 'an%' and not name like '%a' or name like '%é%'",
    "usd >= 0",
    "a > 0.5d",
    "id >= 50 and id < 76",
    "id = 149 or id = 150",
    "day > '2024-03-01'",
    "at < timestamp '2024-03-01 12:00:00.001Z'",
    "wall = timestamp_ntz '2024-03-01 12:00:00'",
    "abs(part) = 7 and city like 'a/%'",
    "part = 12 or small = 3",
    "part is null",
]


def test_a_filter_keeps_the_rows_that_spark_keeps(spark, odd_values):
    verdicts = to_arrow(odd_values.selectExpr("id", *(f"({x}) is true" for x in CONDITIONS)))
    for condition, passes in zip(CONDITIONS, verdicts.columns[1:], strict=True):
        expected = sorted(verdicts["id"].filter(passes).to_pylist())
        found = by_arrow(spark, odd_values.where(condition).select("id"))
        assert sorted(row["id"] for row in found) == expected, condition
        assert 0 < len(expected) < len(verdicts), condition


def test_columns_have_the_values_that_spark_gives(spark, odd_values):
    casts = [f"cast({x} as string) as {x}_text" for x in ("a", "flag", "usd", "part")]
    frame = odd_values.selectExpr("*", "cast(small as bigint) as wide", *casts)
    found = sorted(by_arrow(spark, frame), key=lambda row: row["id"])
    expected = to_arrow(frame).sort_by("id")
    assert repr(pa.Table.from_pylist(found, expected.schema).to_pylist()) == repr(
        expected.to_pylist()
    )


def test_spark_prunes_partitions_and_arrow_row_groups(spark, odd_values):
    frame = odd_values.where("part = 7 and id >= 50 and id < 75").select("id")
    readers, rows = query_readers(file_query(frame, SparkEngine(spark).files))
    assert (len(readers), rows) == (1, 25)


def test_any_other_query_is_left_to_the_jvm(spark, odd_values):
    reasons = {
        "Join": odd_values.join(odd_values.select("id"), "id"),
        "Limit": odd_values.limit(3),
        "rand": odd_values.where("rand() < 0.5"),
        "lower": odd_values.selectExpr("lower(name)"),
        "cast": odd_values.selectExpr("cast(x as string)"),
        "computes in": odd_values.where("(a in (3, null)) is null"),
        "Spark computes": odd_values.select("_metadata.file_name"),
        "9999": odd_values.where("day < date '+20000-01-01'"),
        "constant": odd_values.selectExpr("id", "1"),
    }
    for reason, frame in reasons.items():
        with pytest.raises(NeedsJvm, match=reason):
            by_arrow(spark, frame)


@thorough
@pytest.mark.parametrize("format", ["parquet", "delta"])
def test_both_readers_agree_on_a_filtered_dataframe(spark, tmp_path, caplog, format):
    if format == "delta":
        write_delta(tmp_path)
    else:
        pq.write_table(calls(370), tmp_path / "a.parquet", row_group_size=40)
    frame = spark.read.load(str(tmp_path), format).withColumnRenamed("usd", "amount")
    rows = both_readers_agree(spark, frame.where("src != 3"), caplog, weight="amount")
    assert 300 < len(rows) < 370


@thorough
def test_the_jvm_takes_over_from_the_driver_where_spark_skips_damaged_files(spark, tmp_path):
    pq.write_table(calls(70), tmp_path / "a.parquet")
    (tmp_path / "b.parquet").write_bytes(b"PAR1 and no more")
    schema = "src long, dst string"
    frame = spark.read.load(str(tmp_path), "parquet", schema, ignoreCorruptFiles="true")
    with SparkEngine(spark) as engine:
        assert len(staged_rows(engine, read_edges(engine, frame, InputOptions()))) == 70


def test_a_large_task_travels_apart_from_the_stores(spark, tmp_path, monkeypatch):
    """PySpark would write a function of over a megabyte to disk, with the stores' credentials."""
    write_parquet(tmp_path)
    with SparkEngine(spark) as engine:
        readers = read_edges(engine, tmp_path, InputOptions()).unread.readers
    workspace, names = Workspace(spark), bytes(2 << 20)
    monkeypatch.setattr(workspace, "map_numbers", lambda count, run: dumps(run))
    assert len(file_tasks.read_in_tasks(workspace, readers, lambda tables: names)) < 100_000
    spark.sparkContext._pickled_broadcast_vars.clear()


@thorough
def test_the_jvm_takes_over_from_a_task_that_cannot_read_a_file(spark, tmp_path, caplog):
    days = [datetime.date(1500, 1, 1), datetime.date(2024, 1, 1)]
    frame = spark.createDataFrame([(1, 2, day) for day in days], "src long, dst long, time date")
    with settings(spark, {"spark.sql.parquet.datetimeRebaseModeInWrite": "LEGACY"}):
        frame.coalesce(1).write.parquet(str(tmp_path / "old"))
    old = spark.read.parquet(str(tmp_path / "old")).where("time != '1500-01-01'")
    with caplog.at_level(logging.INFO, "tempodense"), SparkEngine(spark, driver_edges=0) as engine:
        assert len(staged_rows(engine, read_edges(engine, old, InputOptions()))) == 1
    assert "JVM reads the rows, because" in caplog.text and "before 1582" in caplog.text
