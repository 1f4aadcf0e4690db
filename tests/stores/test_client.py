"""The local engine on s3://, with no JVM: its files, and the commit protocol's kills and races."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.request import Request, urlopen

import pyarrow as pa
import pytest

import tempodense
from tempodense.engines.engine import DeltaCommit
from tempodense.engines.local.engine import LocalEngine
from tempodense.engines.local.tables import LocalTable
from tempodense.errors import StorageError
from tempodense.fs import lock, objects
from tempodense.fs.object_errors import StoreError
from tempodense.fs.objects import ObjectFiles
from tests import lakes, writers
from tests.edge_files import rows_in
from tests.iceberg_tables import new_table, upload
from tests.writers import REWRITERS, WRITERS

pytestmark = pytest.mark.stores
AWKWARD = "a b+c%20é#?[x]&=.txt"


def mark_folder(stores, path):
    """Write the marker that S3A writes for a folder."""
    urlopen(Request(f"{stores['s3_endpoint']}/{path[5:]}/", b"", method="PUT")).close()


def test_files_are_written_read_moved_and_deleted(s3):
    files, path = ObjectFiles(s3), f"{s3}/{AWKWARD}/{AWKWARD}"
    assert files.create(path, b"first") and not files.create(path, b"second")
    ranges = [(None, 0), (2, 0), (None, 3), (9, 4), (0, 1), (2, 5), (None, 9)]
    assert [files.read(path, *x) for x in ranges] == [b"first", b"fi", b"st", b"t", b"", b"", b""]
    files.replace(path, b"third!")
    files.move(path, f"{s3}//x/../day1.txt")
    assert [(x.path, x.size) for x in files.walk(s3)] == [(f"{s3}/day1.txt", 6)]
    files.write(f"{s3}/day1.txt.more/large", large := bytes(objects.PART_BYTES + 1))
    files.delete(f"{s3}/day1.txt.more/la")
    assert files.read(f"{s3}/day1.txt.more/large") == large
    for _ in range(2):
        files.delete(s3)
    assert files.stat(s3) is None and files.list(s3) == []
    for use in (files.read, lambda x: files.read(x, 0), lambda x: files.move(x, path)):
        with pytest.raises(FileNotFoundError):
            use(f"{s3}/day1.txt")


def test_markers_are_folders_and_are_deleted_with_them(s3, stores):
    files = ObjectFiles(s3)
    for name in ("", "/full", "/none%20yet", "/none%20yet/at/all"):
        mark_folder(stores, s3 + name)
    for name in ("full/a.csv", "full/_hidden/b.csv", "full.csv", "empty.csv", "full_$folder$"):
        files.write(f"{s3}/{name}", b"1,2\n" if "full" in name and "$" not in name else b"")
    listed = [(x.name, x.is_folder) for x in files.list(s3)]
    assert listed == [("empty.csv", False), ("full", True), ("full.csv", False), ("none yet", True)]
    assert [x.name for x in files.walk(s3)] == ["empty.csv", "a.csv", "full.csv"]
    assert [x.name for x in files.glob(f"{s3}/{{full,no*}}/*")] == ["_hidden", "a.csv", "at"]
    assert [x.name for x in files.glob(f"{s3}/**/?.csv")] == ["b.csv", "a.csv"]
    assert files.stat(f"{s3}/none yet/at/all").is_folder
    files.delete(s3)
    assert not files.exists(s3)


def test_a_file_too_large_to_copy_is_moved_in_parts(s3, monkeypatch):
    files, data = ObjectFiles(s3), bytes(range(256)) * 30_000
    files.write(f"{s3}/a", data)

    def refuse(*_):
        raise StoreError("The specified copy source is larger than the maximum allowable size")

    monkeypatch.setattr(type(files._store), "copy", refuse)
    monkeypatch.setattr(objects, "PART_BYTES", 5 << 18)
    files.move(f"{s3}/a", f"{s3}/b")
    assert files.read(f"{s3}/b") == data and not files.exists(f"{s3}/a")


@pytest.mark.parametrize("kind", [*WRITERS, *REWRITERS])
def test_a_kill_at_any_change_leaves_the_old_or_the_new(s3, kind):
    writers.kill_at_each_change(kind, s3)


def test_a_kill_at_any_change_leaves_checkpoints_that_resume(s3):
    writers.kill_checkpoints_at_each_change(s3)


def test_two_writers_race_50_times(s3):
    turns = {writers.StateWriter: 36, writers.TableAppender: 10, writers.ResultWriter: 4}
    refusals = sum(writers.race(x, f"{s3}/{n}", None, n) for x, n in turns.items())
    assert refusals > 25  # or they did not start together


@pytest.mark.parametrize("kind", WRITERS)
def test_a_writer_that_loses_its_lease_just_before_the_commit_commits_nothing(s3, kind):
    assert writers.lose_the_lease_at(lambda x, y: x == "_put_if" and ".json" in y, kind, s3)


def test_delta_writers_that_share_no_lock_never_take_the_same_version(s3):
    def append(number):
        commit = DeltaCommit(None, set(), {}, {}, "")
        LocalEngine().commit_delta(LocalTable(pa.table({"src": [number], "dst": [9]})), s3, commit)

    append(0)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(append, range(1, 5)))
    assert sorted(rows_in(s3)) == [(str(number), "9") for number in range(5)]
    with pytest.raises(StorageError, match="only Spark opens a Delta table with %"):
        tempodense.ingest(s3, output=f"{s3}%20", format="delta", engine="local")


def test_a_store_that_ignores_conditions_is_reported(s3, monkeypatch, caplog):
    caplog.set_level("INFO", "tempodense")
    with lock.locked(files := ObjectFiles(s3), s3):
        assert not caplog.text
    monkeypatch.setattr(ObjectFiles, "_put_if", lambda self, path, data, _: self.write(path, data))
    with lock.locked(files, s3):
        assert "cannot keep them apart" in caplog.text


@pytest.mark.parametrize("format", ["parquet", "delta"])
def test_troubled_nights(s3, tmp_path, format):
    lakes.troubled_nights(lakes.in_this_process, s3, tmp_path, format, "local", ObjectFiles(s3))


NIGHTS = """
import sys
from tempodense.cli.main import run
from tempodense.fs.objects import ObjectFiles

lake, format, *days = sys.argv[1:]
for number, day in enumerate(days):
    ObjectFiles(lake).write(f"{lake}/in/{number}.csv", open(day, "rb").read())
    table, out = f"{lake}/edges", ["--output", f"{lake}/out", "--overwrite", "--format", format]
    adding = ["--window", "1d", "--append", "--output", table, "--format", format]
    assert run(["ingest", f"{lake}/in", *adding]) == 0
    assert run(["track", table, "--every", "1d", "--state", f"{lake}/state", *out]) == 0
assert run(["report", f"{lake}/out", "--labels", f"{lake}/labels.csv"]) == 0
assert run(["forget", table, "--state", f"{lake}/state", "--members", "n4"]) == 0
assert "pyspark" not in sys.modules
"""


@pytest.mark.parametrize("format", ["parquet", "delta"])
def test_three_nights_with_no_java(s3, tmp_path, format):
    (files := ObjectFiles(s3)).write(f"{s3}/labels.csv", b"n4,Ada Lovelace")
    days = [lakes.night(tmp_path, day) for day in (1, 2, 3)]
    no_java = {"PATH": "", "JAVA_HOME": "", "PYTHONPATH": str(Path(tempodense.__file__).parents[1])}
    command = [sys.executable, "-c", NIGHTS, s3, format, *days]
    subprocess.run(command, env=os.environ | no_java, check=True)

    result = tempodense.load_result(f"{s3}/out", engine="local")
    assert [(x.size, x.edges) for x in result.groups] == [(3, 3), (4, 6), (5, 10)]
    assert (result.engine, result.input["known_files"]) == ("local", 2)
    assert b"Ada Lovelace" in files.read(f"{s3}/out/report.html")
    assert len(rows_in(f"{s3}/edges")) == 15


def test_a_ledger_of_an_earlier_release_knows_its_files_under_another_scheme(s3, monkeypatch):
    def ingest(lake, rows):
        ObjectFiles(s3).write(f"{s3}/in/a.csv", b"src,dst,time\n" + rows)
        options = {"output": f"{lake}/edges", "replace": "files", "engine": "local"}
        return tempodense.ingest(f"{lake}/in", **options)

    with monkeypatch.context() as patch:  # those releases kept the user's spelling
        patch.setattr("tempodense.tools.ingest.inputs.canonical", ObjectFiles.absolute)
        ingest(s3.replace("s3:", "s3a:"), b"a,b,1\nc,d,2\n")
    assert b"s3a://" in ObjectFiles(s3).read(f"{s3}/edges/_tempodense.json")
    assert ingest(s3, b"a,b,1\n").withdrawn == 1


def test_an_iceberg_table_is_read(s3, tmp_path):
    table = new_table(tmp_path, pa.table({"src": [1, 2], "dst": [2, 3]}))
    table.delete("src = 1")
    upload(tmp_path, ObjectFiles(s3), s3)
    assert rows_in(s3) == [("2", "3")]


@pytest.mark.parametrize("format", ["parquet", "csv", "delta"])
def test_generated_input_node_files_and_results_are_all_on_the_store(s3, format):
    files, local = ObjectFiles(s3), {"engine": "local"}
    source = f"{s3}/a b+é#/in" + (".csv" if format == "csv" else "")
    tempodense.generate("forest-fire", nodes=60, snapshots=2, group_size=8, output=source)
    with pytest.raises(StorageError, match="exists"):
        tempodense.generate("forest-fire", nodes=60, snapshots=2, group_size=8, output=source)
    truth = source[:-4] + ".truth.json" if format == "csv" else f"{source}/_truth.json"
    out = f"{s3}/a b+é#/out"
    for _ in range(2):
        found = tempodense.score(
            source, nodes=truth, output=out, format=format, overwrite=True, **local
        )
    planted = json.loads(files.read(truth))["groups"][0]["nodes"]
    stored = tempodense.load_result(out, **local)
    assert set(stored.groups[0].nodes) == set(map(str, planted))
    assert stored.to_arrow("edges") == found.to_arrow("edges")
    assert len(rows_in(f"{out}/edges", src="src", dst="dst")) == found.groups[0].edges


@pytest.mark.parametrize(
    ("bucket", "words"), [("denied", "access to s3://denied"), ("absent", "does not exist")]
)
@pytest.mark.parametrize("flag", ["source", "output", "state"])
def test_a_bucket_that_cannot_be_used_gets_one_line(s3, tmp_path, bucket, words, flag):
    options = {"source": lakes.land(tmp_path, "a.csv", [(1, 2, 3, 4)]), flag: f"s3://{bucket}/a"}
    with pytest.raises(tempodense.TempodenseError, match=words) as refusal:
        tempodense.track(options.pop("source"), every=1, engine="local", **options)
    assert "\n" not in str(refusal.value)
