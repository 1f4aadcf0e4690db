"""Build and restrict the adjacency of a graph in compressed sparse rows (CSR), in O(n + m)."""

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.prefetch import AHEAD, prefetch

CACHED_NODES = 1 << 17  # up to about this many, arrays by node stay in the cache with no prefetch


@kernel
def arc_offsets(nodes: int, src: Nodes, dst: Nodes) -> Longs:
    """Return where each node's arcs start in a CSR that holds both directions of every edge."""
    start = np.zeros(nodes + 1, np.int64)
    for edge in range(len(src)):
        prefetch(start, dst[min(edge + AHEAD, len(src) - 1)])
        start[src[edge] + 1] += 1
        start[dst[edge] + 1] += 1
    for node in range(nodes):
        start[node + 1] += start[node]
    return start


@kernel
def adjacency(nodes: int, src: Nodes, dst: Nodes, value: Longs) -> tuple[Longs, Nodes, Longs]:
    """Return a CSR as (start, head, arc values). Node v has the arcs start[v]..start[v + 1] − 1.

    Both arcs of an edge carry its `value`, such as its weight or index. `value` may be empty.
    """
    start = arc_offsets(nodes, src, dst)
    free = start.copy()
    head = np.empty(2 * len(src), np.int32)
    carried = np.empty(2 * len(value), np.int64)
    for edge in range(len(src)):
        if nodes > CACHED_NODES and edge + AHEAD < len(src):
            soon = free[dst[edge + AHEAD // 2]]
            prefetch(free, dst[edge + AHEAD])
            prefetch(head, soon)
            prefetch(carried, min(soon, len(carried)))
        u, v = src[edge], dst[edge]
        head[free[u]], head[free[v]] = v, u
        if len(value):
            carried[free[u]] = carried[free[v]] = value[edge]
        free[u] += 1
        free[v] += 1
    return start, head, carried


@kernel
def restrict(
    keep: Mask, src: Nodes, dst: Nodes, weight: Longs
) -> tuple[Nodes, Nodes, Nodes, Longs]:
    """Return the nodes in `keep`, and the edges among them, with their ends renumbered from 0."""
    position = np.empty(len(keep), np.int32)
    kept = np.empty(len(keep), np.int32)
    nodes = 0
    for node in range(len(keep)):
        position[node] = nodes
        if keep[node]:
            kept[nodes] = node
            nodes += 1
    size = 0
    for edge in range(len(src)):
        size += keep[src[edge]] and keep[dst[edge]]
    new_src, new_dst = np.empty(size, np.int32), np.empty(size, np.int32)
    new_weight = np.empty(size, np.int64)
    size = 0
    for edge in range(len(src)):
        if keep[src[edge]] and keep[dst[edge]]:
            new_src[size], new_dst[size] = position[src[edge]], position[dst[edge]]
            new_weight[size] = weight[edge]
            size += 1
    return kept[:nodes], new_src, new_dst, new_weight


@kernel
def rough_core(
    nodes: int, src: Nodes, dst: Nodes, weight: Longs, min_degree: int
) -> tuple[Nodes, Nodes, Nodes, Longs]:
    """Prune towards the `min_degree`-core, and return the nodes left and their edges, renumbered.

    Each pass drops the edges at nodes of lower weighted degree. The passes end once one removes at
    most a fifth of the edges, so they cost O(m) in all and may leave more than the core. They
    overwrite the edge arrays.
    """
    size = len(src)
    degree = np.zeros(nodes, np.int64)
    for edge in range(size):
        degree[src[edge]] += weight[edge]
        degree[dst[edge]] += weight[edge]
    while min_degree > 1:
        kept = 0
        for edge in range(size):
            u, v = src[edge], dst[edge]
            is_dropped = min(degree[u], degree[v]) < min_degree
            degree[u] -= is_dropped * weight[edge]
            degree[v] -= is_dropped * weight[edge]
            src[kept], dst[kept], weight[kept] = u, v, weight[edge]
            kept += 1 - is_dropped
        size, dropped = kept, size - kept
        if 4 * dropped <= size:
            break
    ids = np.empty(min(nodes, 2 * size), np.int32)
    count = 0
    for node in range(nodes):
        if degree[node] > 0:
            ids[count], degree[node] = node, count
            count += 1
    for edge in range(size):
        src[edge], dst[edge] = degree[src[edge]], degree[dst[edge]]
    return ids[:count], src[:size], dst[:size], weight[:size]
