"""Nothing is committed when executors write where the driver does not see it."""

import pytest

import tempodense
from tempodense.engines.spark import table
from tempodense.errors import StorageError
from tempodense.fs.files import LocalFiles
from tests.edge_files import rows_in, written
from tests.reports import on_spark
from tests.storage.test_result_folder import NEW, OLD, assert_plainly_holds, write

pytestmark = pytest.mark.thorough
FIRST, SECOND = "u,v,time\n1,2,1\n", "u,v,time\n3,4,2\n5,6,2\n"


@pytest.fixture
def lose(monkeypatch, spark):
    """After `lose(kept)`, only `kept` of the rows that executors write reach the driver's disk."""
    real = table.save

    def start(kept):
        def save(frame, uri, format, *rest):
            if not kept:
                return LocalFiles().write(f"{uri}/_SUCCESS", b"")
            return real(frame.limit(kept), uri, format, *rest)

        monkeypatch.setattr(table, "save", save)

    return start


@pytest.mark.parametrize("format", ["parquet", "delta"])
def test_a_table_is_kept(tmp_path, lose, format, monkeypatch):
    monkeypatch.setattr("tempodense.engines.machine.default_driver_edges", lambda heap: 0)
    options = {"output": tmp_path / "table", "format": format, "overwrite": True}
    tempodense.ingest(written(tmp_path, FIRST), engine="local", **options)
    lose(0)
    with pytest.raises(StorageError, match=r"wrote 2 rows .* finds 0"):
        tempodense.ingest(written(tmp_path, SECOND), engine="spark", **options)
    assert rows_in(tmp_path / "table") == [("1", "2", 1)]


@pytest.mark.parametrize(("format", "kept"), [("parquet", 1), ("csv", 1), ("delta", 0)])
def test_a_result_is_kept(spark, tmp_path, lose, format, kept):
    write(tmp_path, OLD)
    lose(kept)
    lazy = on_spark(NEW)
    with pytest.raises(StorageError, match=f"finds {kept} there"):
        write(tmp_path, lazy, spark, format=format, overwrite=True)
    assert_plainly_holds(tmp_path, OLD)


def test_a_state_is_kept(tmp_path, lose):
    options = {"every": 1, "state": tmp_path / "state"}
    tempodense.track(written(tmp_path, FIRST), engine="local", **options)
    before = (tmp_path / "state/state.json").read_bytes()
    lose(0)
    with pytest.raises(StorageError, match=r"wrote 2 rows .* finds 0"):
        tempodense.track(written(tmp_path, SECOND, "second.csv"), driver_edges=0, **options)
    assert (tmp_path / "state/state.json").read_bytes() == before
