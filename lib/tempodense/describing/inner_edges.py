"""Select each group's edges, at a cost that does not grow with the number of disjoint groups."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from tempodense.describing.answer import Found
from tempodense.describing.memberships import Memberships
from tempodense.graph.edges import Edges
from tempodense.graph.periods import touches
from tempodense.graph.store import EdgeStore
from tempodense.kernels.arrays import Longs, Mask, Nodes, mask_of, run_starts, stable_order

Spans = Sequence[tuple[int, int]]  # closed ranges of snapshots or times


def candidate_edges(
    store: EdgeStore, found: Sequence[Found], members: Memberships, snapshots: int
) -> EdgeStore:
    """Return a store with every edge inside one of the groups, and few of those between them.

    Group i sets bit i mod 64 of its `members` and of its snapshots, and an edge is kept if both
    its ends and its snapshot have a bit in common.
    """
    nodes, is_member = store.nodes, mask_of(members.item, store.nodes)
    if len(found) == 1 or found[0].group is not None:
        return store.within(is_member)
    listed = np.flatnonzero(is_member)
    of_member, of_snapshot = np.zeros(len(listed), np.uint64), np.zeros(snapshots, np.uint64)
    own_bit = np.uint64(1) << (members.group % 64).astype(np.uint64)
    np.bitwise_or.at(of_member, listed.searchsorted(members.item), own_bit)
    for number, group in enumerate(found):
        is_always = group.snapshots is None or group.full_profile
        during = slice(None) if is_always else np.asarray(group.snapshots, np.int64)
        of_snapshot[during] |= np.uint64(1 << number % 64)

    def candidates(edges: Edges) -> Edges:
        inside, bits = edges.within(is_member), np.zeros(nodes, np.uint64)
        bits[is_member] = of_member
        common = bits[inside.src] & bits[inside.dst]
        if snapshots and "snapshot" in inside.columns:
            common &= of_snapshot[inside.snapshot]
        return inside.take(common != 0)

    return store.rewrite(candidates, store.distinct)


def inner_edges(
    nodes: int, edges: Edges, found: Sequence[Found], members: Memberships, is_profiled: Mask
) -> tuple[Edges, Edges]:
    """Return the groups' distinct pairs, and the edges of those that have a profile to measure.

    The ends of both are the numbers of memberships, so no two groups share one.
    """
    if found[0].group is None:
        each, profiled = zip(*_per_group(nodes, edges, found, members, is_profiled), strict=True)
        return Edges.concat(each), Edges.concat(profiled)
    edges = edges.sorted_by("group")  # each lookup is then near the last one
    group = edges.column("group")
    placed = edges.with_ends(members.find(group, edges.src), members.find(group, edges.dst))
    is_inside = placed.src >= 0
    pairs = placed.flattened().take(is_inside).distinct()
    return pairs, placed.take(is_inside & is_profiled[group])


def _per_group(
    nodes: int, edges: Edges, found: Sequence[Found], members: Memberships, is_profiled: Mask
) -> Iterator[tuple[Edges, Edges]]:
    """Yield what `inner_edges` returns for one group after another, as they may overlap."""
    when: str = "snapshot" if "snapshot" in edges.columns else "time"
    edges = edges.sorted_by(when) if when in edges.columns else edges
    position, nothing = np.full(nodes, -1, np.int32), edges.take(slice(0))

    def among_members(part: Edges) -> Edges:
        placed = part.mapped(position)
        return placed.take((placed.src >= 0) & (placed.dst >= 0))

    for spans, run in itertools.groupby(enumerate(found), lambda numbered: _spans(numbered[1])):
        groups, during = list(run), _during(edges, when, spans)
        if len(groups) > 1 and (during.src[1:] < during.src[:-1]).any():
            during = during.take(stable_order(during.src))
        for number, group in groups:
            position[group.nodes] = np.arange(*members.starts[number : number + 2])
            leaving = during.take(places_in(during.src, group.nodes)) if len(groups) > 1 else during
            counted, profiled = among_members(leaving), nothing
            if is_profiled[number]:
                profiled = among_members(edges) if group.full_profile else counted
            yield counted.flattened().distinct(), profiled
            position[group.nodes] = -1


def places_in(ends: Nodes, members: Nodes) -> Longs:
    """Return the indices at which the sorted `ends` hold one of the `members`, without a scan.

    >>> places_in(np.array([1, 1, 4, 7, 7]), np.array([1, 5, 7])).tolist()
    [0, 1, 3, 4]
    """
    members = members.astype(ends.dtype, copy=False)  # or each search would convert `ends`
    first = ends.searchsorted(members)
    counts = ends.searchsorted(members, "right") - first
    return np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(counts.sum())


def _spans(group: Found) -> Spans | None:
    """Return the ranges in which a group counts, or None if it counts everywhere."""
    if group.snapshots is None:
        return None if group.intervals is None else [(a, b) for a, b in group.intervals]
    if len(group.snapshots) == 1:
        return [(group.snapshots[0], group.snapshots[0])]
    chosen = np.asarray(group.snapshots, np.int64)
    starts = run_starts(chosen - np.arange(len(chosen)))
    return list(zip(chosen[starts].tolist(), chosen[np.roll(starts, -1)].tolist(), strict=True))


def _during(ordered: Edges, when: str, spans: Spans | None) -> Edges:
    """Return the edges whose column `when`, by which they are sorted, lies in one of `spans`."""
    if spans is None:
        return ordered
    if "end" in ordered.columns:  # a spell counts once, however many spans it touches
        return ordered.take(touches(ordered, spans))
    cuts = (np.searchsorted(ordered.column(when), [first, last + 1]) for first, last in spans)
    return Edges.concat([ordered.take(slice(*cut)) for cut in cuts])
