"""Interactions in time order, and the densest subgraph of any of their intervals.

Time is counted in ticks, the ranks of the distinct times. Cut c lies just before tick c, and the
interval (start, stop) holds the ticks between those two cuts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.densest import densest_members
from tempodense.kernels.edges import Edges, positions, run_starts, stable_order
from tempodense.kernels.graph import Graph


class Timeline(NamedTuple):
    """Each (pair, tick) once, by tick. The interactions before cut c number `offset[c]`."""

    nodes: int
    src: Nodes
    dst: Nodes
    tick: Nodes
    before: Nodes  # the pair's previous tick, or -1
    after: Nodes  # its next tick, or the number of ticks
    offset: Longs

    @classmethod
    def of(cls, nodes: int, edges: Edges) -> tuple[Timeline, Longs]:
        """The timeline of `edges` as `Edges.distinct` gives them, and the time of each tick."""
        order = stable_order(edges.layer)
        is_new = run_starts(edges.layer[order])
        offset = np.append(np.flatnonzero(is_new), edges.size)
        tick = np.empty(edges.size, np.int32)
        tick[order] = positions(is_new)
        is_first = run_starts(edges.pair_keys())
        before, after = np.roll(tick, 1), np.roll(tick, -1)
        before[is_first], after[np.roll(is_first, -1)] = -1, len(offset) - 1
        src, dst, tick, before, after = (a[order] for a in (*edges[:2], tick, before, after))
        return cls(nodes, src, dst, tick, before, after, offset), edges.layer[order[offset[:-1]]]

    @property
    def ticks(self) -> int:
        return len(self.offset) - 1

    def graph(self, start: int, stop: int) -> tuple[Nodes, Graph]:
        """The nodes active in an interval, ascending, and its graph on their positions."""
        ids, src, dst = interval_core(self, start, stop, 1)
        return ids, Graph(len(ids), src, dst, np.ones(len(src), np.int64))


@kernel
def interval_core(line: Timeline, start: int, stop: int, least: int) -> tuple[Nodes, Nodes, Nodes]:
    """A graph that holds the interval's `least`-core: its nodes, and edges on their positions.

    Passes drop the nodes of lower degree for as long as each removes a fifth of the edges.
    """
    first, last = line.offset[start], line.offset[stop]
    src, dst = np.empty(last - first + 1, np.int32), np.empty(last - first + 1, np.int32)
    degree = np.zeros(line.nodes, np.int32)
    size = 0
    for event in range(first, last):
        src[size], dst[size] = line.src[event], line.dst[event]
        size += line.before[event] < start
    for edge in range(size):
        degree[src[edge]] += 1
        degree[dst[edge]] += 1
    while least > 1:
        kept = 0
        for edge in range(size):
            u, v = src[edge], dst[edge]
            goes = min(degree[u], degree[v]) < least
            degree[u] -= goes
            degree[v] -= goes
            src[kept], dst[kept] = u, v
            kept += 1 - goes
        size, dropped = kept, size - kept
        if 4 * dropped <= size:
            break
    ids = np.empty(min(line.nodes, 2 * size), np.int32)
    count = 0
    for node in range(line.nodes):
        if degree[node] > 0:
            ids[count], degree[node] = node, count
            count += 1
    for edge in range(size):
        src[edge], dst[edge] = degree[src[edge]], degree[dst[edge]]
    return ids[:count], src[:size], dst[:size]


@kernel
def densest_during(
    line: Timeline, start: int, stop: int, least: int
) -> tuple[Nodes, int, int, int, int]:
    """The interval's largest densest set, its edges, and a minimal interval that has them all.

    `least` is a density that the interval is known to reach, rounded up. Last comes the number
    of edges that pruning left for the flow, as a measure of the cost.
    """
    members, src, dst = interval_core(line, start, stop, least)
    chosen, inside = densest_members(len(members), src, dst, np.ones(len(src), np.int64))
    if inside == 0:
        return chosen, 0, start, start, 0
    is_member = np.zeros(line.nodes, np.bool_)
    for position in range(len(chosen)):
        chosen[position] = members[chosen[position]]
        is_member[chosen[position]] = True
    last = line.offset[stop] - 1
    while line.before[last] >= start or not is_member[line.src[last]] & is_member[line.dst[last]]:
        last -= 1
    end = line.tick[last] + 1
    first = line.offset[start]
    while line.after[first] < end or not is_member[line.src[first]] & is_member[line.dst[first]]:
        first += 1
    return chosen, inside, line.tick[first], end, len(src)
