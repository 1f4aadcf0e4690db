"""Other people's tables on each store, and a command that is given the store by its flags."""

import json
import logging
import os
import subprocess
import sys
import urllib.request
import uuid
import zlib
from datetime import datetime, timezone

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tempodense
from tempodense.engines.spark import file_tasks
from tempodense.engines.spark.engine import SparkEngine
from tempodense.engines.spark.frames import to_arrow
from tempodense.fs.objects import ObjectFiles
from tempodense.options.input import InputOptions
from tempodense.pipeline.read import read_edges
from tempodense.results.tables import EDGES
from tempodense.storage.result_tables import open_table
from tests.edge_files import both_readers_agree, rows_in, settings, staged_rows, written
from tests.lake_formats import write_delta, write_orc, write_parquet, write_text

pytestmark = pytest.mark.stores


def uploaded(spark, write, folder, root):
    folder.mkdir()
    write(folder)
    files = SparkEngine(spark).files(root)
    for path in filter(os.path.isfile, folder.rglob("*")):
        files.write(f"{root}/{path.relative_to(folder)}", path.read_bytes())
    return root


@pytest.mark.parametrize("root", ["s3a", "hdfs"], indirect=True)
def test_tasks_read_each_format_as_the_jvm_does(spark, root, tmp_path, caplog):
    for write in (write_parquet, write_orc, write_text, write_delta):
        name = write.__name__
        path = uploaded(spark, write, tmp_path / name, f"{root}/{name} a+b")
        assert len(rows := both_readers_agree(spark, path, caplog)) == 370, name
    frame = spark.read.load(path, "delta").where("src != 3")
    assert both_readers_agree(spark, frame, caplog) == [row for row in rows if row[0] != "3"]


@pytest.mark.parametrize("root", ["s3a"], indirect=True)
def test_the_jvm_reads_what_executors_are_denied(spark, root, tmp_path, caplog, monkeypatch):
    """The lists of files, which Spark may write to disk, hold no secret either."""
    path, sent = uploaded(spark, write_parquet, tmp_path / "calls", root), []
    pickled = file_tasks._pickled
    monkeypatch.setattr(file_tasks, "_pickled", lambda *x: sent.append(pickled(*x)) or sent[-1])
    monkeypatch.setattr(
        ObjectFiles, "__reduce__", lambda x: (ObjectFiles, ("s3a://denied", x.storage_options()))
    )
    with caplog.at_level(logging.INFO, "tempodense"), SparkEngine(spark, driver_edges=0) as engine:
        assert len(staged_rows(engine, read_edges(engine, path, InputOptions()))) == 370
    assert "JVM reads the rows, because an executor cannot open the files" in caplog.text
    lists = b"".join(map(zlib.decompress, sent))
    assert b"a.parquet" in lists and b"dummy-" not in lists and "dummy-" not in caplog.text


def delta_with_deleted_rows(spark, path, **properties):
    rows = [(1, 2, "a"), (2, 3, "a"), (1, 3, "a"), (8, 9, "b")]
    frame = spark.createDataFrame(rows, "src long, dst long, snapshot string").coalesce(1)
    writer = frame.write.format("delta").partitionBy("snapshot")
    writer.options(**properties).save(path)
    spark.sql(f"DELETE FROM delta.`{path}` WHERE src = 8")


def test_a_part_of_a_delta_table_is_refused(spark, root):
    delta_with_deleted_rows(spark, root)
    assert len(rows_in(root, spark)) == 3
    for part in ("snapshot=b", "*/*.parquet"):
        with pytest.raises(tempodense.InputError, match=f"Delta table .*{root[-32:]},"):
            rows_in(f"{root}/{part}", spark)


def parquet_bytes(**columns):
    pq.write_table(pa.table(columns), data := pa.BufferOutputStream())
    return data.getvalue().to_pybytes()


def test_uncommitted_files_are_left_out_and_partitions_are_utf_8(spark, root):
    files = SparkEngine(spark).files(root)
    for number, city in enumerate(("Z%C3%BCrich", "Bern")):
        contents = {
            "part-0-tid-1-a.parquet": parquet_bytes(src=[number], dst=[9]),
            "part-0-tid-2-a.parquet": parquet_bytes(src=[7], dst=[9]),
            "more.parquet._COPYING_": b"PAR1",
            "_started_2": b"",
            "_committed_1": b'{"added": ["part-0-tid-1-a.parquet"], "removed": []}',
        }
        for name, data in contents.items():
            files.write(f"{root}/snapshot={city}/{name}", data)
    files.write(f"{root}/_temporary/a.parquet", parquet_bytes(src=[8], dst=[9]))
    for path in (root, f"{root}/*/*"):
        assert sorted(rows_in(path, spark)) == [("0", "9", "Zürich"), ("1", "9", "Bern")]


def test_credentials_for_one_prefix_are_enough(spark, stores):
    def put(key, data=b""):
        headers = {"Content-Type": "application/octet-stream"}
        url = f"{stores['s3_endpoint']}/{bucket}{key}"
        urllib.request.urlopen(urllib.request.Request(url, data, headers, method="PUT")).close()

    bucket = f"limited-{uuid.uuid4().hex}"
    put("")
    for day in "12":
        put(f"/calls/snapshot={day}/a.parquet", parquet_bytes(src=[1], dst=[2]))
    rule = {"Principal": "*", "Action": "s3:*"}
    inside = f"arn:aws:s3:::{bucket}/calls/snapshot=*"
    outside = [
        f"arn:aws:s3:::{bucket}/{key}" for key in ("_*", "calls", "calls/_*", "calls/.hoodie")
    ]
    rules = [
        rule | {"Effect": "Allow", "Resource": inside},
        *(rule | {"Effect": "Deny", "Resource": each} for each in outside),
    ]
    put("?policy", json.dumps({"Version": "2012-10-17", "Statement": rules}).encode())
    table = f"s3a://{bucket}/calls"
    with pytest.raises(tempodense.StorageError, match="denied"):
        SparkEngine(spark).files(table).exists(f"{table}/_delta_log")
    assert rows_in(f"{table}/snapshot=1", spark) == [("1", "2", "1")]
    days = [f"{table}/snapshot={day}" for day in "12"]
    assert sorted(rows_in(days, spark)) == [("1", "2", "1"), ("1", "2", "2")]


def test_parquet_files_with_different_time_units(spark, root):
    files = SparkEngine(spark).files(root)
    for unit in ("ms", "ns", "us"):
        time = pa.array([datetime(2021, 3, 25, 12)], pa.timestamp(unit))
        files.write(f"{root}/{unit}.parquet", parquet_bytes(src=[1], dst=[2], time=time))
    assert rows_in(root, spark) == [("1", "2", "2021-03-25T12:00:00Z")] * 3


def test_a_remote_delta_table_with_its_key_in_a_flag(spark, stores, tmp_path):
    """The command's own Spark learns that it needs the Delta jar, and logs no secret."""
    table, log = f"{stores['s3a']}/{tmp_path.name}-{os.getpid()}", tmp_path / "events"
    delta_with_deleted_rows(spark, table, **{"delta.enableDeletionVectors": "true"})
    log.mkdir()
    conf = {
        "spark.hadoop.fs.s3a.secret.key": "hunter2",
        "spark.hadoop.fs.azure.account.key.lake": "hunter3",
        "spark.eventLog.enabled": "true",
        "spark.eventLog.compress": "false",
        "spark.eventLog.dir": log.as_uri(),
    }
    words = ["densest", table, "--json", "--output", str(tmp_path / "out")]
    words += [word for pair in conf.items() for word in ("--conf", "=".join(pair))]
    done = subprocess.run([sys.executable, "-m", "tempodense", *words], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert json.loads(done.stdout)["input"]["nodes"] == 3
    kept = [x.read_bytes() for x in tmp_path.rglob("*") if x.is_file()]
    assert any(b"account.key.lake" in data for data in kept)
    assert not any(b"hunter" in data for data in (*kept, done.stdout, done.stderr))


def test_a_session_whose_timestamps_have_no_zone_shifts_no_time(spark, tmp_path):
    text = written(tmp_path, "src,dst,time\n1,2,2021-03-25T12:00:00Z\n")
    theirs = {
        "spark.sql.timestampType": "TIMESTAMP_NTZ",
        "spark.sql.session.timeZone": "Asia/Tokyo",
    }
    expected = [("1", "2", "2021-03-25T12:00:00Z")]
    with settings(spark, theirs):
        for format in ("parquet", "delta"):
            for append in (False, True):
                tempodense.ingest(
                    text, output=tmp_path / format, format=format, append=append, engine="spark"
                )
            assert rows_in(tmp_path / format, spark) == expected
        assert to_arrow(tempodense.read(text).frame)["time"].to_pylist() == [
            datetime(2021, 3, 25, 12, tzinfo=timezone.utc)
        ]
    assert rows_in(tmp_path / "parquet") == rows_in(tmp_path / "delta") == expected


def test_delta_tables_with_column_mapping_or_deletion_vectors(spark, tmp_path):
    rows = [(a, b, day) for day in "xyz" for a, b in ((1, 2), (2, 3), (1, 3), (3, 4))]
    edges = pa.table(list(zip(*rows, strict=True)), ["src", "dst", "snapshot"])
    defaults = {
        "spark.databricks.delta.properties.defaults.columnMapping.mode": "name",
        "spark.databricks.delta.properties.defaults.enableDeletionVectors": "true",
    }
    table, out = tmp_path / "table", tmp_path / "out"
    with settings(spark, defaults):
        tempodense.ingest(edges, output=table, format="delta", engine="spark")
        spark.sql(f"DELETE FROM delta.`{table}` WHERE dst = '4'")
        result = tempodense.bff(
            table, from_="y", to="z", output=out, format="delta", driver_edges=0
        )
    assert result.input["snapshots"] == 2 and result.input["nodes"] == 3
    loaded = tempodense.load_result(out)
    assert loaded.groups == result.groups
    assert sorted(loaded.to_arrow("edges")["dst"].to_pylist()) == ["2", "3", "3"]
    files = SparkEngine(spark).files(str(out))
    pairs = open_table(files, list(files.walk(f"{out}/edges")), EDGES, is_local=False).frame()
    assert sorted(pairs.select("src", "dst").collect()) == [("1", "2"), ("1", "3"), ("2", "3")]
    with pytest.raises(tempodense.InputError, match="columnMapping, deletionVectors"):
        tempodense.bff(table, engine="local")
