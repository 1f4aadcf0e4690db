"""The edge table: written, added to, replaced, and read by the jobs."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

import tempodense
from tempodense.errors import InputError, StorageError, UsageError
from tempodense.storage.edge_table import MANIFEST
from tests.edge_files import Read, rows_in, written
from tests.writers import killed

STORED = Path(__file__).parents[1] / "fixtures/edges-1"
FIRST = "src,dst,time\n007,7,2021-03-27 23:30\n007,7,2021-03-27 23:30\n7,é,2021-03-29 00:30\n"
LATE = "src,dst,time\n7,é,2021-03-29 00:30\n1,2,2021-03-27 08:00\n"
SATURDAY, MONDAY = "2021-03-27T00:00:00+01:00", "2021-03-29T00:00:00+02:00"
ROWS = [
    ("007", "7", "2021-03-27T23:30:00+01:00", SATURDAY),
    ("7", "é", "2021-03-29T00:30:00+02:00", MONDAY),
]
LATE_ROW = ("1", "2", "2021-03-27T08:00:00+01:00", SATURDAY)


def state(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def table(tmp_path):
    """A copy of the stored table of format 1, which holds `ROWS`."""
    folder = shutil.copytree(STORED, tmp_path / "table")
    (folder / "_lock").touch()
    return folder


@pytest.mark.parametrize("format", ["parquet", "delta"])
def test_write_append_and_append_again(session, engine, tmp_path, format):
    table, late = tmp_path / "table", written(tmp_path, LATE, "late.csv")
    settings = {"window": "1d", "timezone": "Europe/Berlin", "format": format, "engine": engine}
    first = tempodense.ingest(written(tmp_path, FIRST), output=table, **settings)
    assert (first.rows, first.added) == (3, 3)
    assert tempodense.ingest(late, output=table, append=True, engine=engine).added == 1
    before = state(table)
    assert tempodense.ingest(late, output=table, append=True, engine=engine).added == 0
    assert state(table) == before
    assert sorted(rows_in(table, session)) == sorted([*ROWS, ROWS[0], LATE_ROW])
    monday = Read(table, session, from_="2021-03-28")
    files = monday.found.rows.inputFiles() if session else monday.found.unread.readers
    assert monday.rows == ROWS[1:] and len(files) == 1


def test_a_stored_table_of_format_1_needs_no_option(session, engine):
    assert sorted(rows_in(STORED, session)) == ROWS
    assert Read(STORED, session, window="1mo").labels == ["2021-03-01T00:00:00+01:00"]
    assert tempodense.bff(STORED, to="2021-03-27", engine=engine).groups[0].snapshots == (SATURDAY,)


def test_a_run_that_dies_before_its_commit_changes_nothing(session, engine, table, tmp_path):
    change_log = written(tmp_path, "u,v,t,op,snapshot\n1,2,0.5,add,007\n1,2,3,remove,a/b\n")
    with killed(lambda _, path: path.endswith(".draft")):
        tempodense.ingest(change_log, output=table, overwrite=True, engine=engine)
    assert len(list(table.rglob("*.parquet"))) == 4
    assert sorted(rows_in(table, session)) == ROWS
    tempodense.ingest(change_log, output=table, overwrite=True, engine=engine)
    expected = [("1", "2", 0.5, "007", False), ("1", "2", 3, "a/b", True)]
    assert sorted(rows_in(table, session)) == expected
    assert rows_in(table, session, to="007", time="none", change="none") == [("1", "2", "007")]
    assert len(list(table.rglob("*.parquet"))) == len(list(table.glob("snapshot=*"))) == 2


def test_the_files_of_others_are_replaced_in_the_same_step(table, tmp_path):
    ours = next(table.rglob("*.parquet"))
    theirs = Path(shutil.copy(ours, ours.with_name("theirs.parquet")))
    assert len(rows_in(table)) == 3
    late = written(tmp_path, "src,dst,time\n1,2,2021-03-27 08:00\n")
    options = {"output": table, "window": "1d", "timezone": "Europe/Berlin", "engine": "local"}
    with killed(lambda change, _: change == "delete"):
        tempodense.ingest(late, overwrite=True, **options)
    assert theirs.exists() and rows_in(table) == [LATE_ROW]
    tempodense.ingest(late, append=True, **options)
    assert not theirs.exists() and rows_in(table) == [LATE_ROW]


def test_a_first_delta_run_that_dies_does_not_block_the_folder(tmp_path):
    for name in ("_ingesting/started", "snapshot=1/part-00000-a.parquet", "_delta_log/.tmp"):
        written(tmp_path / "table", "cut", name)
    options = {"output": tmp_path / "table", "format": "delta", "engine": "local"}
    assert tempodense.ingest(written(tmp_path, FIRST), **options).added == 3
    assert not (tmp_path / "table/snapshot=1").exists()


@pytest.mark.parametrize(
    ("text", "options", "error", "message"),
    [
        (LATE, {}, StorageError, "--append"),
        (LATE, {"append": True, "overwrite": True}, UsageError, "Give one"),
        (LATE, {"append": True, "window": "1w"}, StorageError, "window = 1d"),
        (LATE, {"append": True, "timezone": "UTC"}, StorageError, "Europe/Berlin"),
        (LATE, {"overwrite": True, "format": "delta"}, StorageError, "is a parquet table"),
        (LATE + "3,4,never\n", {"append": True}, InputError, "3,4,never"),
    ],
    ids=range(6),
)
def test_refusals_leave_the_table_as_it_was(engine, table, tmp_path, text, options, error, message):
    before = state(table)
    with pytest.raises(error, match=message):
        tempodense.ingest(written(tmp_path, text), output=table, engine=engine, **options)
    assert state(table) == before


def test_other_folders_the_input_and_later_formats_are_refused(table, tmp_path):
    path = written(tmp_path, FIRST, "theirs/edges.csv")
    with pytest.raises(StorageError, match="not a tempodense edge table"):
        tempodense.ingest(table, output=path.parent, overwrite=True)
    with pytest.raises(StorageError, match="holds the input"):
        tempodense.ingest(table, output=table, overwrite=True)
    written(table, json.dumps({"format": 4}), MANIFEST)
    with pytest.raises(StorageError, match="Upgrade"):
        tempodense.read(table)


def test_a_file_that_is_cut_beyond_the_sample_is_named(engine, tmp_path, monkeypatch):
    monkeypatch.setattr("tempodense.input.text.sampling.SAMPLE_BYTES", 0)
    stored = gzip.compress(b"src,dst,note\n" + (b"1,2," + b"x" * 300 + b"\n") * 4000, 0)
    path = written(tmp_path, stored[:-500], "cut.gz")
    with pytest.raises(InputError, match=r"cut\.gz cannot be read to its end"):
        tempodense.ingest(path, output=tmp_path / "table", engine=engine)
