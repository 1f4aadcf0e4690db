"""Split each edge between its two ends by their prices."""

import math

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Nodes
from tempodense.kernels.compile import kernel

WHOLE = 1 << 20  # an edge, in the fixed point of loads


@kernel
def share_edges(src: Nodes, dst: Nodes, price: Floats, rank: Nodes) -> Longs:
    """Row 0: each node's load. Row 1: for each rank, the edges whose later end has that rank.

    An end's share is proportional to exp(-price), and the two shares add up to exactly `WHOLE`.
    """
    sums = np.zeros((2, len(price)), np.int64)
    for edge in range(len(src)):
        u, v = src[edge], dst[edge]
        share = int(WHOLE / (1.0 + math.exp(min(price[u] - price[v], 30.0))))
        sums[0, u] += share
        sums[0, v] += WHOLE - share
        sums[1, max(rank[u], rank[v])] += 1
    return sums
