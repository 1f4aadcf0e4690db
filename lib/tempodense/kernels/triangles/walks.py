"""Visit each triangle of a simple graph once, in O(m^1.5) time and O(m) space.

Every edge points to its end of higher degree, so even a hub has few arcs. Chiba and Nishizeki,
"Arboricity and subgraph listing algorithms".
"""

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.graph import arc_offsets

WHOLE = 1 << 32  # a triangle, in the fixed point of loads


@kernel
def _upward_arcs(nodes: int, src: Nodes, dst: Nodes) -> tuple[Longs, Nodes]:
    """CSR of each edge once, at its end of lower (degree, number)."""
    offset = arc_offsets(nodes, src, dst)
    key = np.empty(nodes, np.int64)
    for node in range(nodes):
        key[node] = (offset[node + 1] - offset[node]) * nodes + node
    start = np.zeros(nodes + 1, np.int64)
    for edge in range(len(src)):
        start[src[edge] if key[src[edge]] < key[dst[edge]] else dst[edge]] += 1
    for node in range(nodes):
        start[node + 1] += start[node]
    head = np.empty(len(src), np.int32)
    for edge in range(len(src)):
        u, v = src[edge], dst[edge]
        if key[v] < key[u]:
            u, v = v, u
        start[u] -= 1
        head[start[u]] = v
    return start, head


@kernel
def _mark(start: Longs, head: Nodes, node: int, marked: Mask) -> None:
    """Toggle the heads of `node`'s arcs."""
    for arc in range(start[node], start[node + 1]):
        marked[head[arc]] = not marked[head[arc]]


@kernel
def _marked_heads(start: Longs, head: Nodes, node: int, marked: Mask, found: Nodes) -> int:
    """Write the marked heads of `node`'s arcs to `found`, without a branch. Return their number."""
    count = 0
    for arc in range(start[node], start[node + 1]):
        found[count] = head[arc]
        count += marked[head[arc]]
    return count


@kernel
def count_triangles(nodes: int, src: Nodes, dst: Nodes) -> Longs:
    """The triangles at each node."""
    start, head = _upward_arcs(nodes, src, dst)
    marked, third = np.zeros(nodes, np.bool_), np.empty(nodes, np.int32)
    degree = np.zeros(nodes, np.int64)
    for u in range(nodes):
        _mark(start, head, u, marked)
        for arc in range(start[u], start[u + 1]):
            count = _marked_heads(start, head, head[arc], marked, third)
            degree[u] += count
            degree[head[arc]] += count
            for index in range(count):
                degree[third[index]] += 1
        _mark(start, head, u, marked)
    return degree


@kernel
def triangle_corners(nodes: int, src: Nodes, dst: Nodes, triangles: int) -> Nodes:
    """Three nodes for each triangle, in one flat array. `triangles` is their exact number."""
    start, head = _upward_arcs(nodes, src, dst)
    marked, third = np.zeros(nodes, np.bool_), np.empty(nodes, np.int32)
    corners = np.empty(3 * triangles, np.int32)
    end = 0
    for u in range(nodes):
        _mark(start, head, u, marked)
        for arc in range(start[u], start[u + 1]):
            for index in range(_marked_heads(start, head, head[arc], marked, third)):
                corners[end], corners[end + 1], corners[end + 2] = u, head[arc], third[index]
                end += 3
        _mark(start, head, u, marked)
    return corners


@kernel
def share_triangles(nodes: int, src: Nodes, dst: Nodes, appetite: Floats) -> Longs:
    """Row 0: each node's load. Row 1: the triangles of which it is the highest node.

    A triangle is split in proportion to `appetite`, into integers that add up to `WHOLE` and do not
    depend on the order in which its corners are met.
    """
    start, head = _upward_arcs(nodes, src, dst)
    marked, third = np.zeros(nodes, np.bool_), np.empty(nodes, np.int32)
    sums = np.zeros((2, nodes), np.int64)
    for u in range(nodes):
        _mark(start, head, u, marked)
        for arc in range(start[u], start[u + 1]):
            low, high = min(u, head[arc]), max(u, head[arc])
            for index in range(_marked_heads(start, head, head[arc], marked, third)):
                a, c = min(low, third[index]), max(high, third[index])
                b = low + high + third[index] - a - c
                unit = WHOLE / (appetite[a] + appetite[b] + appetite[c])
                first, second = int(unit * appetite[a]), int(unit * appetite[b])
                sums[0, a] += first
                sums[0, b] += second
                sums[0, c] += WHOLE - first - second
                sums[1, c] += 1
        _mark(start, head, u, marked)
    return sums
