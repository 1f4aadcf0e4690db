"""The array types that kernels take, and helpers on them. Importing this does not import Numba."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Nodes = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Stop = NDArray[np.int64]  # one number: how many more times `must_stop` will return False


class Form(NamedTuple):
    """How an array differs from a writable, contiguous vector. Kernels are compiled for it."""

    ndim: int | None = None
    layout: str | None = None
    readonly: bool | None = None


_Array = TypeVar("_Array")
Matrix = Annotated[_Array, Form(ndim=2)]
Cube = Annotated[_Array, Form(ndim=3)]
Strided = Annotated[_Array, Form(layout="A")]  # may be a view with gaps, or in reverse
ReadOnly = Annotated[_Array, Form(readonly=True)]  # may be Arrow's memory


def never_stop() -> Stop:
    """Return a stop flag that is not set, for a kernel that must run to its end."""
    return np.full(1, 1 << 62, np.int64)


def run_starts(ordered: NDArray[Any]) -> Mask:
    """Return a mask of the first element of each run of equal values."""
    starts = np.ones(len(ordered), np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:])
    return starts


def sorted_set(values: NDArray[Any]) -> NDArray[Any]:
    """Return the distinct values, ascending. On large integer arrays it beats `np.unique`."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def stable_order(keys: NDArray[Any]) -> Longs:
    """Return a stable argsort of the integers `keys`, in linear time if they span less than 2¹⁶.

    Wider keys take a plain sort if they can, as a merge sort of millions is ten times as slow.

    >>> [stable_order(np.array([top, -1, top, -1])).tolist() for top in (1, 1 << 40, 1 << 62)]
    [[1, 3, 0, 2], [1, 3, 0, 2], [1, 3, 0, 2]]
    """
    if not len(keys):
        return np.empty(0, np.int64)
    low = keys.min()
    bits = (int(keys.max()) - int(low)).bit_length()
    if bits <= 16:
        keys = (keys - low).astype(np.uint16)
    elif bits + len(keys).bit_length() <= 63:
        return sorting_order(np.subtract(keys, low, dtype=np.int64, casting="unsafe"), bits)
    return np.argsort(keys, kind="stable")


def sorting_order(keys: Longs, bits: int) -> Longs:
    """Argsort keys below 2^`bits`: by a faster plain sort, if a key and its index fit one int64."""
    width = len(keys).bit_length()
    if bits + width > 63:
        return np.argsort(keys)
    both = keys << width
    both += np.arange(len(keys))
    both.sort()
    both &= (1 << width) - 1
    return both


def lexical_order(
    fields: Sequence[NDArray[Any]], lows: Sequence[int], bits: Sequence[int]
) -> Longs:
    """Return the order that sorts rows by `fields[0]`, then by `fields[1]`, and so on.

    Field i is at least `lows[i]` and spans less than 2^`bits[i]`. Packing several fields into one
    key needs only a few plain sorts, which are far faster than `np.lexsort`.

    >>> lexical_order([np.array([1, 0, 0]), np.array([0, 1 << 62, 5])], [0, 0], [1, 63]).tolist()
    [2, 1, 0]
    """
    order: Longs | None = None
    key_bits, left = 63 - len(fields[0]).bit_length(), len(fields)
    while left:
        keys, used = np.zeros(len(fields[0]), np.int64), 0
        while left and used + bits[left - 1] <= key_bits:
            left -= 1
            keys += fields[left].astype(np.int64) - lows[left] << used
            used += bits[left]
        if used:
            step = sorting_order(keys if order is None else keys[order], used)
        elif not left:
            break
        elif order is None:
            step, left = np.argsort(fields[left - 1]), left - 1
        else:
            step, left = np.argsort(fields[left - 1][order], kind="stable"), left - 1
        order = step if order is None else order[step]
    return np.arange(len(fields[0])) if order is None else order


def mask_of(members: ArrayLike, nodes: int) -> Mask:
    mask = np.zeros(nodes, np.bool_)
    mask[np.asarray(members, np.int64)] = True
    return mask


def members_of(mask: Mask) -> Nodes:
    return np.flatnonzero(mask).astype(np.int32)


def positions(mask: Mask) -> Nodes:
    """Return, at each member of `mask`, its number once the members are renumbered from 0."""
    return np.cumsum(mask, dtype=np.int32) - np.int32(1)


def sums_by(index: NDArray[Any], values: Longs, length: int) -> Longs:
    """Return the sum of the `values` at each index. Unlike `np.bincount`, it is exact above 2⁵³."""
    sums = np.zeros(length, np.int64)
    np.add.at(sums, index, values)
    return sums


def cuts_of(costs: Longs, piece_cost: int) -> list[int]:
    """Return the offsets that cut a sequence into pieces of `piece_cost`, give or take one item.

    >>> cuts_of(np.array([3, 3, 3, 9, 1]), 5)
    [0, 2, 4, 5]
    """
    before = np.cumsum(costs) - costs
    return [*np.flatnonzero(run_starts(before // piece_cost)).tolist(), len(costs)]
