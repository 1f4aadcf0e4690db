"""Erasing nodes from an edge table."""

import shutil
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable

from tempodense.errors import StorageError, UsageError
from tests.edge_files import written
from tests.edge_tables import Lake, contents, everywhere
from tests.writers import killed

NAME = "zacharias"
KEPT = [("a", "b", 1), ("c", "d", 12)]
ROWS = [*KEPT, (NAME, "b", 13), ("c", NAME, 25)]


def holding_the_name(folder):
    def text(path):
        return str(pq.read_table(path).to_pydict()) if path.suffix == ".parquet" else ""

    files = [x for x in folder.rglob("*") if x.is_file()]
    return [x for x in files if NAME.encode() in x.read_bytes() or NAME in text(x)]


@everywhere
def test_the_rows_go_and_later_ingests_leave_them_out(session, tmp_path, format, caplog):
    caplog.set_level("INFO", "tempodense")
    lake = Lake(tmp_path, session, format=format)
    lake.ingest(lake.put("1.csv", ROWS))
    untouched = contents(lake.table / "snapshot=0")
    done = lake.erase(NAME, "nobody")
    assert (done.rows, len(done.erased), done.unknown, done.format) == (2, 2, ["nobody"], format)
    assert lake.rows() == Counter(KEPT) and lake.spans() == [[(10, 29)]]
    assert contents(lake.table / "snapshot=0") == untouched
    if format == "delta":
        DeltaTable(lake.table).vacuum(0, dry_run=False, enforce_retention_duration=False)
    assert holding_the_name(lake.table) == []
    lake.session = None
    lake.put("1.csv", [*ROWS, ("nobody", "a", 1)])
    for how in ({}, {"overwrite": True}):
        assert lake.ingest(**how).erased == 3 and lake.rows() == Counter(KEPT)
    assert len(lake.edges().history.erased) == 2 and "Warning" not in caplog.text


def test_a_correction_and_an_erasure_rewrite_hours_in_delta(tmp_path):
    """The label of an hour has a colon, which is escaped in the partition's path."""
    lake = Lake(tmp_path, window="1h", format="delta")
    nine, ten = "2024-05-01T09:30:00", "2024-05-01T10:30:00"
    lake.ingest(lake.put("1.csv", [("a", "b", nine), ("c", "d", nine), (NAME, "b", ten)]))
    lake.put("1.csv", [("a", "b", nine), (NAME, "b", ten)])
    assert (lake.ingest(replace="files").withdrawn, lake.erase(NAME).rows) == (1, 1)
    assert [row[:2] for row in lake.rows().elements()] == [("a", "b")]


def test_no_file_of_a_parquet_table_keeps_the_name(tmp_path):
    lake = Lake(tmp_path)
    lake.ingest(lake.put(f"{NAME}.csv", ROWS))
    theirs = pa.table({"src": [NAME, "e"], "dst": ["f", "f"], "time": [2, 3]})
    pq.write_table(theirs, lake.table / "snapshot=0/theirs.parquet")
    written(lake.table, "sum", "snapshot=0/.theirs.parquet.crc")
    with killed(lambda _, path: path.endswith(".draft")):
        lake.ingest(lake.put("2.csv", [(NAME, "x", 77)]))
    with killed(lambda change, path: change == "delete" and "snapshot=0" in path):
        lake.erase(NAME)
    assert holding_the_name(lake.table)
    notes = written(lake.table, "to do", "notes.txt")
    assert lake.erase(NAME).other_files == [str(notes)]
    assert holding_the_name(lake.table) == [] and not list(lake.table.rglob("*.crc"))
    assert lake.rows() == Counter([*KEPT, ("e", "f", 3)])
    lake.put(f"of{NAME}2.csv", ROWS[2:])
    assert lake.ingest().known_files == 1 and holding_the_name(lake.table) == []


def test_a_name_that_both_sides_have_needs_its_side(tmp_path):
    lake = Lake(tmp_path, bipartite=True)
    lake.ingest(lake.put("1.csv", [("7", "8", 1), ("8", "9", 2), ("6", "5", 3)]))
    with pytest.raises(UsageError, match="Write src:8 or dst:8"):
        lake.erase("8")
    for _ in range(2):
        assert lake.erase("dst:8", "6", "0").names == ["dst:8", "src:6", "0"]
    done = lake.ingest(lake.put("2.csv", [("8", "6", 4), ("1", "8", 4), ("1", "0", 4)]))
    assert (done.added, done.erased) == (1, 2)
    assert set(lake.rows()) == {("src:8", "dst:9", 2), ("src:8", "dst:6", 4)}


def test_a_plain_name_is_a_node_and_not_a_thing(tmp_path):
    lake = Lake(tmp_path, node="src", via="dst")
    lake.ingest(lake.put("1.csv", [("7", "8", 1), ("8", "7", 2), ("9", "7", 3)]))
    assert lake.erase("8").names == ["src:8"] and len(lake.rows()) == 2
    assert lake.erase("dst:7").rows == 1 and lake.rows() == {("7", "8", 1): 1}


@pytest.mark.parametrize("normalizes", [True, False])
def test_an_erased_name_stays_out_if_the_table_changes_its_spelling(tmp_path, normalizes):
    lake = Lake(tmp_path)
    lake.ingest(lake.put("1.csv", [*KEPT, ("Ann", "b", 2)]), normalize_names=normalizes)
    assert lake.erase("Ann").names == ["ann" if normalizes else "Ann"]
    assert lake.ingest(overwrite=True, normalize_names=not normalizes).erased == 1


def test_a_table_of_format_1_records_the_erasure(tmp_path):
    lake = Lake(tmp_path, window=None)
    shutil.copytree(Path(__file__).parents[1] / "fixtures/edges-1", lake.table)
    assert lake.erase("007").rows == 1 and len(lake.rows()) == len(lake.spans()) == 1
    assert lake.ingest(lake.put("1.csv", [("007", "x", "2021-03-27")])).erased == 1


def test_mistakes_change_nothing(tmp_path):
    lake = Lake(tmp_path)
    with pytest.raises(StorageError, match="is no edge table"):
        lake.erase(NAME)
    assert not lake.table.exists()
    lake.ingest(lake.put("1.csv", ROWS))
    before = contents(lake.table)
    with pytest.raises(UsageError, match="Leave out src:"):
        lake.erase("a", "src:c")
    assert contents(lake.table) == before
