"""Iceberg tables by path: only the current rows, under the current names."""

import shutil
import sys
from datetime import date, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyiceberg.types import LongType

import tempodense
from tempodense import InputError
from tests.edge_files import Read, rows_in, settings
from tests.iceberg_tables import delete_rows, new_table


def edges(*sources, time=1):
    return pa.table({"src": sources, "dst": ["z"] * len(sources), "time": [time] * len(sources)})


def sources_in(path, spark=None):
    return "".join(sorted(row[0] for row in rows_in(path, spark)))


def only_file(table):
    (task,) = table.scan().plan_files()
    return task.file.file_path


def test_a_folder_gives_the_newest_rows_and_a_metadata_file_its_own(tmp_path, caplog):
    caplog.set_level("INFO", "tempodense")
    table = new_table(tmp_path / "t", edges("a", "b"))
    first = table.metadata_location
    table.append(edges("c"))
    table.delete("src = 'a'")
    assert sources_in(first) == "ab" and "Warning" not in caplog.text
    assert sources_in(tmp_path / "t") == "bc" and "only its catalog knows" in caplog.text
    assert "an Iceberg table" in Read(tmp_path / "t").description
    draft = "31415926-aaaa-4bbb-8ccc-0123456789ab.metadata.json"  # of a commit that was killed
    shutil.copy(first.removeprefix("file://"), tmp_path / "t/metadata" / draft)
    shutil.move(tmp_path / "t", tmp_path / "moved")
    assert sources_in(tmp_path / "moved") == "bc"


def test_columns_are_found_by_their_ids(tmp_path):
    rows = {"src": ["a"], "dst": ["b"], "time": pa.array([1], pa.int32()), "weight": [7]}
    table = new_table(tmp_path, pa.table(rows))
    for old, new in (("src", "was_src"), ("dst", "src"), ("was_src", "dst")):
        table.update_schema().rename_column(old, new).commit()
    table.update_schema().delete_column("weight").update_column("time", LongType()).commit()
    table.update_schema().add_column("weight", LongType()).commit()
    table.append(pa.table({"src": ["c"], "dst": ["d"], "time": [2], "weight": [3]}))
    assert sorted(rows_in(tmp_path)) == [("b", "a", 1), ("c", "d", 2)]
    weighed = Read(tmp_path, weight="weight")
    assert weighed.rows == [("c", "d", 2, 3)] and len(weighed.faults) == 1


def test_an_added_file_has_mapped_names_and_its_partitions_value(tmp_path):
    rows = pa.table({"src": ["a"], "dst": ["b"], "day": [date(2024, 5, 1)]})
    table = new_table(tmp_path / "t", rows[:0])
    table.update_spec().add_identity("day").commit()
    pq.write_table(rows, path := tmp_path / "hive.parquet")
    table.add_files([str(path)])
    pq.write_table(rows.drop_columns("day"), path)  # as Hive stores it
    table.update_schema().rename_column("src", "source").commit()
    assert rows_in(tmp_path / "t", time="day") == rows_in(rows, time="day")


@pytest.mark.parametrize(
    "session", ["local", pytest.param("spark", marks=pytest.mark.thorough)], indirect=True
)
def test_deleted_positions_are_left_out_by_every_reader(tmp_path, session):
    rows = edges(*"abcdefgh", time=datetime(2024, 5, 1))
    table = new_table(tmp_path, rows, **{"write.parquet.row-group-limit": "2"})
    delete_rows(table, only_file(table), [0, 1, 5])
    delete_rows(table, only_file(table), [5, 6], "vector")
    table.append(edges("i", time=datetime(2024, 5, 2)))
    assert sources_in(tmp_path, session) == "cdehi"
    options = {"engine": "spark", "driver_edges": 0} if session else {"engine": "local"}
    for reader in ("auto", "jvm") if session else ("auto",):
        with settings(session, {"spark.tempodense.reader": reader}):
            found = tempodense.densest(tmp_path, to="2024-05-01", **options)
        assert sorted(found.groups[0].nodes) == list("cdehz")


@pytest.mark.thorough
def test_a_state_and_an_edge_table_take_only_the_new_rows(tmp_path):
    def night():
        options = {"every": 1, "state": tmp_path / "state", "engine": "local"}
        tracked = tempodense.track(tmp_path / "t", **options)
        done = tempodense.ingest(tmp_path / "t", output=tmp_path / "e", append=True, engine="local")
        return tracked.details["state"]["new_events"], done.added, tracked.input.get("known_files")

    table = new_table(tmp_path / "t", edges("a", "b"))
    first = table.current_snapshot().snapshot_id, only_file(table)
    table.append(edges("c", time=2))
    delete_rows(table, first[1], [0])
    assert night() == (2, 2, None)
    table.append(edges("d", time=3))
    assert night() == (1, 1, 1)
    table.manage_snapshots().rollback_to_snapshot(first[0]).commit()  # which restores a row
    assert night() == (1, 1, None)


def test_what_could_be_misread_is_refused(tmp_path, monkeypatch):
    table = new_table(tmp_path, edges("a", "b"))
    with pytest.raises(InputError, match=r"Iceberg table .* Pass it by its own path"):
        Read(tmp_path / "data")
    newest = Path(table.metadata_location[7:])
    rival = shutil.copy(newest, newest.with_name("00001-failed.metadata.json"))
    with pytest.raises(InputError, match=r"Only its catalog knows whether .*failed"):
        Read(tmp_path)
    rival.write_text("{}")
    with pytest.raises(InputError, match="damaged or too new"):
        Read(rival)
    rival.unlink()
    delete_rows(table, only_file(table), [0], "equality")
    with pytest.raises(InputError, match=r"has equality deletes.*catalog"):
        Read(tmp_path)
    new_table(tmp_path, edges("a")[:0])
    with pytest.raises(InputError, match="Only its catalog knows"):
        Read(tmp_path)
    monkeypatch.setitem(sys.modules, "pyiceberg", None)
    with pytest.raises(tempodense.SetupError, match=r"tempodense\[iceberg\]"):
        Read(tmp_path)
