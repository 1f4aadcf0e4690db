"""The kernels of `track` look ahead in their edges, whose number need not suit that."""

import numpy as np
import pytest

from tempodense.kernels.prefetch import AHEAD
from tempodense.kernels.track.loads import Split, added_weights, rebalance


@pytest.mark.parametrize("count", [0, 1, AHEAD - 1, AHEAD, AHEAD + 1, 3 * AHEAD + 5])
def test_each_edge_counts_once(count):
    rng, nodes = np.random.default_rng(count), 2 * AHEAD
    src = rng.integers(nodes - 1, size=4 * AHEAD, dtype=np.int32)
    dst, weight = rng.integers(src + 1, nodes, dtype=np.int32), rng.integers(1, 9, len(src))
    split = Split(src, dst, weight, 16, 0 * weight, np.zeros(nodes, np.int64))
    edges, order = np.sort(rng.permutation(len(src))[:count]), rng.permutation(nodes)[:-9]

    rebalance(edges, split, 2, True)
    at_dst = np.bincount(dst[edges], (16 * weight - split.at_src)[edges], nodes)
    assert np.array_equal(split.load, np.bincount(src, split.at_src, nodes) + at_dst)

    prefixes = (order[: size + 1] for size in range(len(order)))
    inside = [weight[edges] @ (np.isin(src, x) & np.isin(dst, x))[edges] for x in prefixes]
    assert added_weights(edges, split, order).cumsum().tolist() == inside
