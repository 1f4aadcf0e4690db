"""Bound a state's size: move final groups to the folder `history`, and forget old events."""

import re
from dataclasses import replace

import pyarrow as pa

from tempodense import progress
from tempodense.engines.local.tables import LocalTable, encoded
from tempodense.errors import StorageError
from tempodense.fs.files import join, spellings
from tempodense.fs.folders import storage_errors
from tempodense.incremental.protocol import Compaction, R
from tempodense.monitor.pruning import pruned
from tempodense.monitor.state import State
from tempodense.results.layout import Layout
from tempodense.results.tables import alerts_table, from_src_to_dst, groups_table, members_table
from tempodense.storage.result_folder import HISTORY

HELD_ALERTS = 200  # the latest ones stay in the result; a round figure


def apply_compaction(state: State, compaction: Compaction[R], new_alerts: int) -> R:
    """Archive old groups and alerts, and drop old events. The last `new_alerts` alerts stay."""
    if compaction.final_groups or compaction.held_checkpoints:
        compaction = replace(compaction, record=_archive(state, compaction, new_alerts))
    if (since := compaction.forget_before) is None:
        return compaction.record
    progress.step("Forgetting the old events")
    return pruned(state, compaction.record, since, compaction.needed_nodes)


def _archive(state: State, compaction: Compaction[R], new_alerts: int) -> R:
    """Write the final groups and the old alerts. Return the record without those alerts.

    A file is named after its first group, or else its first alert, so a rerun replaces what a
    killed run has left.
    """
    record, options, alerts = compaction.record, state.job.options, compaction.record.alerts
    held = {alert["id"] for alert in alerts[-max(HELD_ALERTS, new_alerts) :]}
    held |= {*{alert["rule"]: alert["id"] for alert in alerts}.values()}  # each may still be active
    held |= {alert["id"] for alert in alerts if alert["checkpoint"] in compaction.held_checkpoints}
    old = [alert for alert in alerts if alert["id"] not in held]
    if not (groups := compaction.final_groups) and not old:
        return record
    progress.step("Writing the final checkpoints")
    tables = _group_tables(state, compaction) if groups else {}
    tables |= {"alerts": alerts_table(old)} if alerts else {}
    first = f"{groups[0].group:09}" if groups else re.sub(r"[^\w.-]", "_", old[0]["id"])
    top, name = join(options.output or options.state or "", HISTORY), f"from-{first}.parquet"
    files = state.engine.files(top)
    places, place = state.content.get("history", []), files.absolute(top)
    if options.output and set(spellings(place)).isdisjoint(places):  # so that `forget` finds it
        state.set(history=[*places, place])
    with storage_errors(top):
        is_first = groups and not groups[0].group
        if is_first and any(entry.name != name for entry in files.walk(join(top, "groups"))):
            raise StorageError(
                f"{top} holds the checkpoints of another --state. Move it away, or choose another "
                "--output."
            )
        for table, rows in tables.items():
            files.replace(join(top, table, name), encoded(rows, "parquet"))
    return replace(record, alerts=tuple(alert for alert in alerts if alert["id"] in held))


def _group_tables(state: State, compaction: Compaction[R]) -> dict[str, pa.Table]:
    layout = Layout(compaction.record.weighing is not None, state.job.kind.is_bipartite)
    groups = [replace(group, is_bipartite=layout.sides) for group in compaction.final_groups]
    tables = {"groups": groups_table(groups, layout), "members": members_table(groups, layout)}
    if (edges := compaction.final_edges) is not None:
        tables["edges"] = from_src_to_dst(LocalTable(edges)).collect() if layout.sides else edges
    return tables
