"""Keep each edge split between its two ends while the graph changes. See docs/bounds.md.

Every kernel takes the indices of the `edges` to work on, and is linear in their number. Unsigned
indices spare Numba its test for negative ones. Edges come in order of time, so their ends lie all
over the memory, and loops prefetch them.
"""

from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.prefetch import AHEAD, prefetch


class Split(NamedTuple):
    """All edges that ever exist, and how the present ones are split between their ends."""

    src: Nodes
    dst: Nodes
    weight: Longs  # empty if all edges weigh 1
    scale: int  # the units of load that stand for a weight of 1
    at_src: Nodes | Longs  # the units of each edge that lie at its `src`; int32 without weights
    load: Longs  # of each node


def power_of_two_scale(total_weight: int) -> int:
    """Return the integer that stands for a weight of 1: 2²⁰, or less if the total would overflow.

    >>> power_of_two_scale(1000), power_of_two_scale(2**60)
    (1048576, 2)
    """
    return 1 << min(20, 62 - total_weight.bit_length())


@kernel
def add_loads(edges: Longs, split: Split, sign: int) -> None:
    """Add `edges` to the loads of their ends as they are split. With `sign` -1, subtract them."""
    src, dst, weight, scale, at_src, load = split
    for edge in edges.view(np.uint64):
        units = scale * weight[edge] if len(weight) else scale
        load[src[edge]] += sign * at_src[edge]
        load[dst[edge]] += sign * (units - at_src[edge])


@kernel
def rebalance(edges: Longs, split: Split, sweeps: int, are_new: bool) -> None:
    """Shift each edge towards its less loaded end, `sweeps` times over.

    Edges that `are_new` first get added at their `dst`. Otherwise the highest load never rises.
    """
    src, dst, weight, scale, at_src, load = split
    for sweep in range(sweeps):
        for index, edge in enumerate(edges.view(np.uint64)):
            coming = np.uint64(edges[min(index + AHEAD, len(edges) - 1)])
            prefetch(load, np.int64(src[coming]))
            prefetch(load, np.int64(dst[coming]))
            u, v, old = np.uint32(src[edge]), np.uint32(dst[edge]), at_src[edge]
            units = scale * weight[edge] if len(weight) else scale
            if are_new and sweep == 0:
                load[v] += units
            at_src[edge] = new = max(0, min(old + ((load[v] - load[u]) >> 1), units))
            load[u] += new - old
            load[v] -= new - old


@kernel
def held_by(edges: Longs, split: Split, members: Mask) -> Longs:
    """Return the `edges` that add to a member's load. They include all edges among the members."""
    src, dst, weight, scale, at_src, _ = split
    found, count = np.empty(len(edges) + 1, np.int64), 0
    for edge in edges.view(np.uint64):
        found[count] = edge
        units = scale * weight[edge] if len(weight) else scale
        on_src = members[src[edge]] & (at_src[edge] > 0)
        count += on_src | (members[dst[edge]] & (at_src[edge] < units))
    return found[:count]


@kernel
def among(edges: Longs, src: Nodes, dst: Nodes, members: Mask) -> Longs:
    """Return the `edges` that have both ends among `members`."""
    found, count = np.empty(len(edges) + 1, np.int64), 0
    for edge in edges.view(np.uint64):
        found[count] = edge
        count += members[src[edge]] & members[dst[edge]]
    return found[:count]


def added_weights(edges: Longs, split: Split, order: Longs) -> Longs:
    """Return the weight of `edges` between each node of `order` and the nodes before it."""
    rank, added = np.full(len(split.load), len(order), np.int32), np.zeros(len(order) + 1, np.int64)
    _add_by_rank(edges, split, order, rank, added)  # NumPy's arrays get huge pages, unlike Numba's
    return added[:-1]


@kernel
def _add_by_rank(edges: Longs, split: Split, order: Longs, rank: Nodes, added: Longs) -> None:
    """Rank the nodes of `order`, and add each edge's weight at the rank of its later end."""
    src, dst, weight, _, _, _ = split
    for position, node in enumerate(order):
        prefetch(rank, order[min(position + AHEAD, len(order) - 1)])
        rank[node] = position
    later = np.empty(AHEAD, np.int64)
    for start in range(0, len(edges), AHEAD):
        batch = edges[start : start + AHEAD]
        for index, edge in enumerate(batch):
            coming = np.uint64(edges[min(start + index + AHEAD, len(edges) - 1)])
            prefetch(rank, np.int64(src[coming]))
            prefetch(rank, np.int64(dst[coming]))
            later[index] = max(rank[src[edge]], rank[dst[edge]])
            prefetch(added, later[index])
        for index, edge in enumerate(batch):
            added[later[index]] += weight[edge] if len(weight) else 1
