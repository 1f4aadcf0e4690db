"""Short forms of integer arrays, for pickling. Each costs about a nanosecond an element."""

import math
from collections.abc import Callable
from pickle import PickleBuffer
from typing import Any

import numpy as np

Shape = tuple[int, ...]
Reduced = tuple[Callable[..., np.ndarray], tuple[Any, ...]]  # as `__reduce__` returns it


def shrunk(array: np.ndarray) -> Reduced | None:
    """Return a function and its arguments that rebuild `array` from fewer bytes, if it has any.

    A sorted set becomes a bitmap, an array that is mostly zero a list of the rest, and small values
    lose their leading bytes.
    """
    values, like = array.ravel(), (array.shape, array.dtype)
    low, high = int(values.min()), int(values.max())
    if low == high:
        return np.full, (array.shape, low, array.dtype)
    if array.itemsize < 4:
        return None
    if high - low < min(8 * len(values), 1 << 31) and _is_rising(values):
        bits = np.zeros(high - low + 1, np.bool_)
        bits[values - low] = True
        return _from_bits, (*like, low, np.packbits(bits).tobytes())
    if low <= 0 and 8 * np.count_nonzero(values) < len(values) < 1 << 32:
        places = np.flatnonzero(values)
        found = values[places].astype(np.min_scalar_type(high) if low == 0 else array.dtype)
        return _from_sparse, (*like, places.astype(np.uint32), found)
    width = math.ceil(high.bit_length() / 8)
    if low < 0 or width >= array.itemsize or width > 4:
        return None
    if width == 3:
        top = np.right_shift(values, 16, out=np.empty(len(values), np.uint8), casting="unsafe")
        return _from_parts, (*like, 2, _raw(values, "<u2"), _raw(top, "u1"))
    return _from_parts, (*like, width, _raw(values, f"<u{width}"))


def _is_rising(values: np.ndarray) -> bool:
    return all((part[1:] > part[:-1]).all() for part in (values[:100], values))


def _raw(values: np.ndarray, kind: str) -> PickleBuffer:
    """Return the low bytes of `values`, and not as an array, which would be shrunk again."""
    return PickleBuffer(values.astype(kind, copy=False).data)


def _from_bits(shape: Shape, kind: np.dtype, low: int, bits: bytes) -> np.ndarray:
    values = np.flatnonzero(np.unpackbits(np.frombuffer(bits, np.uint8)).view(np.bool_))
    return (values.astype(kind, copy=False) + kind.type(low)).reshape(shape)


def _from_sparse(shape: Shape, kind: np.dtype, places: np.ndarray, found: np.ndarray) -> np.ndarray:
    values = np.zeros(math.prod(shape), kind)
    values[places] = found
    return values.reshape(shape)


def _from_parts(
    shape: Shape, kind: np.dtype, width: int, low: bytes, top: bytes = b""
) -> np.ndarray:
    """Join each element's `width` low bytes with its `top` byte, if it has one."""
    lows = np.frombuffer(low, f"<u{width}")
    if not top:
        return lows.astype(kind).reshape(shape)
    values = np.left_shift(np.frombuffer(top, np.uint8), 8 * width, dtype=kind)
    return np.bitwise_or(values, lows, out=values).reshape(shape)
