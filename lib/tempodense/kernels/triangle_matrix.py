"""Peel a dense graph by triangles, with each node's neighbours as a row of bits.

The triangles on an edge are the bits set in both rows, so a peeling costs m · n / 64 however
many triangles there are.
"""

import numpy as np
from numpy.typing import NDArray

from tempodense.kernels.arrays import Longs, Matrix, Nodes, Stop
from tempodense.kernels.compile import kernel
from tempodense.kernels.stop import must_stop

Bits = NDArray[np.uint64]


@kernel
def bit_rows(nodes: int, src: Nodes, dst: Nodes) -> Bits:
    rows = np.zeros((nodes, (nodes + 511) // 512 * 8), np.uint64)
    for edge in range(len(src)):
        u, v = src[edge], dst[edge]
        rows[u, v >> 6] |= np.uint64(1) << np.uint64(v & 63)
        rows[v, u >> 6] |= np.uint64(1) << np.uint64(u & 63)
    return rows


@kernel
def _ones(word: np.uint64) -> int:
    """Return the number of set bits. The compiler turns this idiom into one instruction."""
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))  # type: ignore[return-value]


@kernel
def _remove(rows: Matrix[Bits], left: Bits, node: int, degree: Longs, near: Bits, sign: int) -> int:
    """Drop `node` from `left`, and count its triangles there. Add `sign` at their other corners."""
    left[node >> 6] &= ~(np.uint64(1) << np.uint64(node & 63))
    for word in range(len(left)):
        near[word] = rows[node, word] & left[word]
    twice = 0
    for word in range(len(left)):
        bits = near[word]
        while bits:
            below = bits - np.uint64(1)
            other, common = 64 * word + _ones(below & ~bits), 0
            for each in range(len(near)):
                common += _ones(near[each] & rows[np.uint32(other), each])
            degree[other] += sign * common
            twice += common
            bits &= below
    return twice // 2


@kernel
def matrix_degrees(rows: Matrix[Bits], stop: Stop) -> tuple[Longs, bool]:
    """Return the triangles at each node of a bit matrix, and whether the count finished."""
    left, near = ~np.zeros(rows.shape[1], np.uint64), np.empty(rows.shape[1], np.uint64)
    degree = np.zeros(len(rows), np.int64)
    for node in range(len(rows)):
        if node % 64 == 0 and must_stop(stop):
            return degree, False
        degree[node] += _remove(rows, left, node, degree, near, np.int64(1))  # type: ignore[arg-type]
    return degree, True


@kernel
def peel_matrix(rows: Matrix[Bits], key: Longs, stop: Stop) -> tuple[Nodes, Longs, bool]:
    """Remove nodes by smallest `key`, which starts as load + triangles and is overwritten.

    Returns the order, each node's triangles at its removal in that order, and whether it finished.
    """
    left, near = ~np.zeros(rows.shape[1], np.uint64), np.empty(rows.shape[1], np.uint64)
    order, held = np.empty(len(rows), np.int32), np.empty(len(rows), np.int64)
    for step in range(len(rows)):
        if step % 64 == 0 and must_stop(stop):
            return order, held, False
        node = np.argmin(key)
        order[step], key[node] = node, 1 << 62
        held[step] = _remove(rows, left, node, key, near, np.int64(-1))  # type: ignore[arg-type]
    return order, held, True
