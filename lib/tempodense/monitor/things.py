"""`--via` with a state: log which node had which thing, for as long as a new row can match it."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.graph.edges import Edges
from tempodense.graph.names import TEXT, held_here
from tempodense.graph.network import Network
from tempodense.incremental.counted_rows import copies_among
from tempodense.input.table_history import Span
from tempodense.monitor.event_log import EARLIEST, Log
from tempodense.monitor.state import State


def with_earlier_rows(
    state: State, rows: Network, cutoff: int | None, replaced: Sequence[Span]
) -> tuple[Network, int | None, int]:
    """Log the new (node, thing) `rows`, and add the logged rows that they can pair with.

    The log first loses its rows within the `replaced` spans. Return the combined rows, the time of
    the earliest change, and the number of rows before `cutoff`. The combined rows give every pair
    from that time on.
    """
    log, (clock, options, *_) = state.things, state.job.kind
    assert log is not None and options.within is not None
    within = clock.length(options.within, "--within")
    times = [start for start, _ in replaced] if log.withdraw(replaced) else []
    if not (rows.span or times):
        return rows, None, 0
    first = max(min([*rows.span, *times]), EARLIEST if cutoff is None else cutoff)
    names, earlier = _logged(log, held_here(rows.names), first - within)

    def unknown(edges: Edges) -> Edges:
        distinct, copies = copies_among(edges.take(edges.time >= first), earlier)
        return distinct.take(copies == 0)

    def named(edges: Edges) -> pa.Table:
        ends = (names.take(end).cast(pa.string()) for end in (edges.src, edges.dst))
        return pa.table([*ends, edges.time], names=["node", "thing", "time"])

    with rows.edges as loaded:
        too_late = sum(loaded.scan(lambda edges: int(np.sum(edges.time < first))))
        wider = copy.copy(loaded)  # a view whose derived stores have room for all names
        wider.nodes = len(names)
        new = wider.rewrite(unknown)
    if not (new.size or times):
        return replace(rows, edges=new, names=names), None, too_late
    if cutoff is not None:
        log.segments = [each for each in log.segments if each.last >= cutoff - within]
    with new:
        spans = new.scan(lambda edges: [edges.time.min(), edges.time.max()] if edges.size else [])
        if added := [int(time) for span in spans for time in span]:
            log.append_table(new.table(named, log.schema, new.size), (min(added), max(added)))
        times += added
        near = earlier.take(earlier.time >= min(times) - within)
        both = new.rewrite(lambda edges: Edges.concat([edges, near]))  # repeated rows count once
    state.set(things=log.segments, things_cutoff=cutoff)
    return replace(rows, edges=both, names=names), min(times), too_late


def _logged(log: Log, names: pa.Array, since: int) -> tuple[pa.Array, Edges]:
    """Return `names` followed by those that only `log` has, and its rows from `since` on."""
    table = log.table(since).filter(pc.field("time") >= since)
    ends = [table[end].cast(TEXT).combine_chunks() for end in ("node", "thing")]
    every = pc.unique(pa.chunked_array([names.cast(TEXT), *ends], TEXT))  # keeps this order
    src, dst = (np.array(pc.index_in(end, value_set=every), np.int32) for end in ends)
    return every, Edges(src, dst).with_columns(time=table["time"].to_numpy(), change=False)
