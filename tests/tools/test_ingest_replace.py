"""Corrections: `ingest --replace`, the warning of `--append`, and what a state is told."""

import io
import itertools
import json
import os
import shutil
import zipfile
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable

import tempodense
from tempodense.errors import InputError, NothingNew, StorageError, UsageError
from tempodense.storage.edge_table import MANIFEST
from tempodense.storage.edge_table_delta import LEDGER
from tests.edge_files import Read, rows_in
from tests.edge_tables import HEAD, Lake, contents, everywhere, thorough
from tests.writers import killed

FIXTURES = Path(__file__).parents[1] / "fixtures"
AB, CD, EF, GH = ("a", "b", 1), ("c", "d", 12), ("e", "f", 13), ("g", "h", 35)


@pytest.fixture
def lake(tmp_path, caplog):
    caplog.set_level("INFO", "tempodense")
    return Lake(tmp_path)


def times_of(rows):
    pieces = (piece for reader in rows.readers for piece in reader.pieces())
    return sorted(time for piece in pieces for time in piece.read()["time"].to_pylist())


@everywhere
def test_a_correction_rewrites_only_its_own_snapshots(session, tmp_path, format):
    lake = Lake(tmp_path, session, format=format)
    lake.put("1.csv", [AB]), lake.put("2.csv", [CD, EF]), lake.put("3.csv", [EF])
    lake.ingest(replace="files")
    untouched = contents(lake.table / "snapshot=0")
    lake.put("2.csv", [CD, GH])
    done = lake.ingest(replace="files")
    assert (done.rows, done.added, done.withdrawn, done.known_files) == (2, 1, 1, 2)
    assert Counter(row[:3] for row in rows_in(lake.table, session)) == Counter([AB, CD, EF, GH])
    assert lake.spans() == [[(10, 19)]] and contents(lake.table / "snapshot=0") == untouched
    history = lake.edges().history
    assert [times_of(history.rows_since(t)) for t in (19, 20, 40)] == [[12, 13, 35], [35], []]
    assert lake.edges(time_unit="s", window="1h").history.withdrawals[0].spans is None
    if format == "delta":
        assert DeltaTable(lake.table).version() == 1
    else:
        assert len(pq.read_table(lake.table)) == 4


@pytest.mark.parametrize("content", ["", "\n", HEAD, "src,dst,time"])
def test_a_file_that_comes_again_with_no_row_withdraws_all_its_rows(lake, content):
    lake.put("1.csv", [AB]), lake.put("2.csv", [CD, GH])
    lake.ingest()
    lake.put("2.csv", content)
    assert lake.ingest(replace="files").withdrawn == 2
    assert lake.rows() == {AB: 1} and lake.spans() == [[(10, 19), (30, 39)]]
    assert lake.ingest(lake.put("1.csv", content), "files").withdrawn == 1
    assert not lake.rows() and not list(lake.table.glob("snapshot=*"))


def test_an_empty_folder_is_nothing_new_to_a_table_that_exists(lake, tmp_path):
    (empty := tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="holds no data file"):
        lake.ingest(empty, "files")
    lake.ingest(lake.put("1.csv", [AB])), lake.put("2.csv", [CD])
    assert lake.ingest([empty, lake.landing], "files").added == 1
    before = contents(lake.table)
    for how in ("files", "snapshots"):
        with pytest.raises(NothingNew):
            lake.ingest(empty, how, require_new=True)
        (empty / "3.csv.part").touch()
    assert contents(lake.table) == before
    with pytest.raises(InputError, match="does not exist"):
        lake.ingest([empty, tmp_path / "typo"], "files")


def test_a_header_that_alone_looks_like_a_row_withdraws_the_rows_too(tmp_path):
    lake = Lake(tmp_path, window=None)
    lake.ingest(lake.put("1.csv", "kunde;laden\n1;2\n2;3\n4;5\n"))
    done = lake.ingest(lake.put("1.csv", "kunde;laden\n"), "files")
    assert (done.added, done.withdrawn) == (0, 3)


@everywhere
def test_a_label_may_have_any_character(session, tmp_path, format):
    lake = Lake(tmp_path, session, window=None, format=format)
    lake.ingest(lake.put("1.csv", "src,dst,snapshot\na,b,it's\na,c,x\\y\na,d,é/ %\nq,r,é/ %\n"))
    lake.ingest(lake.put("1.csv", "src,dst,snapshot\nz,b,it's\nq,r,é/ %\n"), "files")
    assert lake.rows() == Counter([("z", "b", "it's"), ("q", "r", "é/ %")])


def test_a_file_with_no_readable_row_withdraws_nothing(lake):
    lake.ingest(lake.put("1.csv", [AB]), bad_rows="skip")
    with pytest.raises(InputError, match="no readable row"):
        lake.ingest(lake.put("1.csv", HEAD + "a,,1\n"), "files", bad_rows="skip")


def test_an_append_warns_of_a_changed_file_until_it_is_replaced(lake, caplog):
    lake.ingest(lake.put("1.csv", [CD]))
    lake.ingest(lake.put("1.csv", [CD, EF]))
    assert "Warning" not in caplog.text
    lake.put("1.csv", [CD, GH])
    assert [lake.ingest().added, lake.ingest().added] == [1, 0]
    assert caplog.text.count("1.csv has lost or changed rows") == 2 and not lake.spans()
    assert lake.ingest(replace="files").withdrawn == 1 and lake.rows() == Counter([CD, GH])


def test_known_files_are_not_opened_under_any_spelling(lake, monkeypatch):
    path = lake.put("1.csv", [AB])
    tempodense.ingest(lake.landing, output=lake.table, window=10, engine="local")
    status = path.stat()
    path.write_bytes(b"\0" * status.st_size)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    monkeypatch.chdir(lake.landing)
    lake.put("2.csv", [CD])
    assert lake.ingest("../landing/", window=None).known_files == 1
    with pytest.raises(NothingNew) as raised:
        lake.ingest(["1.csv", f"file://{lake.landing}/2.csv"], "files", require_new=True)
    assert str(raised.value.result).endswith(
        "no new row. Passed over 2 files that the table knows."
    )
    assert lake.ingest("2.csv", where=["src != x"]).known_files == 0


def test_files_add_up_but_a_renamed_one_counts_once(lake, caplog):
    lake.put("1.csv", [CD, CD, EF])
    lake.ingest()
    lake.put("late.csv", [CD]), lake.put("copy.csv", [CD, CD, EF])
    assert lake.ingest().added == 4 and caplog.text.count("has exactly the rows of") == 1
    lake.put("copy.csv", [])
    assert lake.ingest(replace="files").withdrawn == 3
    (lake.landing / "1.csv").rename(lake.landing / "renamed.csv")
    assert lake.ingest().added == 0 and lake.rows() == {CD: 3, EF: 1}
    lake.put("renamed.csv", [])
    assert lake.ingest(replace="files").withdrawn == 0 and "keeps 3 rows" in caplog.text
    lake.put("1.csv", [])
    assert lake.ingest(replace="files").withdrawn == 3 and lake.rows() == {CD: 1}


def test_a_correction_in_a_moved_folder_gets_a_warning_whose_cure_works(lake, caplog):
    lake.ingest(old := lake.put("1.csv", [CD, EF]))
    lake.landing = lake.landing.rename(lake.landing.with_name("moved"))
    lake.ingest(replace="files"), lake.put("1.csv", [CD])
    assert lake.ingest(replace="files").withdrawn == 0
    assert f"{old} gave the same" in caplog.text and "an empty file at its old path" in caplog.text
    old.parent.mkdir(), old.touch()
    assert lake.ingest(old, "files").withdrawn == 1 and lake.rows() == {CD: 1}


def test_replaced_snapshots_keep_the_rows_of_given_files_only(lake):
    lake.ingest([lake.put("1.csv", [AB, CD]), gone := lake.put("gone.csv", [EF, GH])])
    gone.unlink()
    lake.put("late.csv", [("x", "y", 14), ("x", "y", 50)])
    assert lake.ingest(replace="snapshots").withdrawn == 1
    assert lake.rows() == Counter([AB, CD, GH, ("x", "y", 14), ("x", "y", 50)])
    assert lake.spans() == [[(10, 19)]]
    (lake.landing / "1.csv").unlink()  # which is no withdrawal
    assert lake.ingest(replace="snapshots").known_files == 1 and lake.rows()[CD] == 1


def test_a_new_version_beside_the_old_file_gets_a_warning_whose_cure_works(lake, caplog):
    old, _ = lake.put("day1.csv", [CD, EF]), lake.ingest(replace="snapshots")
    lake.put("day0.csv", [AB]), lake.ingest(replace="snapshots")
    assert "Warning" not in caplog.text
    new, _ = lake.put("day1_v2.csv", [CD]), lake.ingest(replace="snapshots")
    assert lake.rows()[CD] == 2 and f"take {old} out of the input, touch {new}," in caplog.text
    old.unlink(), new.touch(), lake.ingest(replace="snapshots")
    assert lake.rows() == Counter([AB, CD]) and caplog.text.count("Warning") == 1


def test_a_file_that_was_appended_can_still_replace_its_snapshots(lake):
    lake.ingest([first := lake.put("1.csv", [CD]), second := lake.put("2.csv", [EF])])
    for path, row in ((first, CD), (second, EF), (first, CD)):
        assert lake.ingest(path, "snapshots").withdrawn == 1 and lake.rows() == {row: 1}


@pytest.mark.parametrize("how", ["files", "snapshots"])
def test_a_deleted_partition_stays_away_until_it_is_corrected_and_then_returns_whole(lake, how):
    lake.put("1.csv", [AB, CD]), lake.put("2.csv", [EF]), lake.put("3.csv", [GH])
    lake.ingest()
    for label in (0, 10):
        shutil.rmtree(lake.table / f"snapshot={label}")
    assert lake.ingest(replace=how).known_files == 3 and not lake.spans()
    lake.put("2.csv", [("e", "x", 13)])
    lake.ingest(replace=how)
    assert lake.rows() == Counter([CD, ("e", "x", 13), GH]) and lake.spans() == [[(10, 19)]]
    assert lake.ingest(replace=how).known_files == 3


@pytest.mark.parametrize("format", ["parquet", "delta"])
def test_a_table_without_snapshots_records_the_span_of_the_withdrawn_rows(tmp_path, format):
    lake = Lake(tmp_path, window=None, format=format)
    lake.put("1.csv", [AB]), lake.put("2.csv", [CD, EF, GH])
    lake.ingest()
    lake.put("2.csv", [GH])
    lake.ingest(replace="files")
    assert lake.rows() == Counter([AB, GH]) and lake.spans() == [[(12, 13)]]
    with pytest.raises(UsageError, match="needs a table with snapshots"):
        lake.ingest(replace="snapshots")


def packed(kind, rows):
    buffer = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w") as archive:
            for number, row in enumerate(rows):
                archive.writestr(f"part{number}.csv", HEAD + ",".join(map(str, row)) + "\n")
        return buffer.getvalue()
    table = pa.table(list(map(list, zip(*rows, strict=True))), ["src", "dst", "time"])
    if kind == "parquet":
        pq.write_table(table, buffer)
    else:
        with pa.ipc.new_file(buffer, table.schema) as writer:
            writer.write(table)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["zip", "parquet", "arrow"])
@pytest.mark.parametrize("session", ["local", pytest.param("spark", marks=thorough)], indirect=True)
def test_rows_of_other_formats_are_traced_to_their_files(session, tmp_path, kind):
    lake = Lake(tmp_path, session)
    lake.put(f"a b%é.{kind}", packed(kind, [CD, GH])), lake.put(f"2.{kind}", packed(kind, [EF]))
    lake.ingest()
    lake.session = None
    lake.put(f"a b%é.{kind}", packed(kind, [AB]))
    assert lake.ingest(replace="files").known_files == 1 and lake.rows() == Counter([AB, EF])


def test_a_new_file_is_read_as_it_would_be_beside_the_known_ones(tmp_path):
    lake = Lake(tmp_path, window="1d", weight="eur")
    lake.put("1.csv", 'src,dst,time,eur\na,b,25/03/2024,"1,5"\n')
    lake.ingest()
    lake.put("2.csv", "src,dst,time,eur\nc,d,01/04/2024,1.234\n")
    assert lake.ingest().known_files == 1
    assert max(rows_in(lake.table)) == ("c", "d", *["2024-04-01T00:00:00Z"] * 2, 1234)


def test_a_new_file_is_labelled_as_it_would_be_beside_the_known_ones(tmp_path):
    lake = Lake(tmp_path, window=None, snapshot_per_file=True)
    lake.put("jan/e.csv", [AB]), lake.put("feb/e.csv", [CD])
    lake.ingest()
    lake.put("it's\\/e.csv", [EF])
    assert lake.ingest().known_files == 2
    assert set(Read(lake.table).labels) == {"jan/e", "feb/e", "it's\\/e"}


def test_what_cannot_be_replaced_is_refused(lake):
    lake.ingest(path := lake.put("1.csv", [AB]))
    rows = pa.table({"src": ["a"], "dst": ["c"], "time": [2]})
    for source, options, message in [
        (rows, {}, "has none"),
        (path, {"overwrite": True}, "Give one"),
        (path, {"from_": "1"}, "outside --from"),
    ]:
        with pytest.raises(UsageError, match=message):
            lake.ingest(source, "files", **options)
    assert lake.ingest(rows, "snapshots").withdrawn == 1


def test_rows_that_a_data_frame_gave_too_are_not_withdrawn_with_a_file(lake):
    lake.ingest(lake.put("1.csv", [AB, CD]))
    assert lake.ingest(pa.table({"src": ["a"], "dst": ["b"], "time": [1]})).added == 0
    assert lake.ingest(lake.put("1.csv", []), "files").withdrawn == 1 and lake.rows() == {AB: 1}


def test_the_ledger_of_delta_survives_its_upkeep(tmp_path):
    lake = Lake(tmp_path, format="delta")
    for name, rows in (("1.csv", [AB, CD]), ("2.csv", [EF]), ("1.csv", [CD])):
        lake.put(name, rows)
        lake.ingest(replace="files")
    table = DeltaTable(lake.table)
    table.optimize.compact()
    table.vacuum(0, dry_run=False, enforce_retention_duration=False, full=True)
    table.create_checkpoint()
    for entry in sorted((lake.table / "_delta_log").glob("*0.json"))[:1]:
        entry.unlink()
    lake.put("2.csv", [])
    assert lake.ingest(replace="files").known_files == 1
    assert lake.rows() == {CD: 1} and lake.spans() == [[(0, 9)], [(10, 19)]]
    (lake.table / LEDGER).unlink()
    with pytest.raises(StorageError, match=f"lacks its file {LEDGER}"):
        lake.ingest()


@pytest.mark.parametrize("is_logged", [True, False])
def test_the_version_of_delta_commits_the_ledger_that_a_killed_run_left(tmp_path, is_logged):
    lake = Lake(tmp_path, format="delta")
    lake.ingest(lake.put("1.csv", [AB, CD]))
    lake.put("1.csv", [CD])
    with killed(lambda *_: DeltaTable(lake.table).version() == 1):
        lake.ingest(replace="files")
    if not is_logged:
        DeltaTable(lake.table).alter.set_table_description("later")
        DeltaTable(lake.table).create_checkpoint()
        for entry in sorted((lake.table / "_delta_log").glob("*.json"))[:2]:
            entry.unlink()
    assert "pending" in json.loads((lake.table / LEDGER).read_text())
    assert lake.rows() == {CD: 1} and lake.spans() == [[(0, 9)]]
    assert lake.ingest(replace="files").known_files == is_logged and lake.rows() == {CD: 1}
    assert "pending" not in json.loads((lake.table / LEDGER).read_text())


@thorough
def test_a_table_of_the_catalog_has_the_history_of_the_version_that_is_read(spark, tmp_path):
    lake = Lake(tmp_path, format="delta")
    for rows in ([AB, CD], [CD]):
        lake.ingest(lake.put("1.csv", rows), "files")
    spark.sql(f"CREATE TABLE corrected USING delta LOCATION '{lake.table}'")
    try:
        edges = tempodense.read("corrected", engine="spark")
        lake.ingest(lake.put("1.csv", [EF, GH]), "files")
        assert [x.spans for x in edges.history.withdrawals] == [[(0, 9)]]
        assert [row.src for row in edges.rows.collect()] == ["c"]
    finally:
        spark.sql("DROP TABLE corrected")


def stored_format(table):
    if (table / MANIFEST).exists():
        return json.loads((table / MANIFEST).read_text())["format"]
    return json.loads(DeltaTable(table).schema().fields[0].metadata["tempodense"])["format"]


@pytest.mark.parametrize(
    ("session", "release", "format"),
    [
        *itertools.product(["local"], ["83daac5", "4a30dc5"], ["parquet", "delta"]),
        *(pytest.param("spark", "4a30dc5", x, marks=thorough) for x in ("parquet", "delta")),
    ],
    indirect=["session"],
)
def test_tables_of_earlier_releases_take_corrections_of_snapshots(
    session, tmp_path, release, format
):
    with zipfile.ZipFile(FIXTURES / f"release-{release}/stored.zip") as archive:
        archive.extractall(tmp_path)
    name = {"parquet": "table-0-parquet", "delta": "table-1-delta"}[format]
    options = json.loads((tmp_path / "index.json").read_text())["tables"][name]["options"]
    lake = Lake(tmp_path, session, **options)
    (tmp_path / name).rename(lake.table)
    path = lake.put("1.csv", "src,dst,time,n\nx,y,2,1\nx,y,2,1\n")
    lake.ingest(lake.put("2.csv", "src,dst,time,n\nx,y,12,1\n"))
    assert stored_format(lake.table) < 3
    kept = Counter(row[:3] for row in rows_in(lake.table) if row[2] >= 10)
    with pytest.raises(StorageError, match=r"earlier release.*--replace snapshots.*new --state"):
        lake.ingest(path, "files")
    lake.ingest(path, "snapshots")
    assert lake.rows() == kept + Counter({("x", "y", 2): 1 if release == "83daac5" else 2})
    assert lake.spans() == [[(0, 9)]] and stored_format(lake.table) == 3
    assert lake.ingest(path, "snapshots").known_files == 1


@pytest.mark.parametrize("name", ["edges-3", "edges-3-delta"])
def test_a_stored_table_of_format_3_opens_and_continues(tmp_path, name):
    """It got `AB`, `CD` and `EF`, then lost `EF` to a correction and `AB` with the node a."""
    lake = Lake(tmp_path)
    shutil.copytree(FIXTURES / name, lake.table)
    assert lake.rows() == {CD: 1} and lake.spans() == [[(10, 19)], [(0, 9)]]
    assert [x.is_erasure for x in lake.edges().history.withdrawals] == [False, True]
    done = lake.ingest(lake.put("1.csv", [AB, CD, EF]), "files")
    assert (done.added, done.erased) == (1, 1)
    assert lake.ingest(lake.put("1.csv", []), "files").withdrawn == 1 and lake.rows() == {CD: 1}
