"""Give the checkpoints of a `Record` their node names: as groups, as edges and as alerts."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.describing.assemble import reported_bound
from tempodense.describing.describe import connected_parts
from tempodense.engines.local.tables import LocalTable
from tempodense.graph.edges import Edges
from tempodense.graph.store import EdgeStore
from tempodense.graph.table import Table
from tempodense.incremental.protocol import Alert
from tempodense.kernels.arrays import Longs, Nodes, mask_of, positions
from tempodense.problems.track.alerts import crossings
from tempodense.problems.track.lifetimes import lifetimes
from tempodense.problems.track.moving_graph import NOBODY, Checkpoint
from tempodense.problems.track.record import Record, Rules
from tempodense.results.result import MAX_LISTED_MEMBERS, Group
from tempodense.results.tables import EDGES, WEIGHTED_EDGES


def groups_of(record: Record, rules: Rules, stop: int | None = None) -> Iterator[Group]:
    """Yield the group of each checkpoint that is not retired, up to the position `stop`."""
    windows, times = rules.checkpoints(record)
    show, starts = rules.windows.clock.show, np.full(len(times), record.opening)
    if (horizon := record.horizon(rules)) is not None:
        starts = np.maximum(starts, horizon.reach(times))
    shown = record.shown[: None if stop is None else stop - record.shown.start]
    names = _Names(record)
    before = record.checkpoints[0].members if shown.start else NOBODY
    order, max_listed = names.order(before), None
    nodes = tuple(names.texts[before[order]].tolist())
    if sum(len(each.members) for each in record.checkpoints) > MAX_LISTED_MEMBERS:
        max_listed = MAX_LISTED_MEMBERS // (2 * len(record.checkpoints))
    for index in shown:
        checkpoint = record.checkpoints[index]
        members, time = checkpoint.members, int(times[index])
        details = {
            "checkpoint": rules.windows.label(int(windows[index])),
            **_scores(checkpoint, record, rules),
        }
        has_changed = not np.array_equal(members, before)  # most checkpoints keep their group
        if has_changed:
            order = names.order(members)
            nodes = tuple(names.texts[members[order]].tolist())
        for way, sets in {"joined": (members, before), "left": (before, members)}.items():
            moved = names.missing(*sets) if has_changed else NOBODY
            details |= {way: names.texts[moved[:max_listed]].tolist(), f"{way}_count": len(moved)}
        sizes, part_of = connected_parts(checkpoint.roots[order])
        weight = weighted_degrees = None
        if record.weighing and checkpoint.weighted_degrees is not None:
            weight = float(checkpoint.weight * record.weighing.unit)
            amounts = record.weighing.amounts(checkpoint.weighted_degrees[order])
            weighted_degrees = tuple(amounts.tolist())
        yield Group(
            group=record.number(index),
            nodes=nodes,
            edges=checkpoint.edges,
            parts=tuple(sizes.tolist()),
            part_of=tuple(part_of.tolist()) if len(sizes) > 1 else (0,) * len(members),
            degrees=tuple(checkpoint.degrees[order].tolist()),
            intervals=((show(starts[index]), show(time)),),
            details=details,
            weight=weight,
            weighted_degrees=weighted_degrees,
        )
        before = members


class _Names:
    """The members' names of all checkpoints, or of `only` one, each converted to `str` once."""

    def __init__(self, record: Record, only: int | None = None) -> None:
        checkpoints = record.checkpoints if only is None else [record.checkpoints[only]]
        every = np.concatenate([checkpoint.members for checkpoint in checkpoints])
        nodes = np.flatnonzero(mask_of(every, len(record.names)))
        names = record.names.take(nodes)
        self.texts = np.empty(len(record.names), object)
        self.texts[nodes] = names.cast(pa.string()).to_numpy(zero_copy_only=False)
        self._rank = np.zeros(len(record.names), np.int64)
        self._rank[nodes[pc.sort_indices(names).to_numpy()]] = np.arange(len(nodes))

    def order(self, nodes: Nodes) -> Longs:
        """Return the indices that sort `nodes` by name. Sorting packed keys beats an argsort."""
        return np.sort(self._rank[nodes] << 32 | np.arange(len(nodes))) & 0xFFFFFFFF

    def missing(self, nodes: Nodes, others: Nodes) -> Nodes:
        """Return the `nodes` that are not among `others`, in the order of their names."""
        nodes = nodes[~mask_of(others, len(self.texts))[nodes]]
        return nodes[self.order(nodes)]


def _scores(checkpoint: Checkpoint, record: Record, rules: Rules) -> dict[str, Any]:
    group = checkpoint.group.scaled(record.unit)
    value, bound = group.value, reported_bound(group.value, group.upper_bound)
    scores = {"value": float(value), "upper_bound": bound, "rested": checkpoint.rested}
    if rules.options.density == "triangles":
        scores["triangles"] = int(value * len(checkpoint.members))
    return scores


def listed_edges(record: Record, stop: int | None = None) -> pa.Table:
    """Return the edges table for the groups of `groups_of` whose checkpoints kept their edges."""
    kept = [(index, record.checkpoints[index]) for index in record.shown]
    listed = Edges.concat(
        [
            each.pairs.mapped(each.members).with_columns(group=record.number(index))
            for index, each in kept
            if each.pairs is not None and (stop is None or index < stop)
        ]
    )
    return _named(record)(*listed.renumbered())


def group_edges(record: Record, events: Callable[[], EdgeStore], rules: Rules) -> Table:
    """Return the result's edges table. If no edges were kept, read the last group's in `events`."""
    if record.checkpoints[-1].pairs is not None:
        return LocalTable(listed_edges(record))
    number, now = record.number(len(record.checkpoints) - 1), record.per_window.last[-1]
    members, named = np.sort(record.checkpoints[-1].members), _named(record)
    is_member, horizon = mask_of(members, len(record.names)), record.horizon(rules)

    def last_group(edges: Edges) -> pa.Table:
        inside = lifetimes(edges, horizon).mapped(positions(is_member))
        living = inside.take((inside.time <= now) & (inside.end > now))
        return named(members, living.with_columns(group=number))

    with events() as store, store.within(is_member) as inside:
        if inside.fits("driver"):
            return LocalTable(last_group(inside.collect()))
        return inside.table(last_group, edges_schema(record))


def edges_schema(record: Record) -> pa.Schema:
    return WEIGHTED_EDGES if record.weighing else EDGES


def _named(record: Record) -> Callable[[Nodes, Edges], pa.Table]:
    names, weighing, schema = record.names, record.weighing, edges_schema(record)

    def table(members: Nodes, pairs: Edges) -> pa.Table:
        """Return `pairs`, whose ends index `members`, as rows with the smaller name first."""
        own = names.take(members)
        order = pc.sort_indices(own).to_numpy()
        texts, rank = own.take(order).cast(pa.string()), np.argsort(order).astype(np.int32)
        src, dst = rank[pairs.src], rank[pairs.dst]
        ends = texts.take(np.minimum(src, dst)), texts.take(np.maximum(src, dst))
        weights = [weighing.amounts(pairs.weight)] if weighing else []
        return pa.table([pairs.column("group").astype(np.int32), *ends, *weights], schema=schema)

    return table


def new_alerts(record: Record, rules: Rules, computed: int) -> list[Alert]:
    """Return the unreported alerts that involve the last `computed` checkpoints.

    A run of checkpoints above a threshold alerts once, even if late rows extend or merge runs.
    """
    checkpoints, found = record.checkpoints, []
    windows, times = rules.checkpoints(record)
    known = {(alert["rule"], alert["checkpoint"]) for alert in record.alerts}
    watch = record.watch(rules.options)
    for rule, span, threshold in crossings(watch, [each.group for each in checkpoints]):
        if span.stop <= len(checkpoints) - computed:
            continue
        labels = [rules.windows.label(int(windows[index])) for index in span]
        began_earlier = span.start < record.shown.start
        if not known.isdisjoint((str(rule), label) for label in labels) or (
            began_earlier and any(alert["rule"] == str(rule) for alert in record.alerts)
        ):
            continue
        index = span.start + began_earlier
        group, names = checkpoints[index].group.scaled(record.unit), _Names(record, index)
        before = checkpoints[index - 1].members if index else NOBODY
        lists = {"members": NOBODY, "joined": before}
        alert = {
            "id": rule.alert_id(labels[began_earlier]),
            "time": rules.windows.clock.show(int(times[index])),
            "checkpoint": labels[began_earlier],
            "rule": str(rule),
            "threshold": float(threshold),
            "density": float(group.value),
            "upper_bound": reported_bound(group.value, group.upper_bound),
            "size": len(group.answer),
        }
        for key, without in lists.items():
            listed = names.missing(group.answer, without)[:MAX_LISTED_MEMBERS]
            alert[key] = names.texts[listed].tolist()
        found.append((index, alert))
    return [alert for _, alert in sorted(found, key=lambda each: each[0])]
