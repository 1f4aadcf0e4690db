"""Write the log again without its old events, and number the nodes that are left anew."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tempodense.graph.edges import Edges
from tempodense.graph.names import as_integers_if_exact
from tempodense.incremental.counted_rows import amounts_in
from tempodense.incremental.events_per_window import EventsPerWindow
from tempodense.incremental.protocol import R
from tempodense.kernels.arrays import Nodes, mask_of, members_of, positions
from tempodense.monitor.event_log import EARLIEST
from tempodense.monitor.state import State


def pruned(state: State, record: R, since: int = EARLIEST, needed: Sequence[Nodes] = ()) -> R:
    """Drop the events that ended before `since`, and the nodes with no event that are not `needed`.

    A record with no final window comes back with nothing computed.
    """
    job, log, nodes = state.job, state.log, len(record.names)
    assert log is not None

    def recent(edges: Edges) -> Edges:
        return edges.take(edges.last >= since)

    with log.read_touching(nodes, since) as logged:
        stays = logged.total(lambda edges: recent(edges).unweighted().degrees(nodes)) > 0
        stays |= mask_of(np.concatenate([np.empty(0, np.int32), *needed]), nodes)
        number, names = positions(stays), record.names.take(members_of(stays))
        with logged.rewrite(lambda edges: recent(edges).mapped(number), distinct=True) as kept:
            recounted = EventsPerWindow.of(kept, job.windows)  # digests depend on node numbers
            log.segments = []
            log.append(kept, recounted)
            if record.final_before is None and "amount" in log.columns:
                record = record.with_amounts(amounts_in(kept, EARLIEST))
    if record.final_before is None:
        names, ledger = as_integers_if_exact(names), replace(record.ledger, unlike_one_run=None)
        return job.start(replace(ledger, names=names, per_window=recounted))
    first_open = job.windows.index_of(record.final_before)
    per_window = record.per_window.before(first_open).merge(recounted.since(first_open))
    return replace(job.renumbered(record, stays), names=names, per_window=per_window)
