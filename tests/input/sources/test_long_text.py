"""A small table that repeats one long value is read in little memory, or refused."""

from contextlib import contextmanager

import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake

from tempodense.errors import InputError
from tests.edge_files import BY_JVM, Read, rows_in, settings

ROWS, LONG = 4000, "x" * 10_000  # 40 MB once decoded
SHORT = pa.array([f"n{row % 50}" for row in range(ROWS)])


def repeated(value=LONG, nulls=0):
    return pa.DictionaryArray.from_arrays([None] * nulls + [0] * (ROWS - nulls), [value])


def parquet(**options):
    return lambda table, path: pq.write_table(table, path, store_schema=False, **options)


def decoded(write, kind="string", **options):
    def with_copies(table, path):
        schema = pa.schema((name, kind) for name in table.column_names)
        write(table.cast(schema), path, **options)

    return with_copies


def orc(codec, **options):
    return decoded(pyarrow.orc.write_table, compression=codec, **options)


PLAIN = {"use_dictionary": False, "compression": "zstd"}
WRITERS = {
    "parquet": parquet(),
    "parquet with an Arrow dictionary": pq.write_table,
    "plain parquet": decoded(parquet(**PLAIN)),
    "parquet with shared prefixes": decoded(parquet(**PLAIN, column_encoding="DELTA_BYTE_ARRAY")),
    "feather with a dictionary": pyarrow.feather.write_feather,
    "plain orc": orc("zstd"),
    **{
        f"orc with {codec}": orc(codec, dictionary_key_size_threshold=1)
        for codec in ("uncompressed", "zlib", "snappy", "lz4")
    },
    "delta": decoded(lambda table, path: write_deltalake(path, table)),
}
EACH_WRITER = [
    pytest.param(write, id=name, marks=[pytest.mark.thorough] * (name != "parquet"))
    for name, write in WRITERS.items()
]


@contextmanager
def little_memory(pools=[]):  # noqa: B006  (a pool must outlive the arrays that it holds)
    before = pa.default_memory_pool()
    pools.append(pa.proxy_memory_pool(before))
    pa.set_memory_pool(pools[-1])
    try:
        yield
    finally:
        pa.set_memory_pool(before)
    assert pools[-1].max_memory() < ROWS * len(LONG) / 2


@pytest.mark.parametrize("write", EACH_WRITER)
def test_a_long_repeated_value_is_refused_only_where_it_is_used(write, tmp_path):
    path = tmp_path / "edges"
    write(pa.table({"src": SHORT, "dst": SHORT, "note": repeated(nulls=1100)}), path)
    with little_memory():
        assert len(rows_in(path)) == ROWS
        for options in ({"src": "note", "dst": "dst"}, {"where": ["note != x"]}):
            with pytest.raises(InputError, match="'note' repeats long values"):
                Read(path, **options)


@pytest.mark.parametrize("write", EACH_WRITER)
def test_no_other_column_is_taken_for_an_end_that_is_too_long(write, tmp_path):
    write(pa.table({"src": repeated(), "dst": SHORT, "other": SHORT}), tmp_path / "edges")
    with little_memory(), pytest.raises(InputError, match="'src' repeats long values"):
        Read(tmp_path / "edges")


@pytest.mark.parametrize("write", EACH_WRITER)
def test_a_few_long_names_are_read_whole(write, tmp_path):
    names = pa.array([LONG, *SHORT.to_pylist()[1:]]).dictionary_encode()
    write(pa.table({"src": names, "dst": SHORT}), tmp_path / "edges")
    assert [row[0] for row in rows_in(tmp_path / "edges")] == names.to_pylist()


def test_a_large_row_group_is_checked_by_its_dictionary(tmp_path, monkeypatch):
    monkeypatch.setattr("tempodense.input.sources.parquet.LARGE_GROUP", 100)
    monkeypatch.setattr("tempodense.input.sources.parquet.MAX_BATCHES", 0)
    table = pa.table({"src": SHORT, "dst": SHORT, "note": repeated(nulls=1100)})
    parquet(data_page_size=1, write_batch_size=100)(table, tmp_path / "edges")
    with little_memory():
        assert len(rows_in(tmp_path / "edges")) == ROWS
        with pytest.raises(InputError, match="'note' repeats long values"):
            Read(tmp_path / "edges", src="note", dst="dst")


@pytest.mark.parametrize("codec", ["zstd", pytest.param("lz4", marks=pytest.mark.thorough)])
@pytest.mark.parametrize("writer", [pa.ipc.new_file, pa.ipc.new_stream])
def test_compressed_arrow_is_refused_before_it_is_unpacked(writer, codec, tmp_path):
    table = pa.table({"src": SHORT, "dst": repeated("x" * 30_000).cast(pa.string())})
    options = pa.ipc.IpcWriteOptions(compression=codec)
    with writer(tmp_path / "edges", table.schema, options=options) as file:
        file.write_table(table)
    with little_memory(), pytest.raises(InputError, match="repeats long values"):
        Read(tmp_path / "edges")


def test_lists_fixed_widths_and_views_are_not_expanded_either(tmp_path):
    lists = pa.ListArray.from_arrays(range(ROWS + 1), repeated())
    fixed = repeated(LONG.encode()).cast(pa.binary()).cast(pa.binary(len(LONG)))
    table = pa.table({"src": SHORT, "dst": SHORT, "lists": lists, "fixed": fixed})
    parquet()(table, tmp_path / "edges")
    one = pa.array([LONG], pa.string_view()).buffers()
    views = [None, pa.py_buffer(one[1].to_pybytes()[:16] * ROWS), one[2]]
    viewed = pa.table({"src": pa.Array.from_buffers(pa.string_view(), ROWS, views), "dst": SHORT})
    with little_memory():
        assert len(rows_in(tmp_path / "edges")) == ROWS
        for source, options in ((tmp_path / "edges", {"src": "fixed", "dst": "dst"}), (viewed, {})):
            with pytest.raises(InputError, match="repeats long values"):
                Read(source, **options)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["parquet", "orc with zlib", "delta"])
def test_spark_sends_the_driver_a_small_sample(spark, name, tmp_path, monkeypatch):
    from tempodense.engines.spark.scans import build

    sizes, collect = [], build.to_arrow

    def measured(frame):
        sizes.append((rows := collect(frame)).nbytes)
        return rows

    monkeypatch.setattr(build, "to_arrow", measured)
    WRITERS[name](pa.table({"a": SHORT, "b": SHORT, "note": repeated()}), tmp_path / "edges")
    with settings(spark, BY_JVM):
        assert len(rows_in((tmp_path / "edges").as_uri(), spark)) == ROWS
    assert 0 < sum(sizes) < ROWS * len(LONG) / 10
