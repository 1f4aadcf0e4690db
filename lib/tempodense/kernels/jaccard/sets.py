"""The state of a search: a node set for each snapshot, with counts that score a change cheaply.

The partners of a snapshot are the other snapshots at most `span` away. Only partners are compared.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Matrix, Nodes
from tempodense.kernels.compile import borrowing_kernel, kernel


class Arcs(NamedTuple):
    """The adjacency of all snapshots as one CSR. Row snapshot · nodes + node lists neighbours."""

    nodes: int
    snapshots: int
    start: Longs
    head: Nodes
    weight: Longs  # of each arc; empty if all weigh 1


class Sets(NamedTuple):
    """A non-empty node set for each snapshot. Only `flip` changes it, and keeps all counts true."""

    span: int
    start: Longs  # the CSR of `Arcs`
    head: Nodes
    weight: Longs
    member: Matrix[Mask]  # [node, snapshot]
    degree: Matrix[Longs]  # [snapshot, node]: the weight of its edges into the set, member or not
    roster: Matrix[Nodes]  # [snapshot, position]: the members come first, in no order
    position: Matrix[Nodes]  # [snapshot, node]: where the member stands in `roster`
    size: Longs  # [snapshot]
    inside: Longs  # [snapshot]: the weight of the edges within the set
    overlap: Matrix[Nodes]  # the table of `intersection_sizes`

    @classmethod
    def of(cls, arcs: Arcs, span: int, chosen: list[Nodes]) -> Sets:
        """Build the state in which each snapshot has its `chosen` set."""
        nodes, count, *csr = arcs
        member, degree = np.zeros((nodes, count), np.bool_), np.zeros((count, nodes), np.int64)
        rosters, totals = np.zeros((2, count, nodes), np.int32), np.zeros((2, count), np.int64)
        # With a span of 0, `flip` skips the intersections, which are far cheaper to count at once.
        sets = cls._make(
            [0, *csr, member, degree, *rosters, *totals, intersection_sizes(chosen, span)]
        )
        for snapshot, members in enumerate(chosen):
            _flip_all(sets, snapshot, members)
        return sets._replace(span=span)

    def chosen(self) -> list[Nodes]:
        return [np.sort(row[:size]) for row, size in zip(self.roster, self.size, strict=True)]


@kernel
def partners(snapshot: int, span: int, snapshots: int) -> tuple[int, int]:
    """Return the half-open range of the snapshots within `span` of `snapshot`, itself included."""
    return max(snapshot - span, 0), min(snapshot + span + 1, snapshots)


@borrowing_kernel
def flip(sets: Sets, snapshot: int, node: int) -> None:
    """Add `node` to the snapshot's set, or remove it if it is a member. O(partners + degree)."""
    step = -1 if sets.member[node, snapshot] else 1
    low, high = partners(snapshot, sets.span, len(sets.size))
    for other in range(low, high):
        if sets.member[node, other] and other != snapshot:
            sets.overlap[snapshot, other - low] += step
            sets.overlap[other, min(snapshot, snapshot - other + sets.span)] += step
    cell = snapshot * len(sets.member) + node
    for arc in range(sets.start[cell], sets.start[cell + 1]):
        change = step * sets.weight[arc] if len(sets.weight) else step
        sets.degree[snapshot, sets.head[arc]] += change
    size = sets.size[snapshot]
    if step > 0:
        sets.roster[snapshot, size], sets.position[snapshot, node] = node, size
    else:
        last, place = sets.roster[snapshot, size - 1], sets.position[snapshot, node]
        sets.roster[snapshot, place], sets.position[snapshot, last] = last, place
    sets.member[node, snapshot] = step > 0
    sets.size[snapshot] += step
    sets.inside[snapshot] += step * sets.degree[snapshot, node]


@kernel
def _flip_all(sets: Sets, snapshot: int, nodes: Nodes) -> None:
    for node in nodes:
        flip(sets, snapshot, np.int64(node))  # type: ignore[arg-type]


@kernel
def density_gain(inside: int, size: int, degree: int, step: int) -> float:
    """Return the change in `inside` ÷ `size` as a node joins (step 1) or leaves (-1) a set.

    The sign is exact. Where degree · size could overflow, the integer part of the density is
    subtracted first. What remains of `inside` is below `size`, so it can only break a tie.
    """
    if degree >> 31:
        surplus = float(degree - inside // size) * size - inside % size
    else:
        surplus = float(degree * size - inside)
    return step * surplus / (size * (size + step))


@borrowing_kernel
def score_gain(sets: Sets, snapshot: int, node: int, reward: float) -> float:
    """Return what `flip` would add to density + `reward` · Σ Jaccard indices. O(partners)."""
    step = -1 if sets.member[node, snapshot] else 1
    size, jaccard = sets.size[snapshot], 0.0
    low, high = partners(snapshot, sets.span if reward > 0 else 0, len(sets.size))
    for other in range(low, high):
        if other != snapshot:
            both = sets.overlap[snapshot, other - low]
            either = size + sets.size[other] - both
            if sets.member[node, other]:
                jaccard += step / either
            else:
                jaccard -= step * both / (either * (either + step))
    density = density_gain(sets.inside[snapshot], size, sets.degree[snapshot, node], step)
    return density + reward * jaccard


@borrowing_kernel
def stays_similar(sets: Sets, snapshot: int, node: int, step: int, alpha: float) -> bool:
    """Return whether the snapshot's set would have a Jaccard index of `alpha` with each partner's.

    `step` is 1 if `node` joins the set first, -1 if it leaves, and 0 for the set as it is.
    """
    low, high = partners(snapshot, sets.span, len(sets.size))
    for other in range(low, high):
        both = sets.overlap[snapshot, other - low] + step * sets.member[node, other]
        either = sets.size[snapshot] + step + sets.size[other] - both
        if other != snapshot and both / either < alpha:
            return False
    return True


def intersection_sizes(sets: list[Nodes], span: int) -> Nodes:
    """Return a table whose row t has the nodes that set t has in common with each partner's set.

    A row starts at the snapshot's first partner. Each set is taken as its difference from the
    nodes that most sets hold, so nearly equal sets are as cheap as nearly disjoint ones. The cost
    is O(members + pairs), plus 1 for each node and two partners that both differ in that node.
    """
    members, offset = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
    table = np.zeros((len(sets), min(2 * span + 1, len(sets))), np.int32)
    _count_intersections(int(members.max()) + 1, offset, members, span, table)
    return table


@kernel
def _count_intersections(
    nodes: int, offset: Longs, members: Nodes, span: int, table: Matrix[Nodes]
) -> None:
    """Fill the `table` of `intersection_sizes`. Set t is members[offset[t]:offset[t + 1]]."""
    count, holders, start = len(table), np.zeros(nodes, np.int64), np.zeros(nodes + 1, np.int64)
    for node in members:
        holders[node] += 1
    listed, majority = np.empty(nodes, np.int32), 0  # the majority's nodes, then a set's others
    for node in range(nodes):
        start[node + 1] = start[node] + min(holders[node], count - holders[node])
        listed[majority] = node
        majority += 2 * holders[node] > count
    # `start` and `differs` are a CSR of the sets that differ from the majority in each node.
    differs, free = np.empty(start[-1], np.int32), start.copy()
    last_holder, missing = np.zeros(nodes, np.int64), np.zeros(count, np.int64)
    for one in range(count):
        low, size = max(one - span, 0), majority
        for node in members[offset[one] : offset[one + 1]]:
            last_holder[node] = one + 1
            if 2 * holders[node] <= count:
                listed[size], size = node, size + 1
        for index, node in enumerate(listed[:size]):
            if index >= majority or last_holder[node] != one + 1:
                missing[one] += index < majority
                differs[free[node]], free[node] = one, free[node] + 1
                for entry in range(free[node] - 2, start[node] - 1, -1):
                    if differs[entry] < low:
                        break
                    table[one, differs[entry] - low] += 1
        for other in range(low, one):
            table[one, other - low] += majority - missing[one] - missing[other]
            table[other, min(one, one - other + span)] = table[one, other - low]


@kernel
def sum_by_union(table: Matrix[Nodes], size: Longs, span: int, sums: Longs) -> float:
    """Add each pair's `intersection_sizes` to sums[union size]. Return the lowest Jaccard index."""
    lowest = 1.0
    for one in range(len(size)):
        for column, other in enumerate(range(max(one - span, 0), one)):
            either = size[one] + size[other] - table[one, column]
            sums[either] += table[one, column]
            lowest = min(lowest, table[one, column] / either)
    return lowest
