"""Measure the groups that a solver found: their edges, degrees, connected parts and profiles.

One pass does it for all groups, as one graph with a node for each membership, and returns a few
numbers for each. So a group whose edges are too many for the driver is described just as a small
one is. The whole network is measured too, since a score means little alone.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tempodense.algorithms.profiles import MAX_SLOTS, profiles
from tempodense.describing.answer import Found
from tempodense.describing.copies import Copies
from tempodense.describing.inner_edges import candidate_edges, inner_edges
from tempodense.describing.memberships import Memberships
from tempodense.engines.local.store import LocalStore
from tempodense.engines.local.tables import LocalTable
from tempodense.graph.edges import Edges
from tempodense.graph.history import SlotDegrees
from tempodense.graph.network import Network
from tempodense.graph.periods import touches
from tempodense.graph.store import EdgeStore, Holder
from tempodense.graph.table import Table
from tempodense.kernels.arrays import Longs, Nodes, mask_of, members_of, positions, stable_order
from tempodense.kernels.components import component_roots
from tempodense.loading.pair_sample import PairSample
from tempodense.results.result import Group
from tempodense.results.tables import EDGES, WEIGHTED_EDGES

MAX_COMPARED = 200  # groups in whose intervals the whole network is measured


class Measures(NamedTuple):
    """The groups' degrees and connected parts within some of the edges, indexed by membership."""

    degrees: Longs
    roots: Nodes  # the first membership of each one's connected component
    slots: SlotDegrees
    weighted: Measures | None = None  # the same by weight, where edges have one

    def merge(self, other: Measures) -> Measures:
        members = np.arange(len(self.roots), dtype=np.int32)
        links = np.concatenate([members, members]), np.concatenate([self.roots, other.roots])
        roots = component_roots(len(members), *links)
        weighted = self.weighted and other.weighted and self.weighted.merge(other.weighted)
        slots = self.slots.merge(other.slots)
        return Measures(self.degrees + other.degrees, roots, slots, weighted)


def describe(
    network: Network, store: EdgeStore, found: Sequence[Found]
) -> tuple[tuple[Group, ...], Table]:
    """Measure the `found` groups in `store`. Return them with the table of their inner edges."""
    if not found:
        return (), LocalTable((WEIGHTED_EDGES if network.weighing else EDGES).empty_table())
    members = Memberships.of([group.nodes for group in found])
    with Holder(candidate_edges(store, found, members, len(network.snapshots))) as inside:
        if not inside.store.fits("driver"):
            inside.replace(inside.store.by_pair())
        if inside.store.fits("driver"):
            inside.replace(LocalStore.holding(network.nodes, inside.store.collect()))
        return _describe(network, inside.store, found, members)


def _describe(
    network: Network, inside: EdgeStore, found: Sequence[Found], members: Memberships
) -> tuple[tuple[Group, ...], Table]:
    """Measure the groups in the store `inside`, which is distinct and partitioned by pair."""
    nodes, weighing, size = network.nodes, network.weighing, len(members.item)
    owners = network.node_of(members.item)
    is_named = mask_of(owners, nodes)
    names = network.names.take(members_of(is_named))  # tasks get only these
    name_of = positions(is_named)[owners]
    schema = WEIGHTED_EDGES if weighing else EDGES
    shown = Memberships.of([_shown(network, group) for group in found])
    # A profile with too many (member, snapshot) slots for one pass takes passes of its own.
    wide = (members.sizes * shown.sizes > MAX_SLOTS) & (not inside.fits("driver"))
    is_profiled = (shown.sizes > 0) & ~wide

    def measure(edges: Edges) -> Measures:
        pairs, profiled = inner_edges(nodes, edges, found, members, is_profiled)
        roots = component_roots(size, pairs.src, pairs.dst)
        measured = Measures(pairs.degrees(size), roots, SlotDegrees.of(profiled))
        if weighing is None:
            return measured
        counts = pairs.unweighted().degrees(size)
        return Measures(counts, roots, SlotDegrees.of(profiled.unweighted()), measured)

    def edge_table(edges: Edges) -> pa.Table:
        pairs, _ = inner_edges(nodes, edges, found, members, np.zeros_like(is_profiled))
        columns: list[Any] = [members.group[pairs.src]]
        columns += [names.take(name_of[end]) for end in (pairs.src, pairs.dst)]
        columns += [weighing.amounts(pairs.weight)] if weighing else []
        return pa.table(columns, names=schema.names).cast(schema)

    def profile(slots: SlotDegrees, store: EdgeStore) -> tuple[Longs, Longs]:
        """Return the weight and the least degree of each group in each of its `shown` snapshots."""
        row = shown.find(members.group[slots.key & 0xFFFF_FFFF], slots.key >> 32)
        totals, least = slots.totals_and_least(row, members.sizes[shown.group])
        for number in np.flatnonzero(wide).tolist():
            (full,) = profiles(store, [found[number].nodes], len(network.snapshots))
            rows = slice(*shown.starts[number : number + 2])
            totals[rows], least[rows] = (x[shown.item[rows]] for x in (full.edges, full.min_degree))
        return totals, least

    measures = inside.fold(measure, Measures.merge)
    needs_counts = weighing is not None and wide.any()
    with inside.rewrite(Edges.unweighted, True) if needs_counts else inside.retain() as plain:
        counts = profile(measures.slots, plain)
    weights = measures.weighted and profile(measures.weighted.slots, inside)
    fields = _member_fields(network, members, measures, names, name_of)
    fields |= _time_fields(network, found, _profile_rows(network, members, shown, counts, weights))
    groups = tuple(
        Group(number, **dict(zip(fields, row, strict=True)))
        for number, row in enumerate(zip(*fields.values(), strict=True))
    )
    return groups, inside.table(edge_table, schema)


def whole_network(network: Network, sample: PairSample, groups: Sequence[Found]) -> dict[str, Any]:
    """Return the entry `whole_network` of result.json: the density of all nodes as one group.

    It is the mean over the snapshots of the groups, or over the groups if they have intervals. With
    direction, the sources are all nodes that ever send, and the targets all that ever receive.
    """
    size: float = network.nodes
    found: dict[str, Any] = {"nodes": len(network.names), "estimated": sample.every > 1}
    if network.is_directed:
        sources, targets = map(
            len, network.sources_and_targets(members_of(network.edges.degrees > 0))
        )
        size = max(math.sqrt(sources * targets), 1)
        found |= {"src_size": sources, "dst_size": targets}
    edges, scale = sample.edges, sample.every * float(network.weight_unit) / size
    if groups[0].snapshots is not None:
        each = scale * np.bincount(edges.snapshot, edges.weight, len(network.snapshots))
        counted = np.concatenate([np.asarray(group.snapshots, np.int64) for group in groups])
        by_snapshot = dict(zip(network.snapshots, each.tolist(), strict=True))
        return {"density": float(each[counted].mean()), **found, "by_snapshot": by_snapshot}
    periods = [group.intervals for group in groups[:MAX_COMPARED] if group.intervals is not None]
    parts = [edges.take(touches(edges, spans)) for spans in periods] or [edges]
    weights = [int(part.flattened().distinct().weight.sum()) for part in parts]
    return {"density": scale * float(np.mean(weights)), **found}


def connected_parts(roots: Nodes) -> tuple[Longs, Longs]:
    """Return the sizes of the connected parts, largest first, and the part of each member."""
    sizes = np.bincount(roots, minlength=len(roots))
    found = np.flatnonzero(sizes)
    found = found[stable_order(-sizes[found])]
    part = np.zeros(len(roots), np.int64)
    part[found] = np.arange(len(found))
    return sizes[found], part[roots]


def _member_fields(
    network: Network, members: Memberships, measures: Measures, names: pa.Array, name_of: Nodes
) -> dict[str, list[Any]]:
    """Return, for each group, the fields of `Group` that come from its members and edges."""
    fields: dict[str, list[Any]] = {"edges": (members.sums(measures.degrees) // 2).tolist()}
    roots, counts, weights = measures.roots, {"degrees": measures.degrees}, {}
    if measures.weighted:
        weights = {"degrees": measures.weighted.degrees}
        top, bottom = network.weight_unit.as_integer_ratio()
        twice = members.sums(measures.weighted.degrees).tolist()
        fields["weight"] = [each // 2 * top / bottom for each in twice]
    if network.is_directed:
        copies = Copies.of(network, members)
        members, name_of, roots = copies.members, name_of[copies.first], copies.roots(roots)
        fields["roles"] = members.tuples(copies.roles())
        counts = copies.degrees(counts["degrees"])
        weights = weights and copies.degrees(weights["degrees"])
    texts = names.cast(pa.large_string()).to_numpy(zero_copy_only=False)
    fields["nodes"] = members.tuples(texts[name_of])
    fields |= {key: members.tuples(values) for key, values in counts.items()}
    for key, values in weights.items():
        assert network.weighing
        fields[f"weighted_{key}"] = members.tuples(network.weighing.amounts(values))
    return fields | _part_fields(members, roots)


def _part_fields(members: Memberships, roots: Nodes) -> dict[str, list[Any]]:
    """Return the `parts` and `part_of` of each group, in which the largest part comes first."""
    sizes, part = connected_parts(roots)
    group, group_of_part = members.group, np.empty(len(sizes), np.int32)
    group_of_part[part] = group
    order, place = stable_order(group_of_part), np.empty(len(sizes), np.int64)
    place[order] = np.arange(len(order))
    parts = Memberships.sorted_by_group(order.astype(np.int32), group_of_part, len(members.sizes))
    part_of = place[part] - parts.starts[group]
    return {"parts": parts.tuples(sizes[order]), "part_of": members.tuples(part_of)}


def _time_fields(
    network: Network, found: Sequence[Found], profile_rows: Sequence[tuple[dict[str, Any], ...]]
) -> dict[str, list[Any]]:
    """Return the `snapshots`, `intervals` and `details` of each group."""
    fields: dict[str, list[Any]] = {"snapshots": [], "intervals": [], "details": []}
    for group, rows in zip(found, profile_rows, strict=True):
        snapshots, intervals, details = None, None, dict(group.details)
        if group.snapshots is not None:
            snapshots = tuple(network.snapshots[snapshot] for snapshot in group.snapshots)
            details["profile"] = list(rows)
        if group.intervals is not None:
            assert network.clock is not None
            show = network.clock.show
            intervals = tuple(
                (show(int(first)), show(int(last))) for first, last in group.intervals
            )
        fields["snapshots"].append(snapshots)
        fields["intervals"].append(intervals)
        fields["details"].append(details)
    return fields


def _shown(network: Network, group: Found) -> Sequence[int]:
    """Return the snapshots that a group's profile lists."""
    if group.full_profile:
        return range(len(network.snapshots))
    return () if group.snapshots is None else group.snapshots


def _profile_rows(
    network: Network,
    members: Memberships,
    shown: Memberships,
    counts: tuple[Longs, Longs],
    weights: tuple[Longs, Longs] | None,
) -> list[tuple[dict[str, Any], ...]]:
    """Return each group's `profile` for result.json. With `weights`, densities are weighted."""
    columns = {"snapshot": [network.snapshots[snapshot] for snapshot in shown.item.tolist()]}
    columns["edges"] = counts[0].tolist()
    total: np.ndarray = counts[0]
    lowest: np.ndarray = counts[1]
    if weights and network.weighing:
        total, lowest = map(network.weighing.amounts, weights)
        columns["weight"] = total.tolist()
    sizes: np.ndarray = members.sizes
    if network.is_directed:
        targets = members.sums((members.item >= len(network.names)).astype(np.int64))
        sizes = np.sqrt((sizes - targets) * targets)
    columns["density"] = (total / np.maximum(sizes, 1)[shown.group]).tolist()
    columns["min_degree"] = lowest.tolist()
    rows = zip(*columns.values(), strict=True)
    return shown.tuples([dict(zip(columns, row, strict=True)) for row in rows])
