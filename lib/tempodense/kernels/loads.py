"""Single passes that split each edge's weight between its two ends. See docs/bounds.md.

A node's load is the sum of what it holds. Loads are in fixed point: a weight of 1 is `scale` units,
of which `at_src[edge]` lie at the edge's `src` and the rest at its `dst`.
"""

import math

import numpy as np

from tempodense.kernels.adjacency import CACHED_NODES
from tempodense.kernels.arrays import Floats, Longs, Mask, Matrix, Nodes, Strided
from tempodense.kernels.compile import kernel
from tempodense.kernels.prefetch import AHEAD, prefetch
from tempodense.kernels.primitives import ratio_at_least


@kernel
def even_out(src: Nodes, dst: Nodes, weight: Longs, scale: int, at_src: Longs, load: Longs) -> None:
    """Sweep the edges once, moving each one's weight to its less loaded end.

    The edges of one node are adjacent and depend on each other, so the sweep interleaves three
    parts of the list to keep the processor busy.
    """
    third = (len(src) + 2) // 3
    for step in range(third):
        for place in range(3):
            if len(load) > CACHED_NODES:
                prefetch(load, dst[min(step + place * third + AHEAD // 2, len(src) - 1)])
            edge = np.uint64(min(step + place * third, len(src) - 1))
            u, v, before = np.uint32(src[edge]), np.uint32(dst[edge]), at_src[edge]
            held = clamped(before - ((load[u] - load[v]) >> 1), scale * weight[edge])
            at_src[edge] = held
            load[v] += before - held
            load[u] += held - before


@kernel
def clamped(value: int, high: int) -> int:
    """Return `value` clamped to 0..`high`, with no branch for the processor to mispredict."""
    spare = high - value
    return (value & ~(value >> 63)) + (spare & (spare >> 63))


@kernel
def split_by_degree(
    src: Nodes, dst: Nodes, weight: Longs, scale: int, degree: Longs, at_src: Longs, load: Longs
) -> None:
    """Fill `at_src` so that each edge lies mostly at its end of lower degree, and add to `load`."""
    for edge in range(len(src)):
        u, v, both = np.uint32(src[edge]), np.uint32(dst[edge]), scale * weight[edge]
        one, other = float(degree[u]) ** 2, float(degree[v]) ** 2
        at_src[edge] = min(int(both * (other / (one + other))), both)
        load[u] += at_src[edge]
        load[v] += both - at_src[edge]


@kernel
def weight_by_rank(src: Nodes, dst: Nodes, weight: Longs, rank: Nodes) -> Longs:
    """Return, by rank, the weight of the edges between that node and the nodes of lower rank."""
    added = np.zeros(len(rank), np.int64)
    for edge in range(len(src)):
        later = max(rank[np.uint32(src[edge])], rank[np.uint32(dst[edge])])
        added[np.uint32(later)] += weight[edge]
    return added


@kernel
def load_change_at_cut(
    src: Nodes, dst: Nodes, weight: Longs, scale: int, at_src: Longs, inside: Mask
) -> Longs:
    """Return how each load changes if every edge that leaves `inside` moves to its outer end."""
    change = np.zeros(len(inside), np.int64)
    for edge in range(len(src)):
        u, v = np.uint32(src[edge]), np.uint32(dst[edge])
        moved = (inside[u] != inside[v]) * (at_src[edge] - inside[v] * scale * weight[edge])
        if moved:
            change[u] -= moved
            change[v] += moved
    return change


@kernel
def keep_inside(src: Nodes, dst: Nodes, weight: Longs, at_src: Longs, inside: Mask) -> int:
    """Move the edges among `inside` to the front of the arrays, and return their number."""
    size = 0
    for edge in range(len(src)):
        u, v = src[edge], dst[edge]
        src[size], dst[size], weight[size], at_src[size] = u, v, weight[edge], at_src[edge]
        size += inside[np.uint32(u)] & inside[np.uint32(v)]
    return size


@kernel
def deal_into_tiles(
    edges: tuple[Nodes, Nodes, Longs], band: Nodes, bands: int, dealt: tuple[Nodes, Nodes, Longs]
) -> Longs:
    """Copy `edges` to `dealt`, grouped into tiles. Return the offset at which each tile starts.

    Each node has a `band`. The edges from band a to band b form tile number a · bands + b.
    """
    (src, dst, weight), (new_src, new_dst, new_weight) = edges, dealt
    start = np.zeros(bands * bands + 1, np.int64)
    for edge in range(len(src)):
        start[band[np.uint32(src[edge])] * bands + band[np.uint32(dst[edge])] + 1] += 1
    for tile in range(bands * bands):
        start[tile + 1] += start[tile]
    free = start.copy()
    for edge in range(len(src)):
        tile = band[np.uint32(src[edge])] * bands + band[np.uint32(dst[edge])]
        at = free[tile]
        new_src[at], new_dst[at], new_weight[at] = src[edge], dst[edge], weight[edge]
        free[tile] = at + 1
    return start


@kernel
def freeze_edges(
    src: Nodes, dst: Nodes, weight: Longs, at_src: Longs, ratio: float, scale: int, loose: Mask
) -> tuple[Mask, Longs]:
    """Choose the edges that a flow may still shift: every eighth, and those at `loose` nodes.

    Returns their mask, and the loads that the other edges give. Those loads count a weight of 1 as
    `scale` units, which are `ratio` times as many as `at_src` has.
    """
    free, load = np.empty(len(src), np.bool_), np.zeros(len(loose), np.int64)
    for edge in range(len(src)):
        u, v, both = np.uint32(src[edge]), np.uint32(dst[edge]), scale * weight[edge]
        free[edge] = loose[u] | loose[v] | (edge & 7 == 0)
        if not free[edge]:
            held = min(int(at_src[edge] * ratio + 0.5), both)
            load[u] += held
            load[v] += both - held
    return free, load


@kernel
def split_by_appetite(
    src: Nodes,
    dst: Nodes,
    weight: Longs,
    scale: int,
    appetite: Floats,
    is_log: bool,
    sums: Matrix[Longs],
) -> None:
    """Split each edge in proportion to its ends' `appetite`, and add the loads to `sums[:, 0]`.

    If `sums` has a second column, it gets each node's weight to the nodes before it in the order
    of (appetite, number), which needs `src < dst`. With `is_log`, appetites are logarithms.
    """
    for edge in range(len(src)):
        u, v, units = np.uint32(src[edge]), np.uint32(dst[edge]), weight[edge]
        one, other = appetite[u], appetite[v]
        both, added_by_u = scale * units, units * np.int64(one > other)
        if is_log:  # slower, but with no limit on their range
            one, other = 1.0, math.exp(min(other - one, 30.0))
        held = min(int(both * (one / (one + other))), both)
        sums[u, 0] += held
        sums[v, 0] += both - held
        if sums.shape[1] > 1:
            sums[u, 1] += added_by_u
            sums[v, 1] += units - added_by_u


@kernel
def densest_prefix(
    added: Strided[Longs], min_size: int, max_size: int, longest: bool
) -> tuple[int, int]:
    """Return the size and weight of the densest prefix of a node order, by exact ratios, in O(n).

    `added[i]` is the weight between node i and those before it. Of equally dense prefixes within
    the sizes, it takes the `longest` or the shortest; if none has any weight, that of `min_size`.
    """
    best_size, best, inside = min_size, 0, 0
    for size in range(1, min(len(added), max_size) + 1):
        inside += added[size - 1]
        if size < min_size or inside == 0:
            continue
        is_as_dense = ratio_at_least(inside, size, best, max(best_size, 1))
        if is_as_dense and (longest or not ratio_at_least(best, max(best_size, 1), inside, size)):
            best_size, best = size, inside
    return best_size, best


@kernel
def falling_runs(values: Longs) -> tuple[Longs, Longs]:
    """Merge adjacent values into runs of strictly falling mean. Return their sizes and sums."""
    sizes, sums, last = np.empty_like(values), np.empty_like(values), -1
    for value in values:
        last += 1
        sizes[last], sums[last] = 1, value
        while last and ratio_at_least(sums[last], sizes[last], sums[last - 1], sizes[last - 1]):
            last -= 1
            sizes[last] += sizes[last + 1]
            sums[last] += sums[last + 1]
    return sizes[: last + 1], sums[: last + 1]
