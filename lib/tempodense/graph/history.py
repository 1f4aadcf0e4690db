"""A sequence of snapshots over one node set, and the four BFF objectives on it.

Semertzidis, Pitoura, Terzi and Tsaparas, "Finding lasting dense subgraphs".
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from tempodense.graph.edges import Edges
from tempodense.graph.graph import Graph
from tempodense.kernels.adjacency import adjacency
from tempodense.kernels.arrays import (
    Longs,
    Mask,
    Nodes,
    positions,
    run_starts,
    sorting_order,
    sums_by,
)
from tempodense.kernels.slots import Slots, number_slots

Objective = Literal["mm", "ma", "am", "aa"]  # minimum or average over time, then over nodes


class Profile(NamedTuple):
    """For a set of `size` nodes, the weight inside it and its minimum degree in each snapshot."""

    size: int
    edges: Longs
    min_degree: Longs

    def value(self, objective: Objective) -> Fraction:
        """Return the set's value under a BFF objective, as a degree. The empty set has 0."""
        if not self.size or not len(self.edges):
            return Fraction(0)
        each, per = (self.min_degree, 1) if objective[1] == "m" else (2 * self.edges, self.size)
        if objective[0] == "m":
            return Fraction(int(each.min()), per)
        return Fraction(int(each.sum()), per * len(each))


class SlotDegrees(NamedTuple):
    """The degree of each node in each snapshot in which it has an edge. Such a pair is a slot.

    Slots are sorted by their `key`, which is snapshot · 2³² + node.
    """

    key: Longs
    degree: Longs

    @classmethod
    def of(cls, edges: Edges) -> SlotDegrees:
        """Return the degrees in `edges`, which must be distinct and have a snapshot."""
        ends = np.concatenate([edges.snapshot << 32 | end for end in (edges.src, edges.dst)])
        if edges.weights:
            order = sorting_order(ends, int(ends.max(initial=0)).bit_length())
            return cls._summed(ends[order], edges.weight.take(order, mode="wrap"))
        ends.sort()
        starts = np.flatnonzero(run_starts(ends))
        return cls(ends[starts], np.diff(starts, append=len(ends)))

    def merge(self, other: SlotDegrees) -> SlotDegrees:
        """Return the sum of these degrees and `other`, which counts different edges."""
        keys, degrees = map(np.concatenate, zip(self, other, strict=True))
        order = np.argsort(keys, kind="stable")  # which merges sorted runs in linear time
        return self._summed(keys[order], degrees[order])

    @staticmethod
    def _summed(ascending: Longs, degrees: Longs) -> SlotDegrees:
        starts = np.flatnonzero(run_starts(ascending))
        return SlotDegrees(ascending[starts], np.add.reduceat(degrees, starts))

    def profile(self, size: int, snapshots: Longs) -> Profile:
        """Return the `Profile` of the set of `size` nodes whose inner edges these degrees count.

        `snapshots` are ascending, and include each one that has such an edge.
        """
        row = np.searchsorted(snapshots, self.key >> 32)
        return Profile(size, *self.totals_and_least(row, np.full(len(snapshots), size)))

    def totals_and_least(self, row: Longs | Nodes, sizes: Longs) -> tuple[Longs, Longs]:
        """Return the weight and the minimum degree of each row, which is a set in a snapshot.

        `row` gives the row of each slot, and `sizes` the number of nodes in each row's set.
        """
        least = np.full(len(sizes), self.degree.max(initial=0), np.int64)
        np.minimum.at(least, row, self.degree)
        least[np.bincount(row, minlength=len(sizes)) < np.maximum(sizes, 1)] = 0
        return sums_by(row, self.degree, len(sizes)) // 2, least


def snapshot_weights(edges: Edges, snapshots: int) -> Longs:
    """Return the total weight of the edges in each snapshot, where no weight counts as 1."""
    if edges.weights:
        return sums_by(edges.snapshot, edges.weight, snapshots)
    return np.bincount(edges.snapshot, minlength=snapshots)


def arc_weights(edges: Edges) -> Longs:
    """Return the edges' weights. Without any, return an empty array, which kernels read as 1s."""
    return edges.weight if edges.weights else np.empty(0, np.int64)


def in_snapshots(edges: Edges, chosen: Mask) -> Edges:
    """Return the edges of the `chosen` snapshots, which are renumbered from 0 in their order."""
    kept = edges.take(chosen[edges.snapshot])
    return kept.with_columns(snapshot=(np.cumsum(chosen) - 1)[kept.snapshot])


@dataclass(frozen=True)
class History:
    """A graph for each of the snapshots 0..snapshots-1, as the sorted rows of `Edges.distinct`."""

    nodes: int
    snapshots: int
    edges: Edges

    @property
    def is_weighted(self) -> bool:
        return bool(self.edges.weights)

    def totals(self) -> Longs:
        """Return the total weight of each snapshot, in a new array."""
        return snapshot_weights(self.edges, self.snapshots)

    def aggregate(self, weights: Longs | None = None) -> Graph:
        """Return the static graph in which a pair weighs the sum of its edges in all snapshots.

        With `weights`, each edge is first multiplied by the weight of its snapshot.
        """
        per_edge = None if weights is None else weights[self.edges.snapshot] * self.edges.weight
        return Graph.summed(self.nodes, self.edges, per_edge)

    def induced(self, members: Mask) -> History:
        """Return the history of `members` alone, which are renumbered from 0 in their order."""
        inside = self.edges.within(members).mapped(positions(members))
        return History(int(members.sum()), self.snapshots, inside)

    def profile(self, members: Mask) -> Profile:
        degrees = SlotDegrees.of(self.edges.within(members))
        return degrees.profile(int(members.sum()), np.arange(self.snapshots))

    @cached_property
    def slots(self) -> Slots:
        """The adjacency lists of all snapshots as one graph, with a vertex for each slot."""
        edges = self.edges.sorted_by("snapshot")
        numbered = number_slots(self.nodes, edges.src, edges.dst, edges.snapshot)
        first, node, snapshot, src, dst = numbered
        return Slots(first, node, snapshot, *adjacency(len(node), src, dst, arc_weights(edges)))
