"""Each file system keeps the same promises."""

import pytest

from tempodense.io.files import LocalFiles, files_at, join
from tempodense.io.stores import ArrowFiles, HadoopFiles


@pytest.fixture(params=["local", "hadoop", "arrow"])
def store(request, tmp_path):
    uri = tmp_path.as_uri()
    if request.param == "hadoop":
        files = files_at(request.getfixturevalue("spark"), uri)
        assert isinstance(files, HadoopFiles)
        return files, uri
    return (LocalFiles(), str(tmp_path)) if request.param == "local" else (ArrowFiles(uri), uri)


def test_files_are_written_replaced_listed_and_deleted(store):
    files, root = store
    path = join(root, "a b", "day1.txt")
    assert files.create(path, b"first") and not files.create(path, b"second")
    assert (files.read(path), files.read(path, 2)) == (b"first", b"fi")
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
