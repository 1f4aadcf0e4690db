"""The nightly job of docs/scheduling.md on each store, and what goes wrong on a first night."""

import io
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

import tempodense
from tempodense.cli.main import run
from tempodense.fs.objects import ObjectFiles
from tests.edge_files import engine_of, written
from tests.iceberg_tables import new_table, upload
from tests.lakes import night

pytestmark = pytest.mark.stores


# On S3, Spark has a night of each format in the next test.
@pytest.mark.parametrize(
    ("root", "format"), [("local", "delta"), ("hdfs", "parquet")], indirect=["root"]
)
def test_three_nights(spark, root, tmp_path, format):
    table, out, files = f"{root}/edges", f"{root}/out", engine_of(spark).files(root)
    for day in (1, 2, 3):
        adding = ["--window", "1d", "--append", "--output", table, "--format", format]
        assert run(["ingest", night(tmp_path, day), *adding]) == 0
        writing = ["--state", f"{root}/state", "--output", out, "--overwrite", "--format", format]
        assert run(["track", table, "--every", "1d", *writing]) == 0
    assert run(["report", out, "--labels", str(written(tmp_path, "n4,Ada Lovelace"))]) == 0

    result = tempodense.load_result(out)
    assert [(x.size, x.edges) for x in result.groups] == [(3, 3), (4, 6), (5, 10)]
    assert len(result.to_arrow("edges")) == 19 and result.details["state"]["new_events"] == 10
    assert result.input["known_files"] == 2
    assert b"Ada Lovelace" in files.read(f"{out}/report.html")
    plain = spark.read.format(format)
    assert (plain.load(table).count(), plain.load(f"{out}/edges").count()) == (19, 19)
    (members,) = files.walk(f"{out}/members")
    assert len(pd.read_parquet(io.BytesIO(files.read(members.path)))) == 12
    if format == "parquet":
        assert run(["ingest", night(tmp_path, 1), "--overwrite", "--output", table]) == 0
        assert spark.read.parquet(table).count() == 3


@pytest.mark.parametrize(
    ("format", "schemes"),
    [("parquet", ["s3", "s3", "s3n"]), ("delta", ["s3a", "s3", "s3"])],
)
def test_each_engine_continues_what_the_other_stored(spark, s3, tmp_path, format, schemes):
    """Each night finds the earlier files known, however it spells the scheme."""
    engines = ["local", "spark", "local"] if format == "parquet" else ["spark", "local", "spark"]
    for day, (engine, scheme) in enumerate(zip(engines, schemes, strict=True), 1):
        lake, options = s3.replace("s3", scheme, 1), {"engine": engine, "format": format}
        ObjectFiles(s3).write(f"{s3}/in/{day}.csv", Path(night(tmp_path, day)).read_bytes())
        table, state = f"{lake}/edges", f"{lake}/state"
        done = tempodense.ingest(f"{lake}/in", window="1d", append=True, output=table, **options)
        writing = {"state": state, "output": f"{lake}/out", "overwrite": True}
        result = tempodense.track(table, every="1d", **writing, **options)
        assert done.known_files == result.input.get("known_files", 0) == day - 1
    for engine in ("local", "spark"):
        stored = tempodense.load_result(f"{s3}/out", engine=engine)
        assert [(x.size, x.edges) for x in stored.groups] == [(3, 3), (4, 6), (5, 10)]
        assert len(stored.to_arrow("edges")) == 19
    plain, lake = spark.read.format(format), s3.replace("s3:", "s3a:")
    assert (plain.load(f"{lake}/edges").count(), plain.load(f"{lake}/out/edges").count()) == (
        19,
        19,
    )


@pytest.mark.parametrize("root", ["s3a", "hdfs"], indirect=True)
def test_an_iceberg_table_is_read_on_each_store(spark, root, tmp_path):
    table = new_table(tmp_path / "t", pa.table({"src": [1, 2, 3], "dst": [2, 3, 1]}))
    table.delete("src = 3")
    upload(tmp_path / "t", engine_of(spark).files(root), root)
    found = tempodense.densest(root, engine="spark", driver_edges=0)
    assert (found.groups[0].size, found.groups[0].edges) == (3, 2)


@pytest.mark.parametrize(
    ("bucket", "words"), [("denied", "Access to s3a://denied"), ("absent", "does not exist")]
)
@pytest.mark.parametrize("flag", [None, "--output", "--state"])
def test_a_bucket_that_cannot_be_used_gets_one_line(spark, tmp_path, bucket, words, flag):
    path = f"s3a://{bucket}/folder"
    source, options = (night(tmp_path, 1), {flag[2:]: path}) if flag else (path, {})
    with pytest.raises(tempodense.StorageError, match=words) as refusal:
        tempodense.track(source, every="1d", **options)
    assert "\n" not in str(refusal.value) and "Exception" not in str(refusal.value)


def test_hdfs_denies_another_user_in_one_line_and_lets_them_read(spark, stores, tmp_path):
    root = f"{stores['hdfs']}/{tmp_path.name}-{id(tmp_path)}"
    files = engine_of(spark).files(root)
    files.write(f"{root}/edges.csv", b"1,2\n")
    shared = files._fs
    files._fs = files._hadoop.fs.FileSystem.newInstance(shared.getUri(), shared.getConf(), "guest")
    assert not files.exists(f"{root}/edges.csv/_delta_log")
    with pytest.raises(tempodense.StorageError, match=r"^Access to hdfs:\S+ is denied"):
        files.write(f"{root}/more.csv", b"")
    files._fs.close()
