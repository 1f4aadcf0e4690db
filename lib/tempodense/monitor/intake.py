"""Load a step's rows, find out which of them are new, and add those to the log and the ledger."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense import progress
from tempodense.graph.edges import NEVER, Edges
from tempodense.graph.names import TEXT, held_here
from tempodense.graph.network import Network
from tempodense.graph.store import Holder
from tempodense.graph.weights import Amounts, Weighing
from tempodense.incremental.counted_rows import amounts_in, copies_among
from tempodense.incremental.events_per_window import EventsPerWindow
from tempodense.incremental.protocol import Ledger, R, Update
from tempodense.input.temporal_edges import TemporalEdges
from tempodense.kernels.arrays import run_starts
from tempodense.loading.load import CensusCheck, as_edges, load_rows
from tempodense.monitor.event_log import Log
from tempodense.monitor.state import State
from tempodense.monitor.things import with_earlier_rows
from tempodense.time.clock import Windows


class NewRows(NamedTuple):
    """The rows that a source delivers to one step. The state may know any of them."""

    network: Network
    too_late: int = 0  # rows that --lateness left out
    # A row that comes again is normally the same row. After this time it is a further copy, as a
    # stream delivers each row once.
    copies_after: float | None = None
    is_partial: bool = False  # earlier rows may yet follow in good time, so nothing becomes final
    notes: Sequence[str] = ()


# What steps have brought to a state: the keys of `state` in result.json, and those for the notes.
Tally = Counter[str]


def load_new_rows(
    state: State, edges: TemporalEdges, check: CensusCheck, lateness: int | None
) -> NewRows:
    """Load `edges` as events, without those that are more than `lateness` behind the state."""
    engine, cutoff = state.engine, state.cutoff(lateness)
    rows = load_rows(engine, edges, "changes", state.counts_copies, check)
    if state.job.logs_rows:
        return without_late_rows(rows, cutoff)
    if state.things is None:
        return without_late_rows(as_edges(engine, rows, edges, "changes"), cutoff)
    rows, since, too_late = with_earlier_rows(state, rows, cutoff)
    return NewRows(_since(as_edges(engine, rows, edges, "changes"), since), too_late)


def without_late_rows(network: Network, cutoff: int | None) -> NewRows:
    """Leave out the events before the time `cutoff`, and count them."""
    if cutoff is None or (network.span and network.span[0] >= cutoff):
        return NewRows(network)
    with network.edges.rewrite(lambda x: x.take(x.time < cutoff)) as old, old.by_pair() as events:
        return NewRows(_since(network, cutoff), events.weight)


def _since(network: Network, first: int | None) -> Network:
    if first is None or (network.span and network.span[0] >= first):
        return network
    with network.edges as loaded:
        kept = loaded.rewrite(lambda x: x.take(x.time >= first), loaded.distinct)
    return replace(network, edges=kept, span=tuple(max(time, first) for time in network.span))


def take_in(state: State, rows: NewRows, events: Holder) -> tuple[Any, Update | None, Tally]:
    """Add the unknown `events` to the log. Return the record with its ledger brought up to date.

    The update is None if the job has nothing to compute.
    """
    record, log, update, tally = state.record, state.log, None, Tally()
    if log is None:
        record = replace(record, weighing=rows.network.weighing)
    if events.store.size:
        progress.step("Finding the new events")
        named = replace(record, names=_renumber(events, rows.network, state))
        if log is not None and state.counts_copies:
            _add_logged_copies(events, rows, named, log)
        if found := _appended(named, events, log, state.job.windows):
            record, first_window, tally = found
            update = Update(state.record, first_window, events, log)
    if state.must_start_again and log is not None and record.last is not None:
        events.replace(log.read(len(record.names), None))
        update = Update(Ledger(), int(record.per_window.window[0]), events, log)
    tally["new_unit"] = state.record.last is not None and record.unit != state.record.unit
    return record, update, tally + Tally(too_late_events=rows.too_late)


def _renumber(events: Holder, network: Network, state: State) -> pa.Array:
    """Give `events` the record's node numbers, and partition them by pair. Return all names.

    Known nodes keep their numbers, and new ones are appended.
    """
    names, record = held_here(network.names), state.record
    known = record.names if len(record.names) else names[:0]
    if known.type != names.type:
        known, names = known.cast(TEXT), names.cast(TEXT)
    number = pc.index_in(names, value_set=known).fill_null(-1).to_numpy().copy()
    new = np.flatnonzero(number < 0)
    number[new] = len(known) + np.arange(len(new))
    is_ordered = state.log is not None and "reversed" in state.log.columns
    has_direction = network.sharing is None
    if network.is_directed:  # a target is the second copy of its node
        number = np.tile(number, 2)

    def relabel(edges: Edges) -> Edges:
        src, dst = number[edges.src], number[edges.dst]
        if is_ordered:
            edges = edges.with_columns(reversed=(src > dst) & has_direction)
        return edges.with_ends(src, dst)

    wider = copy.copy(events.store)  # a view whose derived stores have room for all nodes
    wider.nodes = len(known) + len(new)
    if wider.distinct and not is_ordered:
        events.replace(wider.rewrite(relabel, distinct=True))
    else:
        events.replace(wider.regroup(Edges.pair_keys, before=relabel))
    return pa.concat_arrays([known, names.take(new)])


def _add_logged_copies(events: Holder, rows: NewRows, record: Ledger, log: Log) -> None:
    """Turn the copy counts of a stream's batch into totals, by adding those already logged."""
    after = rows.copies_after
    if after is None or record.last is None or rows.network.span[0] > record.last:
        return
    first, last = rows.network.span

    def in_span(edges: Edges) -> Edges:
        return edges.take((edges.time >= first) & (edges.time <= last) & (edges.time > after))

    with log.read(len(record.names), first) as logged:
        known = Edges.concat(logged.scan(in_span))

    def added(edges: Edges) -> Edges:
        distinct, logged_copies = copies_among(edges, known)
        return distinct.with_columns(copies=distinct.weight + logged_copies)

    events.replace(events.store.rewrite(added, distinct=True))


def _appended(
    record: R, events: Holder, log: Log | None, windows: Windows
) -> tuple[R, int, Tally] | None:
    """Append the unknown `events` to the log, and replace `events` by those the job must process.

    Return the new record, the first window that changed and the counts; None if all were known.
    """
    known, last, nodes = record.per_window, record.last, len(record.names)
    if last is not None:
        _drop_known(events, known, windows)
    if not events.store.size:
        return None
    added = EventsPerWindow.of(events.store, windows)
    first = int(min([added.window[0], *known.window[-1:]]))
    if log is None:
        return replace(record, per_window=added), first, Tally(new_events=added.total)
    since, committed, replaced = windows.start(first), list(log.segments), Amounts()
    if "amount" in log.columns and last is not None:
        with log.read(nodes, since) as logged:
            replaced = amounts_in(logged, since)
    log.append(events.store, added)
    late = 0
    if last is not None:  # only reading the log back merges the events with those it had
        events.replace(log.read(nodes, since))
        added = EventsPerWindow.of(events.store, windows).since(first)
        until_last = EventsPerWindow.of(events.store, windows, until=last).since(first)
        late = until_last.total - known.since(first).total
    if not len(changed := added.changed_windows(known)):
        log.segments = committed
        return None
    twice = sum(events.store.scan(_count_ended_twice)) if late and "end" in log.columns else 0
    if "amount" in log.columns:
        assert record.amounts is not None and record.weighing is not None
        gained = amounts_in(events.store, since)  # which includes those that were `replaced`
        gained = gained._replace(total=gained.total - replaced.total)
        amounts = Amounts.merged([record.amounts, gained])
        weighing = Weighing.fitting(amounts, record.weighing.repeats)
        record = replace(record, amounts=amounts, weighing=weighing)
    per_window = known.before(first).merge(added)
    tally = Tally(new_events=per_window.total - known.total, late_events=late, ended_twice=twice)
    return replace(record, per_window=per_window), int(changed[0]), tally


def _drop_known(events: Holder, known: EventsPerWindow, windows: Windows) -> None:
    """Drop the events of each past window whose count and digest are the `known` ones."""
    last = int(known.last[-1])
    past = EventsPerWindow.of(events.store, windows, until=last)
    if not len(past.window):
        return
    changed = past.changed_windows(known)

    def may_be_new(edges: Edges) -> Edges:
        keep = edges.time > last
        if len(changed) and edges.size:
            keep |= np.isin(windows.index(edges.time), changed)
        return edges.take(keep)

    events.replace(events.store.rewrite(may_be_new, distinct=True))


def _count_ended_twice(events: Edges) -> int:
    """Count the open spells that follow a closed one of the same pair and start."""
    is_first = run_starts(events.pair_keys()) | run_starts(events.time)
    is_open = events.end == NEVER
    return int(np.sum(is_open & ~is_first & ~np.roll(is_open, 1)))
