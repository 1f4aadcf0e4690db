"""Measure the groups that a solver found: their edges, degrees, connected parts and profiles.

One pass does it for all groups, and returns a few numbers for each member. So a group whose edges
are too many for the driver is described just as a small one is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.components import component_roots
from tempodense.kernels.edges import Edges, mask_of, run_starts
from tempodense.kernels.history import Profile, SlotDegrees
from tempodense.problems.answer import Found
from tempodense.results.result import Group
from tempodense.results.tables import EDGES
from tempodense.spark.network import Network
from tempodense.spark.profiles import MOST_SLOTS, profiles
from tempodense.spark.store import EdgeStore, LocalStore

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class Measures(NamedTuple):
    """One group in some of the edges, by position among its members."""

    degrees: Longs
    roots: Nodes  # the least member of each one's connected part
    slots: SlotDegrees

    def merge(self, other: Measures) -> Measures:
        members = np.arange(len(self.roots), dtype=np.int32)
        links = np.concatenate([members, members]), np.concatenate([self.roots, other.roots])
        roots = component_roots(len(members), *links)
        return Measures(self.degrees + other.degrees, roots, self.slots.merge(other.slots))


def describe(
    network: Network, store: EdgeStore, found: Sequence[Found]
) -> tuple[tuple[Group, ...], pa.Table | Callable[[], DataFrame]]:
    """The groups, and the edges inside them. `store` holds at least those edges."""
    if not found:
        return (), EDGES.empty_table()
    nodes, names = network.nodes, network.names
    inside = store.within(mask_of(np.concatenate([group.nodes for group in found]), nodes))
    inside = inside if inside.fits else inside.by_pair()
    if inside.fits:
        inside = LocalStore(nodes, [inside.collect()], inside.limits, distinct=True)
    # The profile of such a group takes passes of its own.
    wide = [not inside.fits and len(g.nodes) * len(_shown(network, g)) > MOST_SLOTS for g in found]

    def measure(edges: Edges) -> list[Measures]:
        return [
            Measures(
                pairs.degrees(len(group.nodes)),
                component_roots(len(group.nodes), pairs.src, pairs.dst),
                SlotDegrees.of(profiled.take(slice(0)) if is_wide else profiled),
            )
            for (group, pairs, profiled), is_wide in zip(
                _cut(nodes, edges, found), wide, strict=True
            )
        ]

    def edge_table(edges: Edges) -> pa.Table:
        parts = [
            Edges(group.nodes[pairs.src], group.nodes[pairs.dst], pairs.layer + number)
            for number, (group, pairs, _) in enumerate(_cut(nodes, edges, found))
        ]
        src, dst, number = Edges.concat(parts)
        return pa.table([number, names.take(src), names.take(dst)], names=EDGES.names).cast(EDGES)

    def profile(number: int) -> Profile:
        members, shown = found[number].nodes, np.asarray(_shown(network, found[number]), np.int64)
        if not wide[number]:
            return measures[number].slots.profile(len(members), shown)
        (whole,) = profiles(inside, [members], len(network.snapshots))
        return Profile(whole.size, whole.edges[shown], whole.min_degree[shown])

    measures = inside.fold(measure, lambda ours, theirs: list(map(Measures.merge, ours, theirs)))
    groups = tuple(_group(network, i, found[i], measures[i], profile(i)) for i in range(len(found)))
    if inside.fits:
        return groups, inside.scan(edge_table)[0]
    return groups, lambda: inside.to_frame(edge_table, EDGES)


def connected_parts(roots: Nodes) -> tuple[Longs, Longs]:
    """The sizes of the connected parts, largest first, and each member's part."""
    sizes = np.bincount(roots, minlength=len(roots))
    found = np.flatnonzero(sizes)
    found = found[np.argsort(-sizes[found], kind="stable")]
    part = np.zeros(len(roots), np.int64)
    part[found] = np.arange(len(found))
    return sizes[found], part[roots]


def _cut(nodes: int, edges: Edges, found: Sequence[Found]) -> Iterator[tuple[Found, Edges, Edges]]:
    """Each group with its distinct pairs and the edges of its profile, by member position."""
    edges = edges.by_layer()
    position = np.full(nodes, -1, np.int32)

    def among_members(part: Edges) -> Edges:
        src, dst = position[part.src], position[part.dst]
        return Edges(src, dst, part.layer).take((src >= 0) & (dst >= 0))

    for group in found:
        position[group.nodes] = np.arange(len(group.nodes))
        counted = among_members(_during(edges, _spans(group)))
        profiled = counted if group.snapshots is not None else counted.take(slice(0))
        yield (
            group,
            counted.flattened().distinct(),
            among_members(edges) if group.full_profile else profiled,
        )
        position[group.nodes] = -1


def _spans(group: Found) -> Sequence[tuple[int, int]] | None:
    if group.snapshots is None:
        return group.intervals
    chosen = np.asarray(group.snapshots, np.int64)
    starts = run_starts(chosen - np.arange(len(chosen)))
    return list(zip(chosen[starts].tolist(), chosen[np.roll(starts, -1)].tolist(), strict=True))


def _during(by_layer: Edges, spans: Sequence[tuple[int, int]] | None) -> Edges:
    if spans is None:
        return by_layer
    cuts = (np.searchsorted(by_layer.layer, [first, last + 1]) for first, last in spans)
    return Edges.concat([by_layer.take(slice(*cut)) for cut in cuts])


def _group(
    network: Network, number: int, found: Found, measures: Measures, profile: Profile
) -> Group:
    sizes, part_of = connected_parts(measures.roots)
    snapshots, intervals, details = None, None, dict(found.details)
    if found.snapshots is not None:
        snapshots = tuple(network.snapshots[snapshot] for snapshot in found.snapshots)
        details["profile"] = _profile_rows(network, _shown(network, found), profile)
    if found.intervals is not None:
        assert network.clock is not None
        show = network.clock.show
        intervals = tuple((show(int(first)), show(int(last))) for first, last in found.intervals)
    return Group(
        group=number,
        nodes=tuple(network.names_of(found.nodes)),
        edges=int(measures.degrees.sum()) // 2,
        parts=tuple(sizes.tolist()),
        part_of=tuple(part_of.tolist()),
        degrees=tuple(measures.degrees.tolist()),
        snapshots=snapshots,
        intervals=intervals,
        details=details,
    )


def _shown(network: Network, group: Found) -> Sequence[int]:
    """The snapshots of a group's profile."""
    if group.full_profile:
        return range(len(network.snapshots))
    return () if group.snapshots is None else group.snapshots


def _profile_rows(network: Network, shown: Sequence[int], profile: Profile) -> list[dict[str, Any]]:
    return [
        {
            "snapshot": network.snapshots[snapshot],
            "edges": edges,
            "density": edges / max(profile.size, 1),
            "min_degree": least,
        }
        for snapshot, edges, least in zip(
            shown, profile.edges.tolist(), profile.min_degree.tolist(), strict=True
        )
    ]
