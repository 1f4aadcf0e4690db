import pickle

import numpy as np
import pyarrow as pa
import pytest

from tempodense.engines.spark.pickles import ROW_BYTES, pack_row, pack_series, unpack


@pytest.mark.parametrize("kind", [np.int64, np.uint64, np.int32, np.uint32, np.int16, np.uint8])
@pytest.mark.parametrize("filled", [0, 0.01, 1])
def test_long_vectors_come_back_as_they_were_sent(kind, filled):
    rng, limits = np.random.default_rng(0), np.iinfo(kind)
    tops = [x + more for x in (1 << 8, 1 << 16, 1 << 24, 1 << 32) for more in (-1, 0)]
    spans = [(0, x) for x in (1, *tops)] + [(-5, 5), (-5, 0), (7, 7), (limits.min, limits.max)]
    for low, high in spans:
        if limits.min <= low and high <= limits.max:
            vector = rng.integers(low, high, (50_000, 2), kind, endpoint=True)
            vector[0] = low, high
            vector *= rng.random(vector.shape) < filled
            (back,) = unpack([pack_row(0, vector.T)])
            assert back.dtype == kind and back.flags.writeable and np.array_equal(back, vector.T)


@pytest.mark.parametrize(("nodes", "bytes_an_end"), [(1, 0), (200, 1), (60_000, 2), (10**7, 3)])
def test_an_end_takes_only_the_bytes_that_it_needs(nodes, bytes_an_end):
    ends = np.random.default_rng(0).integers(nodes, size=100_000, dtype=np.int32)
    assert pack_row(0, ends).nbytes // len(ends) == bytes_an_end


def test_a_large_value_takes_several_short_rows():
    values = [np.random.default_rng(0).random(100_000), b"", "x" * ROW_BYTES, [1]]
    rows = list(pack_series(0, values))
    assert len(rows) == 4 + 1 + 2 + 1 and max(x.nbytes for x in rows) < ROW_BYTES + 100
    for batches in (rows, pa.Table.from_batches(rows).combine_chunks().to_batches(3)):
        first, *others = unpack([rows[0][:0], *batches])
        assert np.array_equal(first, values[0]) and first.flags.writeable and others == values[1:]
    with pytest.raises(pickle.UnpicklingError):
        list(unpack(rows[:3]))


def test_a_series_sends_once_the_arrays_that_its_rows_share():
    many, few, others = pa.array(map(str, range(20_000))), pa.array(["a", None]), pa.array([7])
    values = [[many], [many, few, few], [few[1:], others], [many]]
    rows = [*pack_series(0, values), *pack_series(0, values[:2])]
    assert [row.nbytes > many.nbytes for row in rows] == [True, False, False, True, True, False]
    back = list(unpack(rows))
    assert back == values + values[:2] and back[0][0] is back[1][0]


def test_a_row_that_is_parted_from_its_series_is_never_misread():
    ours, theirs = (list(pack_series(0, [pa.array([name])] * 2)) for name in "ab")
    with pytest.raises(KeyError):
        list(unpack([ours[0], theirs[1]]))


@pytest.mark.parametrize("least", [0, -5, -(1 << 63), (1 << 63) - 600_000])
def test_sorted_integer_names_that_lie_close_take_a_bit_each(least):
    names = pa.array(least + np.flatnonzero(np.random.default_rng(0).random(600_000) < 0.3))
    for row in (*pack_series(0, [names]), pack_row(0, names)):
        assert list(unpack([row])) == [names] and row.nbytes < 600_000 / 7
    repeated = pa.concat_arrays([names, names[-1:]])
    assert list(unpack(pack_series(0, [repeated, names[::-1]]))) == [repeated, names[::-1]]
