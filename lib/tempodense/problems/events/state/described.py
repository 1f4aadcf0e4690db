"""Turn a record into the answer that one run over all its rows would give."""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np

from tempodense.describing.answer import Answer, Described
from tempodense.describing.describe import describe
from tempodense.describing.shared_things import with_evidence
from tempodense.engines.local.store import LocalStore
from tempodense.engines.local.tables import LocalTable
from tempodense.graph.edges import Edges
from tempodense.graph.store import EdgeStore
from tempodense.graph.table import Table
from tempodense.kernels.arrays import mask_of
from tempodense.problems.events.answer import Outcome, answer_of
from tempodense.problems.events.bounds import bounds_of
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.linking import Event
from tempodense.problems.events.scores import scores_schema
from tempodense.problems.events.state import excerpts, pasts
from tempodense.problems.events.state.record import BEGINNING, EVER, TARGETS, Record
from tempodense.problems.events.state.rows import Rows
from tempodense.results.group import Group
from tempodense.results.tables import EDGES, WEIGHTED_EDGES


def described(
    record: Record, rows: Rows, options: EventsOptions, scores: Table | None
) -> Described:
    """Return the events with their measures. `scores` are those of the windows of this run."""
    events, meaning = excerpts.listed(record, options.top), rows.kind.options
    senders, windows = rows.senders, list(record.weights)
    labels = dict(zip(windows, rows.timeline.labels(windows), strict=True))
    held = [reply for window, reply in record.searched.items() if window >= record.held_since]
    outcome = Outcome(
        events,
        bounds_of(events, senders, record.answers, record.searched),
        record.settled.after(held, options.top),
        labels,
        [window for window in windows if window not in record.searched],
        senders,
        has_times=True,
        has_edges=bool(windows or record.retired),
        has_exact_levels=record.has_exact_levels,
        is_out_of_time=record.due_since < EVER,
        scores=scores or LocalTable(scores_schema(meaning.directed).empty_table()),
    )
    answer = answer_of(outcome, options)
    if not events:
        schema = WEIGHTED_EDGES if meaning.combines else EDGES
        return Described(answer, (), LocalTable(schema.empty_table()), {})
    groups, edges = _measured(record, events, answer, list(labels.values()), rows)
    return Described(answer, groups, edges, _whole_network(record, events, labels, senders))


def _measured(
    record: Record, events: Sequence[Event], answer: Answer, labels: list[str], rows: Rows
) -> tuple[tuple[Group, ...], Table]:
    first = min(event.course[0].window for event in events)
    last = max(event.course[-1].window for event in events)
    with (
        _rows_of(record, events, rows, first, last) as own,
        rows.stretch(record, own, first, last, is_whole=False) as stretch,
    ):
        network, windows = stretch.network, np.array(list(record.weights))
        snapshot = windows.searchsorted(stretch.numbers)
        is_known = np.isin(stretch.numbers, windows)

        def in_all_windows(edges: Edges) -> Edges:
            edges = edges.take(is_known[edges.snapshot])
            return edges.with_columns(snapshot=snapshot[edges.snapshot])

        found = [replace(each, nodes=stretch.local(each.nodes)) for each in answer.groups]
        with network.edges.rewrite(in_all_windows, network.edges.distinct) as edges:
            groups, table = describe(replace(network, snapshots=labels), edges, found)
        return with_evidence(network, groups) if network.sharing else groups, table


def _rows_of(
    record: Record, events: Sequence[Event], rows: Rows, first: int, last: int
) -> EdgeStore:
    """Return the rows among the members of `events`: their excerpts, or else those of the log."""
    nodes, found = len(record.names), [excerpts.covering(event, record) for event in events]
    if not all(found) and record.held_since != BEGINNING:  # the log alone is no longer enough
        found = [*excerpts.completed(record, events, [], rows, None, is_limited=False)]
    if all(found):
        return LocalStore.holding(nodes, Edges.concat([x.rows for x in found if x]).distinct())
    is_member = mask_of(np.concatenate(list(map(excerpts.members_of, events))), nodes)
    is_shared = rows.kind.options.via is not None
    with rows.read(record, first, last) as logged:
        return logged.rewrite(lambda block: excerpts.among(block, is_member, is_shared), True)


def _whole_network(
    record: Record, events: Sequence[Event], labels: dict[int, str], senders: int
) -> dict[str, Any]:
    """Return the entry `whole_network` of result.json, for the nodes that the record knows."""
    active = pasts.merged(record.pasts, len(record.names)).sums.nodes
    nodes = int(mask_of(active % TARGETS, len(record.names)).sum())
    size, found = float(nodes), {"nodes": nodes, "estimated": False}
    if senders:
        sources = int(np.sum(active < senders))
        size = sqrt(sources * (len(active) - sources))
        found |= {"src_size": sources, "dst_size": len(active) - sources}
    each = {window: weight / max(size, 1) for window, weight in record.weights.items()}
    density = float(np.mean([each[group.window] for event in events for group in event.course]))
    return {"density": density, **found, "by_snapshot": {labels[t]: x for t, x in each.items()}}
