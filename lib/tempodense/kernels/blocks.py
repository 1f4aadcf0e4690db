"""Linear passes over one block of edges or node ids, for loading and for peeling rounds."""

import numpy as np
from numpy.typing import NDArray

from tempodense.kernels.arrays import Longs, Mask, Nodes, ReadOnly
from tempodense.kernels.compile import kernel


@kernel
def add_to_degrees(
    src: ReadOnly[Nodes], dst: ReadOnly[Nodes], weight: Longs, degrees: Longs
) -> None:
    """Add each edge's weight, or 1 if `weight` is empty, to the degrees of both its ends."""
    for edge in range(len(src)):
        if max(src[edge], dst[edge]) >= len(degrees):
            raise IndexError("an edge ends at an unknown node")
        units = weight[edge] if len(weight) else 1
        degrees[src[edge]] += units
        degrees[dst[edge]] += units


@kernel
def edges_within(
    src: ReadOnly[Nodes], dst: ReadOnly[Nodes], bits: NDArray[np.uint8], nodes: int, found: Longs
) -> int:
    """Write to `found` the indices of the edges inside a node set, and return their number.

    `bits` is the set with one bit a node, lowest first, which stays in the cache where bytes would
    not.
    """
    count = 0
    for edge in range(len(src)):
        u, v = np.uint32(src[edge]), np.uint32(dst[edge])
        if max(u, v) >= nodes:
            raise IndexError("an edge ends at an unknown node")
        found[count] = edge
        count += (bits[u >> 3] >> (u & 7)) & (bits[v >> 3] >> (v & 7)) & 1
    return count


@kernel
def renumber_ends(
    src: ReadOnly[Nodes], dst: ReadOnly[Nodes], number: Nodes, low: Nodes, high: Nodes
) -> None:
    """Renumber each edge's ends by `number`. Write the lower to `low` and the higher to `high`."""
    for edge in range(len(src)):
        one, other = number[src[edge]], number[dst[edge]]
        low[edge], high[edge] = min(one, other), max(one, other)


@kernel
def mark_integers(values: ReadOnly[Longs], offset: int, seen: Mask) -> None:
    """Record which integers occur: set `seen[value - offset]` for each of `values`."""
    for value in values:
        seen[np.uint64(value - offset)] = True


@kernel
def number_integers(values: ReadOnly[Longs], offset: int, number: Nodes, codes: Nodes) -> None:
    """Encode integers by a lookup table: write `number[value - offset]` to `codes` for each."""
    for row in range(len(values)):
        codes[row] = number[np.uint64(values[row] - offset)]
