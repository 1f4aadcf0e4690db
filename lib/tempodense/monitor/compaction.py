"""Bound a state's size: move final groups to the folder `history`, and forget old events."""

from dataclasses import replace

import numpy as np

from tempodense import progress
from tempodense.engines.local.tables import LocalTable, encoded
from tempodense.errors import StorageError
from tempodense.fs.files import join
from tempodense.fs.folders import storage_errors
from tempodense.graph.edges import Edges
from tempodense.incremental.events_per_window import EventsPerWindow
from tempodense.incremental.protocol import Compaction, R
from tempodense.kernels.arrays import mask_of, members_of, positions
from tempodense.monitor.state import State
from tempodense.results.layout import Layout
from tempodense.results.tables import alerts_table, from_src_to_dst, groups_table, members_table
from tempodense.storage.result_folder import HISTORY

HELD_ALERTS = 200  # the latest ones stay in the result; a round figure


def apply_compaction(state: State, compaction: Compaction[R], new_alerts: int) -> R:
    """Archive old groups and alerts, and drop old events. The last `new_alerts` alerts stay."""
    if compaction.final_groups:
        compaction = replace(compaction, record=_archive(state, compaction, new_alerts))
    since = compaction.forget_before
    return compaction.record if since is None else _forget(state, compaction, since)


def _archive(state: State, compaction: Compaction[R], new_alerts: int) -> R:
    """Write the final groups and the old alerts. Return the record without those alerts.

    A file is named after its first group, so a rerun replaces what a killed run has left.
    """
    progress.step("Writing the final checkpoints")
    record, edges, options = compaction.record, compaction.final_edges, state.job.options
    layout = Layout(record.weighing is not None, state.job.kind.is_bipartite)
    groups = [replace(group, is_bipartite=layout.sides) for group in compaction.final_groups]
    tables = {"groups": groups_table(groups, layout), "members": members_table(groups, layout)}
    if edges is not None:
        tables["edges"] = from_src_to_dst(LocalTable(edges)).collect() if layout.sides else edges
    alerts = record.alerts
    held = {alert["id"] for alert in alerts[-max(HELD_ALERTS, new_alerts) :]}
    held |= {*{alert["rule"]: alert["id"] for alert in alerts}.values()}  # each may still be active
    held |= {alert["id"] for alert in alerts if alert["checkpoint"] in compaction.held_checkpoints}
    if alerts:
        tables["alerts"] = alerts_table([alert for alert in alerts if alert["id"] not in held])
    top, first = join(options.output or options.state or "", HISTORY), groups[0].group
    files, name = state.engine.files(top), f"from-{first:09}.parquet"
    with storage_errors(top):
        if not first and any(entry.name != name for entry in files.walk(join(top, "groups"))):
            raise StorageError(
                f"{top} holds the checkpoints of another --state. Move it away, or choose another "
                "--output."
            )
        for table, rows in tables.items():
            files.replace(join(top, table, name), encoded(rows, "parquet"))
    return replace(record, alerts=tuple(alert for alert in alerts if alert["id"] in held))


def _forget(state: State, compaction: Compaction[R], since: int) -> R:
    """Rewrite the log without the events that ended before `since`, and drop unused names."""
    progress.step("Forgetting the old events")
    record, log = compaction.record, state.log
    assert log is not None and record.last is not None and record.final_before is not None
    nodes, windows = len(record.names), state.job.windows

    def recent(edges: Edges) -> Edges:
        return edges.take(edges.last >= since)

    with log.read_touching(nodes, since) as logged:
        stays = logged.total(lambda edges: recent(edges).unweighted().degrees(nodes)) > 0
        stays |= mask_of(np.concatenate([np.empty(0, np.int32), *compaction.needed_nodes]), nodes)
        number = positions(stays)
        with logged.rewrite(lambda edges: recent(edges).mapped(number), distinct=True) as kept:
            recounted = EventsPerWindow.of(kept, windows)  # digests depend on node numbers
            log.segments = []
            log.append(kept, recounted)
    first_open = windows.index_of(record.final_before)
    return replace(
        state.job.renumbered(record, stays),
        names=record.names.take(members_of(stays)),
        per_window=record.per_window.before(first_open).merge(recounted.since(first_open)),
    )
