"""A fast path that splits lines of delimited text into cells, where no quote hides a separator."""

import numpy as np
from numpy.typing import NDArray

from tempodense.kernels.arrays import Longs, Nodes, ReadOnly
from tempodense.kernels.compile import kernel

QUOTE, SPACE, BACKSLASH = ord('"'), ord(" "), ord("\\")


@kernel
def split_cells(
    data: ReadOnly[NDArray[np.uint8]],
    starts: Longs,
    separator: int,
    plain: NDArray[np.uint8],
    ends: Nodes,
    first: Longs,
) -> bool:
    """Split the lines at the offsets `starts` of `data` into cells, in one pass. Return success.

    The cells are copied to `plain` without quotes: cell c ends at ends[c + 1], and line i starts
    with cell first[i]. A space as the separator stands for any run of white space. It fails unless
    each quote opens or closes an entire cell that has no separator in it and no space at its ends.
    """
    size = cells = 0
    for line in range(len(starts) - 1):
        first[line], at, stop = cells, starts[line], starts[line + 1]
        while True:
            while separator == SPACE and at < stop and _separates(data[at], separator):
                at += 1
            if separator == SPACE and at == stop and cells > first[line]:
                break
            opened, size_before = at, size
            while at < stop:
                byte = data[np.uint64(at)]  # an unsigned index needs no test for a negative one
                if _separates(byte, separator):
                    break
                plain[np.uint64(size)] = byte
                size, at = size + (byte != QUOTE), at + 1
            quotes = (at - opened) - (size - size_before)
            if quotes and not (quotes == 2 and _is_plainly_quoted(data, opened, at - 1)):
                return False
            cells += 1
            ends[cells] = size
            if at == stop:
                break
            at += 1
    first[len(starts) - 1] = cells
    return True


@kernel
def _separates(byte: int, separator: int) -> bool:
    return (byte == separator) | ((separator == SPACE) & (byte >= 9) & (byte <= 13))


@kernel
def _is_plainly_quoted(data: ReadOnly[NDArray[np.uint8]], opens: int, closes: int) -> bool:
    last = closes - 1
    while last > opens and data[last] & 0xC0 == 0x80:  # back to the start of a UTF-8 character
        last -= 1
    if data[opens] != QUOTE or data[closes] != QUOTE or data[last] == BACKSLASH:
        return False
    return not (_may_be_space(data[opens + 1]) or _may_be_space(data[last]))


@kernel
def _may_be_space(byte: int) -> bool:
    """Return whether a UTF-8 character that starts with `byte` may be white space."""
    return byte <= SPACE or byte in (0xC2, 0xE2, 0xE3, 0xEF)
