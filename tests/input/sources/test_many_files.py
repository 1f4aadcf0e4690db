"""Files that are read in parts, or whose footers are read only together with their rows."""

import pickle
import random
from datetime import date, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc

import tempodense
from tempodense.errors import InputError
from tempodense.fs.data_file import DataFile
from tempodense.fs.files import LocalFiles, NeedsJvm
from tempodense.input.sources import columnar, text_readers
from tempodense.input.sources import orc as orc_source
from tempodense.input.sources.text import text_source
from tempodense.options.input import InputOptions
from tests.edge_files import Read, rows_in, written


@pytest.fixture
def many(tmp_path, monkeypatch):
    """Six files, of which only the first has its footer read ahead."""
    monkeypatch.setattr(columnar, "SAMPLED_FILES", 1)
    monkeypatch.setattr(columnar, "FEW_ROWS", 0)
    for number in range(6):
        rows = pa.table({"src": [number] * 4, "dst": [10, 11, 12, 13]})
        pq.write_table(rows, tmp_path / f"{number}.parquet", row_group_size=2)
    return tmp_path


def in_parts(found, rows):
    """The decoded rows, as tasks get them: split, pickled and read."""
    parts = [part for reader in found.unread.readers for part in reader.split(rows)]
    tables = [x.read() for part in pickle.loads(pickle.dumps(parts)) for x in part.pieces()]
    edges = found.decode(pa.concat_tables(tables))
    return len(parts), [(str(row["src"]), str(row["dst"])) for row in edges.to_pylist()]


def test_closed_files_give_their_rows_and_no_bound_on_them(many):
    read = Read(many, where="dst >= 12")
    assert read.rows == [(str(src), dst) for src in range(6) for dst in ("12", "13")]
    assert read.found.unread.max_rows is None
    assert [len(list(reader.pieces())) for reader in read.found.unread.readers] == [1] * 6


def test_a_closed_file_of_another_type_is_refused_as_an_open_one_is(many):
    pq.write_table(pa.table({"src": [1.5], "dst": [2]}), many / "3.parquet")
    with pytest.raises(InputError, match=r"'src' is double in .*3.parquet and integer in .*0.parq"):
        tempodense.densest(many, engine="local")


def test_a_column_with_no_type_makes_all_footers_count(many):
    pq.write_table(pa.table({"src": [0], "dst": pa.nulls(1)}), many / "0.parquet")
    assert Read(many, src="src", dst="dst").found.unread.max_rows == 21


def test_a_file_that_is_replaced_before_a_task_reads_it_is_refused(many):
    found = Read(many / "0.parquet").found
    pq.write_table(pa.table({"src": [1] * 6, "dst": range(6)}), many / "0.parquet", 2)
    with pytest.raises(InputError, match="changed while it was read"):
        in_parts(found, 2)


def test_the_stripes_of_an_orc_file_are_read_apart(tmp_path):
    rows = pa.table({"src": range(3000), "dst": range(1, 3001)})
    orc.write_table(rows, tmp_path / "a.orc", stripe_size=1024, batch_size=500)
    read = Read(tmp_path / "a.orc")
    count, found = in_parts(read.found, 500)
    assert count > 1 and found == read.rows and len(found) == read.found.unread.max_rows == 3000


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_every_line_is_in_one_range_of_a_text_file(tmp_path, end):
    chance = random.Random(1)
    pairs = [("é" * chance.randint(1, 30), str(number)) for number in range(40)]
    path = written(tmp_path, end.join(["\ufeffsrc,dst", *map(",".join, pairs)]), "a.csv")
    assert rows_in(path) == pairs
    for rows in (1, 2, 3, 7, 19):
        count, found = in_parts(Read(path).found, rows)
        assert count > 2 and found == pairs


@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("ms"), pa.timestamp("us", "UTC")])
def test_only_spark_reads_early_times_in_the_julian_calendar(tmp_path, kind):
    def run(year):
        rows = pa.table({"src": [1], "dst": [2], "time": pa.array([date(year, 1, 1)]).cast(kind)})
        marked = rows.replace_schema_metadata({"org.apache.spark.legacyDateTime": ""})
        pq.write_table(marked, tmp_path / "a.parquet")
        return tempodense.bff(tmp_path / "a.parquet", window="1d", engine="local")

    assert run(1850 if kind == pa.date32() else 1900).objective == 1
    with pytest.raises(InputError, match=r"Julian calendar\. Leave out --engine local"):
        run(1500)


def test_a_remote_text_file_that_changes_between_its_ranges_is_refused(tmp_path, monkeypatch):
    class Remote(LocalFiles):
        is_local = False

    path = written(tmp_path, "1,22222\n" * 3)
    source = text_source([DataFile(Remote(), str(path), 24)], InputOptions())
    monkeypatch.setattr(text_readers, "PIECE_BYTES", 10)
    (part,) = source.rows.readers[0].split(9)
    assert sum(len(piece.read()) for piece in part.pieces()) >= 3
    path.write_text("10,33333\n" * 5)
    with pytest.raises(InputError, match="changed while it was read"):
        list(part.pieces())


def test_a_task_in_another_time_zone_leaves_orc_timestamps_to_the_jvm(tmp_path, monkeypatch):
    rows = pa.table({"src": [1], "dst": [2], "time": [datetime(2024, 1, 1)]})
    orc.write_table(rows, tmp_path / "a.orc")
    (part,) = Read(tmp_path / "a.orc").found.unread.readers[0].split(9)
    monkeypatch.setattr(orc_source, "_machine_zone", lambda: "Pacific/Chatham")
    with pytest.raises(NeedsJvm, match="varies by machine"):
        next(iter(part.pieces())).read()
