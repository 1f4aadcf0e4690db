"""Store Python values in a DataFrame, as rows of an integer tag and a pickle, for one job."""

import io
import os
import pickle
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from tempodense.engines.spark.vectors import shrunk
from tempodense.errors import InputError

NARROWED_ABOVE = 100_000  # elements; shorter arrays are pickled as they are
# The JVM's copies of a row this long stay in the processor's cache, and die young. Those of a whole
# block make the heap grow to several times what it holds.
ROW_BYTES = 250_000
BATCH_BYTES = "spark.sql.execution.arrow.maxBytesPerBatch"  # of the rows that go to Python at once
TAGGED = "tag long, value binary"  # the schema of these rows

# Each array's key, by its `id`. The array is held too, so that no other object gets that `id`.
SentArrays = dict[int, tuple[bytes, pa.Array]]


class _Pickler(pickle.Pickler):
    """Shrinks long arrays of integers, as the JVM copies each byte of a row about ten times."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray and value.dtype.kind in "iu" and value.size >= NARROWED_ABOVE:
            return shrunk(value) or NotImplemented
        if isinstance(value, pa.Int64Array) and not value.null_count:
            return pa.array, (value.to_numpy(),)
        return NotImplemented


class _SeriesPickler(_Pickler):
    """Gives each Arrow array a key, and writes only the key if the row `before` has the array."""

    def __init__(self, stream: io.BytesIO, before: SentArrays) -> None:
        super().__init__(stream, protocol=5)
        self._before = before
        self.arrays: SentArrays = {}

    def persistent_id(self, value: Any) -> tuple[bytes, Any] | None:
        if not isinstance(value, pa.Array):
            return None
        known = self.arrays.get(id(value)) or self._before.get(id(value))
        key, _ = self.arrays[id(value)] = known or (os.urandom(8), value)
        if known:
            return key, None
        reduced = self.reducer_override(value)
        return key, value.__reduce__() if reduced is NotImplemented else reduced


def pack_row(tag: int, value: Any) -> pa.RecordBatch:
    """Return `value` as one self-contained `TAGGED` row, which a shuffle may move."""
    _Pickler(stream := io.BytesIO(), protocol=5).dump(value)
    if (size := stream.tell()) >> 31:
        raise InputError(
            f"A block takes {size / 1e9:.1f} GB, and Arrow's limit is 2 GiB. Shorten the names."
        )
    return _row(tag, stream.getbuffer())


def pack_series(tag: int, values: Iterable[Any]) -> Iterator[pa.RecordBatch]:
    """Yield `TAGGED` rows for the values. `unpack` must get these together and in order.

    A large value takes several rows. A value refers to the Arrow arrays of the one before and does
    not repeat them. That pays because a block's dictionary of names is mostly that of the block
    before, and can outweigh its edges.
    """
    sent: SentArrays = {}
    for value in values:
        pickler = _SeriesPickler(stream := io.BytesIO(), sent)
        pickler.dump(value)
        sent, pickled = pickler.arrays, stream.getbuffer()
        for start in range(0, len(pickled), ROW_BYTES):
            yield _row(tag, pickled[start : start + ROW_BYTES])


def _row(tag: int, content: memoryview) -> pa.RecordBatch:
    ends = pa.py_buffer(np.array([0, len(content)], np.int32))
    data = pa.Array.from_buffers(pa.binary(), 1, [None, ends, pa.py_buffer(content)])
    return pa.record_batch([pa.array([tag], pa.int64()), data], names=["tag", "value"])


class _Rows(io.RawIOBase):
    """The bytes of some rows, as one stream."""

    def __init__(self, batches: Iterable[pa.RecordBatch]) -> None:
        self._rows = (cell.as_buffer() for batch in batches for cell in batch.column("value"))
        self._row = pa.BufferReader(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, target: Any) -> int:
        while not (count := self._row.readinto(target)):
            if (row := next(self._rows, None)) is None:
                break
            self._row = pa.BufferReader(row)
        return int(count)


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: BinaryIO, before: dict[bytes, pa.Array]) -> None:
        super().__init__(stream)
        self._before = before
        self.arrays: dict[bytes, pa.Array] = {}

    def persistent_load(self, reference: tuple[bytes, Any]) -> pa.Array:
        key, reduced = reference
        if key not in self.arrays:
            self.arrays[key] = reduced[0](*reduced[1]) if reduced else self._before[key]
        return self.arrays[key]


def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[Any]:
    """Yield the values that the rows hold."""
    arrays: dict[bytes, pa.Array] = {}
    stream = io.BufferedReader(_Rows(batches))
    while stream.peek(1):
        reader = _Unpickler(stream, arrays)
        value, arrays = reader.load(), reader.arrays
        del reader  # it holds on to all parts of the value
        yield value
