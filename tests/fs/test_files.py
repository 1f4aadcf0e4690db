"""Each file system keeps the same promises."""

from types import SimpleNamespace

import pyarrow.fs
import pytest

from tempodense.engines.spark.hadoop import HadoopFiles
from tempodense.errors import SetupError
from tempodense.fs.files import LocalFiles, join
from tempodense.fs.remote import ArrowFiles
from tests.edge_files import engine_of


@pytest.fixture(params=["local", "hadoop", "arrow"])
def store(request, tmp_path):
    uri = tmp_path.as_uri()
    if request.param == "hadoop":
        files = engine_of(request.getfixturevalue("spark")).files(uri)
        assert isinstance(files, HadoopFiles)
        return files, uri
    return (LocalFiles(), str(tmp_path)) if request.param == "local" else (ArrowFiles(uri), uri)


def test_files_are_written_replaced_listed_and_deleted(store):
    files, root = store
    path = join(root, "a b", "day1.txt")
    assert files.create(path, b"first") and not files.create(path, b"second")
    assert (files.read(path), files.read(path, 2)) == (b"first", b"fi")
    assert files.read(path, start=3) == b"st"
    files.replace(path, b"third!")
    files.write(join(root, "a b", "_hidden"), b"")
    assert [entry.name for entry in files.list(join(root, "a b"))] == ["_hidden", "day1.txt"]
    assert [(entry.name, entry.size) for entry in files.walk(root)] == [("day1.txt", 6)]
    assert [entry.name for entry in files.glob(join(root, "*", "day{1,2}.t?t"))] == ["day1.txt"]
    for _ in range(2):
        files.delete(join(root, "a b"))
    assert not files.exists(path) and files.list(join(root, "a b")) == []
    with pytest.raises(FileNotFoundError):
        files.read(path)


@pytest.mark.parametrize(
    ("path", "advice"),
    [
        ("s3a://bucket/a", "hadoop-aws:3"),
        ("s3://bucket/a", "hadoop-aws:3"),
        ("gs://bucket/a", "hadoop-gcp:3|gcs-connector"),
        ("abfss://box@account.invalid/a", "hadoop-azure:3"),
    ],
)
def test_a_missing_connector_is_named(spark, path, advice):
    loader = spark._jvm.java.lang.Thread.currentThread().getContextClassLoader()
    for package in ("s3a/S3AFileSystem", "gs/GoogleHadoopFileSystem", "azurebfs/Abfs"):
        if loader.getResource(f"org/apache/hadoop/fs/{package}.class"):
            pytest.skip("this Spark has a connector, which would contact its store")
    with pytest.raises(SetupError, match=f"no connector.*({advice})"):
        engine_of(spark).files(path)


@pytest.mark.parametrize(
    ("root", "arrows_name"),  # as the drivers' `FromUri` give them
    [
        ("abfss://box@account.dfs.core.windows.net", "box/"),
        ("abfs://account.blob.core.windows.net", ""),
        ("abfs://account@localhost:10000", ""),
        ("abfs://box", "box/"),
        ("gs://anonymous@box", "box"),
        ("s3a://key:secret@box", "box"),
        ("hdfs://user@host:8020", "/"),
    ],
)
def test_arrow_gets_paths_in_its_own_spelling(tmp_path, monkeypatch, root, arrows_name):
    """A folder stands for the store, so that no client starts."""
    store = pyarrow.fs.SubTreeFileSystem(str(tmp_path), pyarrow.fs.LocalFileSystem())
    if arrows_name == "/":
        store, root_folder = pyarrow.fs.LocalFileSystem(), f"{root}{tmp_path}"
    else:
        root_folder = root

    def from_uri(uri):
        assert uri == root.replace("s3a:", "s3:") + "/"
        return store, arrows_name

    monkeypatch.setattr(pyarrow.fs, "FileSystem", SimpleNamespace(from_uri=from_uri))
    path = f"{root_folder}/a b/day%201.txt"
    files = ArrowFiles(path)
    for content in (b"old", b"new"):
        files.replace(path, content)
    assert (tmp_path / arrows_name.strip("/") / "a b/day%201.txt").read_bytes() == b"new"
    assert [entry.path for entry in files.list(f"{root_folder}/a b")] == [path]
    assert [entry.path for entry in files.glob(f"{root_folder}/*/*.txt")] == [path]


def test_a_folder_that_cannot_be_listed_is_not_taken_for_empty(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(OSError, match="symbolic links"):
        LocalFiles().list(str(tmp_path / "loop"))
