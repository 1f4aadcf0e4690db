"""Folders whose log says which files count: a part of one is never read as plain files."""

import json
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake

import tempodense
from tempodense.engines.local.engine import LocalEngine
from tempodense.errors import InputError, StorageError
from tempodense.fs.files import LocalFiles
from tests.edge_files import Read, rows_in, written

EDGES = pa.table({"src": [1, 2], "dst": [2, 3], "snapshot": ["a", "b"]})


@pytest.mark.parametrize("part", ["snapshot=a", "*", "*/*.parquet", "snapshot=[ab]", "..", "file"])
def test_a_part_of_a_delta_table_is_refused_and_its_root_named(tmp_path, part):
    root = tmp_path / "lake/calls"
    write_deltalake(root, EDGES, partition_by=["snapshot"])
    write_deltalake(root, EDGES[1:], partition_by=["snapshot"], mode="overwrite")
    path = next(root.glob("snapshot=a/*")) if part == "file" else root / part
    with pytest.raises(InputError, match=f"Delta table {root},"):
        Read(path)
    assert rows_in(root) == [("2", "3", "b")]


def test_a_link_into_a_delta_table_and_a_uri_are_refused_too(session, tmp_path):
    write_deltalake(tmp_path / "calls", EDGES, partition_by=["snapshot"])
    (tmp_path / "link").symlink_to(tmp_path / "calls/snapshot=a")
    for path in (tmp_path / "link", tmp_path.as_uri() + "/calls/snapshot=a"):
        with pytest.raises(InputError, match=f"Delta table .*{tmp_path}/calls,"):
            Read(path, session)


@pytest.mark.parametrize(
    ("kind", "marker"),
    [("Iceberg", "metadata/v1.metadata.json"), ("Hudi", ".hoodie/hoodie.properties")],
)
@pytest.mark.parametrize("part", ["", "data", "data/day=1", "data/*/*.parquet"])
def test_iceberg_and_hudi_folders_are_never_read_as_plain_files(tmp_path, kind, marker, part):
    written(tmp_path, "{}", marker)
    (tmp_path / "data/day=1").mkdir(parents=True)
    pq.write_table(EDGES, tmp_path / "data/day=1/a.parquet")
    cure = "catalog" if kind == "Hudi" or not part else "own path"
    with pytest.raises(InputError, match=f"{kind} table {tmp_path}[, ].* {cure}"):
        Read(tmp_path / part)


def test_folders_that_are_only_named_like_icebergs_are_read(tmp_path):
    written(tmp_path, "", "metadata/notes.txt")
    (tmp_path / "data").mkdir()
    pq.write_table(EDGES, tmp_path / "data/a.parquet")
    assert len(rows_in(tmp_path / "data")) == 2


def test_only_the_files_that_a_streaming_sink_has_committed_count(spark, tmp_path):
    (tmp_path / "in").mkdir()
    pq.write_table(EDGES, tmp_path / "in/a.parquet")
    sink = tmp_path / "the sink"
    stream = spark.readStream.schema("src long, dst long, snapshot string").parquet(
        str(tmp_path / "in")
    )
    writer = stream.writeStream.partitionBy("snapshot").trigger(availableNow=True)
    writer.start(str(sink), "parquet", checkpointLocation=str(tmp_path / "at")).awaitTermination()
    pq.write_table(pa.table({"src": [8], "dst": [9]}), sink / "snapshot=a/part-failed.parquet")
    assert spark.read.parquet(str(sink)).count() == 2
    for session in (None, spark):
        for path in (sink, sink / "*/*.parquet"):
            assert sorted(rows_in(path, session)) == [("1", "2", "a"), ("2", "3", "b")]
    assert [row[:2] for row in rows_in(sink / "snapshot=a")] == [("1", "2")]


def test_a_sinks_log_is_read_from_its_last_compaction_and_must_be_whole(tmp_path):
    def batch(name, *files):
        lines = [json.dumps({"path": f"s3a://moved/{x}", "action": "add"}) for x in files]
        written(tmp_path, "\n".join(["v1", *lines]), f"_spark_metadata/{name}")

    for number, name in enumerate("abcd"):
        written(tmp_path, f"{number} 9\n", f"{name}.csv")
    batch("8", "a.csv")
    batch("9.compact", "b.csv")
    batch("10", "c.csv")
    assert rows_in(tmp_path) == [("1", "9"), ("2", "9")]
    batch("12", "d.csv")
    with pytest.raises(InputError, match="Batch 11 of the streaming sink's log"):
        Read(tmp_path)


def test_a_glob_in_an_edge_table_leaves_out_what_was_never_committed(tmp_path):
    tempodense.ingest(EDGES.append_column("time", [[1, 2]]), output=tmp_path / "kept")
    tempodense.ingest(
        pa.table({"src": [8], "dst": [9], "time": [1], "snapshot": ["a"]}), output=tmp_path / "x"
    )
    shutil.copy(next(tmp_path.glob("x/snapshot=a/*.parquet")), tmp_path / "kept/snapshot=a")
    assert sorted(row[0] for row in rows_in(tmp_path / "kept/*/*.parquet")) == ["1", "2"]


def sources_and_warning(path, session=None):
    read = Read(path, session, src="src", dst="dst")
    return sorted(row[0] for row in read.rows), " ".join(read.found.findings.warnings)


def edge(folder, name, src):
    return written(folder, f"src,dst\n{src},z\n", name)


def databricks_folder(folder):
    """Of its files, those of the sources `kept` and `old` count."""

    def commit(job, added=(), removed=()):
        written(folder, json.dumps({"added": added, "removed": removed}), f"_committed_{job}")

    jobs = {"old": 1, "replaced": 2, "kept": 3, "retried": 3, "running": 4, "committing": 5}
    names = {src: f"part-00000-tid-{job}-{src}-c000.csv" for src, job in jobs.items()}
    for src, name in names.items():
        edge(folder, name, src)
    edge(folder, "foreign.csv", "foreign")
    for marker in ("_started_3", "_started_4", "_started_5", "_committed_5"):
        written(folder, "", marker)
    commit(2, [names["replaced"]])
    commit(3, [names["kept"]], [names["replaced"], "foreign.csv"])
    commit("vacuum77", removed=["_committed_1"])


@pytest.mark.parametrize("part", ["", "day=1", "*", "*/*.csv", "**", "by the shell"])
def test_only_the_files_that_databricks_has_committed_count(tmp_path, part):
    databricks_folder(tmp_path / "day=1")
    path = list(tmp_path.glob("*/*.csv")) if part == "by the shell" else tmp_path / part
    sources, warning = sources_and_warning(path)
    assert sources == ["kept", "old"]
    assert all(x in warning for x in ("replaced", "retried", "running", "committing", "foreign"))


def test_a_damaged_commit_marker_or_no_committed_file_is_refused(tmp_path):
    edge(tmp_path, "part-00000-tid-1-a.csv", "a")
    written(tmp_path, "", "_started_1")
    with pytest.raises(InputError, match=r"no file to read.*tid-1-a.*not committed"):
        Read(tmp_path)
    written(tmp_path, '{"added": ["part', "_committed_1")
    with pytest.raises(InputError, match="_committed_1 cannot be read"):
        Read(tmp_path)


@pytest.mark.parametrize("suffix", ["._COPYING_", ".tmp", ".part", "_.gstmp", ".6eDcA3f1"])
def test_an_unfinished_upload_is_left_out_with_a_warning(tmp_path, suffix):
    whole = [edge(tmp_path, "day=1/a.csv", "a"), edge(tmp_path, "day=1/b.csv.20240301", "b")]
    upload = edge(tmp_path, f"day=2/c.csv{suffix}", "c")
    for path in (tmp_path, tmp_path / "*/*", [*whole, upload]):
        sources, warning = sources_and_warning(path)
        assert sources == ["a", "b"] and f"Left out {upload}: " in warning
    with pytest.raises(InputError, match="has not finished"):
        Read(upload.parent)
    assert sources_and_warning(upload) == (["c"], "")


@pytest.mark.thorough
def test_spark_reads_an_upload_that_is_asked_for_by_name(spark, tmp_path):
    assert sources_and_warning(edge(tmp_path, "a.csv._COPYING_", "a"), spark) == (["a"], "")


def test_no_wildcard_leads_into_a_hidden_folder(tmp_path):
    root = tmp_path / "_lake"
    edge(root, "day/a.csv", "a")
    attempt = edge(root, "_temporary/b.csv", "b")
    for part in ("", "*", "*/*.csv", "**/*.csv"):
        sources, warning = sources_and_warning(root / part)
        assert sources == ["a"] and f"Left out {attempt.parent}" in warning
    for part in ("_temporary/*", "_temp*/*"):
        assert sources_and_warning(root / part)[0] == ["b"]


def test_a_skipped_file_gets_a_warning_only_if_it_looks_like_data(tmp_path):
    for name in ("a.csv", "README.txt", "_SUCCESS", ".a.csv.crc", "._a.csv"):
        edge(tmp_path, name, "a")
    assert sources_and_warning(tmp_path) == (["a"], "")
    skipped = [edge(tmp_path, name, "b") for name in ("_b.csv", "citation.csv")]
    sources, warning = sources_and_warning(tmp_path)
    assert sources == ["a"] and f"Left out {skipped[0]}, {skipped[1]}: " in warning


@pytest.mark.parametrize(
    "folder",
    [
        "base_0000002",
        "base_0000002_v0000019",
        "base_12345678",
        "delta_0000002_0000002",
        "delta_0000002_0000002_0000/HIVE_UNION_SUBDIR_1",
        "delete_delta_0000002_0000003_v0000019",
    ],
)
def test_a_transactional_hive_table_is_refused(tmp_path, folder):
    base = edge(tmp_path, "day=1/base_0000001/000000_0", "a").parent
    other = edge(tmp_path, f"day=1/{folder}/bucket_00000", "b").parent
    for path in (tmp_path, tmp_path / "*/*", tmp_path / "**/bucket*", [base, other]):
        with pytest.raises(InputError, match=f"Hive table {tmp_path}/day=1,"):
            Read(path)
    assert sources_and_warning(base) == (["a"], "")


def test_folders_that_are_only_named_like_hives_are_read(tmp_path):
    for name in ("base_20240301", "delta_20240301_20240302", "base_1"):
        edge(tmp_path, f"{name}/edges.csv", "a")
    assert sources_and_warning(tmp_path) == (["a"] * 3, "")


def allow_only(monkeypatch, is_allowed):
    """Give the local engine a store that denies all other paths, as Hadoop's stores do."""

    class Limited(LocalFiles):
        def stat(self, path):
            return super().stat(self._checked(path))

        def list(self, folder):
            return super().list(self._checked(folder))

        def _checked(self, path):
            if not is_allowed(path):
                raise StorageError(f"Access to {path} is denied.")
            return path

    monkeypatch.setattr(LocalEngine, "files", lambda self, path: Limited())


def test_credentials_for_one_prefix_or_one_file_are_enough(tmp_path, monkeypatch):
    tempodense.ingest(EDGES.append_column("time", [[1, 2]]), output=tmp_path / "table")
    file = next(tmp_path.glob("table/snapshot=a/*.parquet"))
    allow_only(monkeypatch, lambda path: path.startswith(str(file.parent)))
    for path in (file.parent, file.parent / "*.parquet"):
        assert sources_and_warning(path) == (["1"], "")
    allow_only(monkeypatch, lambda path: path == str(file))
    assert sources_and_warning(file) == (["1"], "")
    with pytest.raises(StorageError, match="denied"):
        Read(tmp_path)


def test_a_log_that_is_seen_but_denied_is_not_ignored(tmp_path, monkeypatch):
    edge(tmp_path, "a.csv", "a")
    written(tmp_path, "v1", "_spark_metadata/0")
    allow_only(monkeypatch, lambda path: "_spark_metadata/" not in path)
    with pytest.raises(StorageError, match="denied"):
        Read(tmp_path)
