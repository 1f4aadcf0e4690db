"""Edge loads that follow a graph as it changes.

Each edge is split between its two ends: `share` of `WHOLE` lies on `src`, and the rest on `dst`. A
node's load is the sum of its parts. Whatever the split, no set is denser than the largest load, and
the most even split meets the optimum (Charikar's dual). Every kernel takes the indices of the edges
to work on, and is linear in their number.
"""

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.shares import WHOLE


@kernel
def add_shares(edges: Longs, src: Nodes, dst: Nodes, share: Nodes, load: Longs, sign: int) -> None:
    """Put `edges` on their ends as they are split, or with `sign` -1 take them off."""
    for edge in edges:
        load[src[edge]] += sign * share[edge]
        load[dst[edge]] += sign * (WHOLE - share[edge])


@kernel
def place(edges: Longs, src: Nodes, dst: Nodes, share: Nodes, load: Longs) -> None:
    """Split new edges so that each leaves its two ends as level as it can."""
    for edge in edges:
        u, v = src[edge], dst[edge]
        share[edge] = max(0, min((load[v] - load[u] + WHOLE) >> 1, WHOLE))
        load[u] += share[edge]
        load[v] += WHOLE - share[edge]


@kernel
def level(edges: Longs, src: Nodes, dst: Nodes, share: Nodes, load: Longs, sweeps: int) -> None:
    """Split each edge anew, `sweeps` times over. The largest load never rises."""
    for _ in range(sweeps):
        for edge in edges:
            u, v, old = src[edge], dst[edge], share[edge]
            new = max(0, min(old + ((load[v] - load[u]) >> 1), WHOLE))
            share[edge] = new
            load[u] += new - old
            load[v] -= new - old


@kernel
def borne_by(edges: Longs, src: Nodes, dst: Nodes, share: Nodes, members: Mask) -> Longs:
    """The edges of which some part lies on a member. They include all edges among the members."""
    found, count = np.empty(len(edges) + 1, np.int64), 0
    for edge in edges:
        found[count] = edge
        on_src = members[src[edge]] & (share[edge] > 0)
        count += on_src | (members[dst[edge]] & (share[edge] < WHOLE))
    return found[:count]


@kernel
def among(edges: Longs, src: Nodes, dst: Nodes, members: Mask) -> Longs:
    """The edges with both ends among `members`."""
    found, count = np.empty(len(edges) + 1, np.int64), 0
    for edge in edges:
        found[count] = edge
        count += members[src[edge]] & members[dst[edge]]
    return found[:count]


@kernel
def densest_prefix(
    edges: Longs, src: Nodes, dst: Nodes, order: Longs, nodes: int
) -> tuple[int, int]:
    """The size of the densest prefix of the nodes in `order`, and how many of `edges` it holds."""
    rank = np.full(nodes, len(order), np.int32)
    for position in range(len(order)):
        rank[order[position]] = position
    closed = np.zeros(len(order) + 1, np.int64)
    for edge in edges:
        closed[max(rank[src[edge]], rank[dst[edge]])] += 1
    size, best, inside = 1, 0, 0
    for position in range(len(order)):
        inside += closed[position]
        if inside * size > best * (position + 1):
            size, best = position + 1, inside
    return size, best
