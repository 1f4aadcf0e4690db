"""Count, list and split the triangles of a simple graph, in O(m^1.5) time and O(m) space.

Every edge points to its end of higher degree, so even a hub has few arcs. Chiba and Nishizeki,
"Arboricity and subgraph listing algorithms".
"""

import numpy as np

from tempodense.kernels.adjacency import adjacency, arc_offsets
from tempodense.kernels.arrays import Floats, Longs, Mask, Matrix, Nodes, Stop
from tempodense.kernels.compile import kernel
from tempodense.kernels.flow import flow_network, route_excess
from tempodense.kernels.stop import must_stop

TRIANGLE_SCALE = 1 << 32  # the units of load that stand for one triangle
BALANCING_SWEEPS = 8  # passes that even out the loads before a flow; they affect only its speed


@kernel
def _upward_arcs(nodes: int, src: Nodes, dst: Nodes) -> tuple[Longs, Nodes]:
    """Return a CSR with each edge once, as an arc from its end of lower (degree, number)."""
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
    """Toggle `marked` at the head of each of `node`'s arcs."""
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
def count_triangles(
    nodes: int, src: Nodes, dst: Nodes, corners: Matrix[Nodes], stop: Stop
) -> Longs:
    """Return the triangles at each node, or an empty array if `stop` ends the count.

    Unless `corners` is empty, it needs a row for each triangle, and gets their three nodes. The
    flag is polled only after some steps for each edge, so a short or linear count always finishes.
    """
    start, head = _upward_arcs(nodes, src, dst)
    marked, third = np.zeros(nodes, np.bool_), np.empty(nodes, np.int32)
    degree, end, steps = np.zeros(nodes, np.int64), 0, 0
    for u in range(nodes):
        if steps > 16 * len(src) + (1 << 25) and must_stop(stop):
            return degree[:0]
        _mark(start, head, u, marked)
        for v in head[start[u] : start[u + 1]]:
            count = _marked_heads(start, head, v, marked, third)
            degree[u] += count
            degree[v] += count
            for index in range(count):
                degree[third[index]] += 1
            for index in range(count if len(corners) else 0):
                corners[end + index, 0], corners[end + index, 1] = u, v
                corners[end + index, 2] = third[index]
            end, steps = end + count, steps + start[v + 1] - start[v]
        _mark(start, head, u, marked)
    return degree


@kernel
def split_triangles(nodes: int, src: Nodes, dst: Nodes, appetite: Floats, stop: Stop) -> Longs:
    """Return each node's load (row 0), and the triangles of which it is the highest node (row 1).

    A triangle is split in proportion to `appetite`, into integers that add up to `TRIANGLE_SCALE`
    and do not depend on the order in which its corners are met. After `stop`, no row is returned.
    """
    start, head = _upward_arcs(nodes, src, dst)
    marked, third = np.zeros(nodes, np.bool_), np.empty(nodes, np.int32)
    sums = np.zeros((2, nodes), np.int64)
    for u in range(nodes):
        if u % 16 == 0 and must_stop(stop):
            return sums[:0]
        _mark(start, head, u, marked)
        for arc in range(start[u], start[u + 1]):
            low, high = min(u, head[arc]), max(u, head[arc])
            for index in range(_marked_heads(start, head, head[arc], marked, third)):
                a, c = min(low, third[index]), max(high, third[index])
                b = low + high + third[index] - a - c
                unit = TRIANGLE_SCALE / (appetite[a] + appetite[b] + appetite[c])
                first, second = int(unit * appetite[a]), int(unit * appetite[b])
                sums[0, a] += first
                sums[0, b] += second
                sums[0, c] += TRIANGLE_SCALE - first - second
                sums[1, c] += 1
        _mark(start, head, u, marked)
    return sums


@kernel
def new_triangles(nodes: int, edges: Longs, src: Nodes, dst: Nodes, new: int, stop: Stop) -> Longs:
    """Count at each node the triangles that the last `new` of `edges`, in arrival order, close.

    A triangle is found from its latest edge, by marking the neighbours of the end with more and
    walking those of the other. That costs O(n + m), plus the smaller degree of each new edge.
    After `stop`, the counts are incomplete.
    """
    tails, heads = np.empty(len(edges), np.int32), np.empty(len(edges), np.int32)
    for age in range(len(edges)):
        tails[age], heads[age] = src[edges[age]], dst[edges[age]]
    start, head, arrival = adjacency(nodes, tails, heads, np.arange(len(edges)))
    gained, joined = np.zeros(nodes, np.int64), np.full(nodes, len(edges), np.int64)
    for node in range(nodes):
        arcs = range(start[node], start[node + 1])
        if len(arcs) == 0 or arrival[start[node + 1] - 1] < len(edges) - new:
            continue
        if len(arcs) >= 32 and must_stop(stop):
            break
        for arc in arcs:  # in order of arrival, so only older edges are marked
            other, age = head[arc], arrival[arc]
            more = len(arcs) - (start[other + 1] - start[other])
            if age >= len(edges) - new and (more > 0 or (more == 0 and node < other)):
                for onward in range(start[other], start[other + 1]):
                    if arrival[onward] < age and joined[head[onward]] < age:
                        gained[node] += 1
                        gained[other] += 1
                        gained[head[onward]] += 1
            joined[other] = age
        for arc in arcs:
            joined[head[arc]] = len(edges)
    return gained


def most_overloaded_corners(
    nodes: int, corners: Nodes, scale: int, cost: int, stop: Stop
) -> tuple[Mask, bool]:
    """Return the largest S that maximises scale · triangles(S) − cost · |S|, and if it finished.

    Each triangle, a row of `corners`, is a node of one flow network and starts out split among its
    corners, as in Tsourakakis, "The k-clique densest subgraph problem".
    """
    triangles, corners = len(corners), corners.ravel()
    held, excess = _even_split(nodes, corners, scale, cost)
    owner = np.repeat(np.arange(nodes, nodes + triangles, dtype=np.int32), 3)
    # A corner can take back more than the entire triangle, so no minimum cut crosses that way.
    network = flow_network(nodes + triangles, corners, owner, held, scale + 1 - held)
    members, finished = route_excess(network, np.pad(excess, (0, triangles)), stop)
    return members[:nodes], finished


@kernel
def _even_split(nodes: int, corners: Nodes, scale: int, cost: int) -> tuple[Longs, Longs]:
    """Split each triangle among its corners. Return the parts, and each node's load − `cost`."""
    excess = np.full(nodes, -cost, np.int64)
    held = np.empty(len(corners), np.int64)
    for corner in range(len(corners)):
        held[corner] = (scale + corner % 3) // 3
        excess[corners[corner]] += held[corner]
    for _ in range(BALANCING_SWEEPS):
        for corner in range(len(corners)):
            other = corner - 2 if corner % 3 == 2 else corner + 1
            moved = (excess[corners[corner]] - excess[corners[other]]) // 2
            moved = max(-held[other], min(moved, held[corner]))
            held[corner] -= moved
            held[other] += moved
            excess[corners[corner]] -= moved
            excess[corners[other]] += moved
    return held, excess
