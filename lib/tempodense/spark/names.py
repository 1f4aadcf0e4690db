"""Node names and snapshot keys as sorted dictionaries, so that edges can be plain integers.

A dictionary is int64 if every name in it is an integer written the plain way, and text otherwise:
`7` and `007` stay apart. Numbers follow the sorted names, so neither the order of rows nor a task
that runs again can change them.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.kernels.arrays import Nodes
from tempodense.kernels.edges import positions, sorted_set

TEXT = pa.large_string()


def encode(values: pa.ChunkedArray) -> tuple[pa.Array, Nodes]:
    """The distinct values, and each value's position among them. Integers come out sorted."""
    if pa.types.is_integer(values.type) and len(values):
        numbers = values.to_numpy()
        least = int(numbers.min())
        span = int(numbers.max()) - least + 1
        if span <= 8 * len(numbers):
            offset = numbers - least
            seen = np.zeros(span, np.bool_)
            seen[offset] = True
            return pa.array(np.flatnonzero(seen) + least), positions(seen)[offset]
    wide = values if pa.types.is_integer(values.type) else values.cast(TEXT)
    encoded = pc.dictionary_encode(wide.combine_chunks())
    return encoded.dictionary, encoded.indices.to_numpy()


def as_integers_if_exact(names: pa.Array) -> pa.Array:
    """`names` as int64 if writing the numbers out again gives the same text."""
    if pa.types.is_integer(names.type):
        return names
    try:
        names[:1].cast(pa.int64())  # fail early: a failed cast of many words is slow
        numbers = names.cast(pa.int64())
    except pa.ArrowInvalid:
        return names
    return numbers if numbers.cast(names.type).equals(names) else names


def union(first: pa.Array, second: pa.Array) -> pa.Array:
    """The distinct values of both, as text unless both are integers."""
    if not len(first) or not len(second):
        return first if len(first) else second
    if pa.types.is_integer(first.type) and pa.types.is_integer(second.type):
        return pa.array(sorted_set(np.concatenate([first.to_numpy(), second.to_numpy()])))
    return pc.unique(pa.chunked_array([first.cast(TEXT), second.cast(TEXT)]))


def ordered(names: pa.Array) -> pa.Array:
    return names.take(pc.sort_indices(names))


def locate(values: pa.Array, dictionary: pa.Array) -> Nodes:
    """Each value's position in a sorted `dictionary` that holds them all."""
    if pa.types.is_integer(dictionary.type):
        found = np.searchsorted(dictionary.to_numpy(), values.cast(pa.int64()).to_numpy())
        return found.astype(np.int32)
    return pc.index_in(values.cast(TEXT), value_set=dictionary).to_numpy()
