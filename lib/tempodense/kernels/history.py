"""A sequence of snapshots over one node set, and the four BFF objectives on it.

Semertzidis, Pitoura, Terzi and Tsaparas, "Finding lasting dense subgraphs".
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.edges import Edges, positions, run_starts
from tempodense.kernels.graph import Graph, arc_offsets

Objective = Literal["mm", "ma", "am", "aa"]  # minimum or average over time, then over nodes


class Profile(NamedTuple):
    """A node set in each snapshot: the edges inside it and its least degree."""

    size: int
    edges: Longs
    min_degree: Longs

    def value(self, objective: Objective) -> Fraction:
        """The objective, in degrees; 0 for the empty set."""
        if not self.size or not len(self.edges):
            return Fraction(0)
        each, per = (self.min_degree, 1) if objective[1] == "m" else (2 * self.edges, self.size)
        if objective[0] == "m":
            return Fraction(int(each.min()), per)
        return Fraction(int(each.sum()), per * len(each))


class SlotDegrees(NamedTuple):
    """The positive degrees of nodes in snapshots, by ascending key: snapshot · 2³² + node."""

    key: Longs
    degree: Longs

    @classmethod
    def of(cls, edges: Edges) -> SlotDegrees:
        """Count distinct `edges`."""
        ends = np.concatenate([edges.layer << 32 | end for end in (edges.src, edges.dst)])
        ends.sort()
        starts = np.flatnonzero(run_starts(ends))
        return cls(ends[starts], np.diff(starts, append=len(ends)))

    def merge(self, other: SlotDegrees) -> SlotDegrees:
        """The degrees in two disjoint sets of edges together."""
        keys, degrees = map(np.concatenate, zip(self, other, strict=True))
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(run_starts(keys[order]))
        return SlotDegrees(keys[order][starts], np.add.reduceat(degrees[order], starts))

    def profile(self, size: int, snapshots: Longs) -> Profile:
        """The profile of a set of `size` nodes. Ascending `snapshots` hold all that occur."""
        index, count = np.searchsorted(snapshots, self.key >> 32), len(snapshots)
        edges = np.bincount(index, self.degree, count).astype(np.int64) // 2
        least = np.full(count, max(size - 1, 0), np.int64)
        np.minimum.at(least, index, self.degree)
        least[np.bincount(index, minlength=count) < size] = 0
        return Profile(size, edges, least)


class Slots(NamedTuple):
    """Adjacency by slot: one slot for each (node, snapshot) that has an edge, so O(n + M) space.

    Node v owns slots first[v]..first[v+1], by snapshot. Slot s has arcs start[s]..start[s+1], and
    an arc's head is the neighbour's slot in the same snapshot.
    """

    first: Longs
    node: Nodes
    snapshot: Nodes
    start: Longs
    head: Nodes


@dataclass(frozen=True)
class History:
    """`edges` are as `Edges.distinct` returns them, and their layers are 0..snapshots-1."""

    nodes: int
    snapshots: int
    edges: Edges

    def aggregate(self, weights: Longs | None = None) -> Graph:
        """The graph in which a pair weighs the sum of its snapshots' weights (1 by default)."""
        per_edge = None if weights is None else weights[self.edges.layer]
        return Graph.summed(self.nodes, self.edges, per_edge)

    def induced(self, members: Mask) -> History:
        """The history of `members`, renumbered in their order."""
        src, dst, layer = self.edges.within(members)
        position = positions(members)
        inside = Edges(position[src], position[dst], layer)
        return History(int(members.sum()), self.snapshots, inside)

    def select(self, snapshots: ArrayLike) -> History:
        """The history of some snapshots, renumbered in time order."""
        chosen = np.zeros(self.snapshots, np.bool_)
        chosen[np.asarray(snapshots, np.int64)] = True
        src, dst, layer = self.edges.take(chosen[self.edges.layer])
        renumbered = (np.cumsum(chosen) - 1)[layer]
        return History(self.nodes, int(chosen.sum()), Edges(src, dst, renumbered))

    def profile(self, members: Mask) -> Profile:
        degrees = SlotDegrees.of(self.edges.within(members))
        return degrees.profile(int(members.sum()), np.arange(self.snapshots))

    def value(self, members: Mask, objective: Objective) -> Fraction:
        return self.profile(members).value(objective)

    @cached_property
    def slots(self) -> Slots:
        ordered = self.edges.by_layer()
        first, node, snapshot, src, dst = _number_slots(self.nodes, *ordered)
        start = arc_offsets(len(node), src, dst)
        return Slots(first, node, snapshot, start, _heads(start, src, dst))


@kernel
def _number_slots(
    nodes: int, src: Nodes, dst: Nodes, layer: Longs
) -> tuple[Longs, Nodes, Nodes, Nodes, Nodes]:
    """Number the slots of edges sorted by layer, and give each edge's two slots."""
    first = np.zeros(nodes + 1, np.int64)
    seen = np.zeros(nodes, np.int64)  # the node's latest layer + 1
    for edge in range(len(src)):
        for end in (src[edge], dst[edge]):
            if seen[end] != layer[edge] + 1:
                seen[end] = layer[edge] + 1
                first[end + 1] += 1
    for end in range(nodes):
        first[end + 1] += first[end]
        seen[end] = 0
    free = first.copy()
    node, snapshot = np.empty(first[nodes], np.int32), np.empty(first[nodes], np.int32)
    src_slot, dst_slot = np.empty(len(src), np.int32), np.empty(len(src), np.int32)
    for edge in range(len(src)):
        for end in (src[edge], dst[edge]):
            if seen[end] != layer[edge] + 1:
                seen[end] = layer[edge] + 1
                node[free[end]], snapshot[free[end]] = end, layer[edge]
                free[end] += 1
        src_slot[edge], dst_slot[edge] = free[src[edge]] - 1, free[dst[edge]] - 1
    return first, node, snapshot, src_slot, dst_slot


@kernel
def _heads(start: Longs, src: Nodes, dst: Nodes) -> Nodes:
    free = start.copy()
    head = np.empty(2 * len(src), np.int32)
    for edge in range(len(src)):
        head[free[src[edge]]], head[free[dst[edge]]] = dst[edge], src[edge]
        free[src[edge]] += 1
        free[dst[edge]] += 1
    return head
