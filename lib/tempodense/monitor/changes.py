"""Find out how a step's rows change those of the state, and bring log and ledger up to date."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense import progress
from tempodense.graph.edges import NEVER, Edges
from tempodense.graph.names import TEXT, as_integers_if_exact, held_here
from tempodense.graph.network import Network
from tempodense.graph.store import EdgeStore, Holder
from tempodense.graph.weights import Amounts
from tempodense.incremental.counted_rows import amounts_in, copies_among
from tempodense.incremental.events_per_window import EventsPerWindow
from tempodense.incremental.protocol import Ledger, R, Update
from tempodense.input.table_history import Span
from tempodense.kernels.arrays import members_of, run_starts
from tempodense.monitor.event_log import EARLIEST, Log
from tempodense.monitor.intake import NewRows
from tempodense.monitor.pruning import pruned
from tempodense.monitor.state import State
from tempodense.monitor.withdrawals import SHUT_OUT
from tempodense.time.clock import Windows

# What steps have brought to a state: the keys of `state` in result.json, and those for the notes.
Tally = Counter[str]


def take_in(state: State, rows: NewRows, events: Holder) -> tuple[Any, Update | None, Tally]:
    """Add the unknown `events` to the log, and take the withdrawn ones out of it.

    Return the record with its ledger brought up to date, the update, and the counts. The update is
    None if the job has nothing to compute.
    """
    record, log, update, tally = state.record, state.log, None, Tally()
    if log is None:
        record = replace(record, weighing=rows.network.weighing)
    replaced, named = record.per_window.clipped(rows.replaced), record
    if events.store.size:
        progress.step("Finding the new events")
        named = replace(record, names=_renumber(events, rows.network, state))
        if log is not None and state.counts_copies:
            _add_logged_copies(events, rows, named, log)
    if found := _changed(named, events, replaced, log, state.job.windows):
        record, first_window, tally = found
        update = Update(state.record, first_window, events, log, tally["withdrawn_events"] > 0)
    if log is not None:
        may_prune = tally["withdrawn_events"] and record.final_before is None
        # Erased rows are left only if the job spells names in another way than its table does.
        if may_prune and (rows.has_erasure or _names_turn_to_numbers(record, events.store, log)):
            record, state.must_start_again = pruned(state, record), True
        if state.must_start_again:
            update = _from_the_start(state, record, events)
    cutoff = record.final_before if tally["withdrawn_events"] else None
    if cutoff is not None and (record.last is None or record.last < cutoff):
        state.set(unlike_table=SHUT_OUT)
    tally["new_unit"] = state.record.last is not None and record.unit != state.record.unit
    return record, update, tally + Tally(too_late_events=rows.too_late)


def _from_the_start(state: State, record: Ledger, events: Holder) -> Update:
    """Return the update that has the job compute all windows again, but for the final ones."""
    log, windows = state.log, state.job.windows
    assert log is not None
    if record.final_before is None:
        events.replace(log.read(len(record.names), None))
        return Update(Ledger(), int(record.per_window.window[:1].sum()), events, log)
    first_open = windows.index_of(record.final_before)
    since = windows.start(int(min([first_open, *state.record.per_window.window[-1:]])))
    events.replace(log.read(len(record.names), since))
    return Update(state.record, first_open, events, log)


def _names_turn_to_numbers(record: Ledger, latest: EdgeStore, log: Log) -> bool:
    """Return whether no row with a name in text is left. One run would then sort names by value."""
    names = record.names

    def are_numbers(store: EdgeStore) -> bool:
        used = names.take(members_of(store.degrees[: len(names)] > 0))
        return pa.types.is_integer(as_integers_if_exact(used).type)

    if pa.types.is_integer(names.type):
        return False
    has_numbers = pc.any(pc.match_substring_regex(names, r"^-?\d+$")).as_py()
    if record.last is not None and not (has_numbers and are_numbers(latest)):
        return False
    with log.read(len(names), None) as logged:
        return are_numbers(logged)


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


def _changed(
    record: R, events: Holder, replaced: Sequence[Span], log: Log | None, windows: Windows
) -> tuple[R, int, Tally] | None:
    """Append the unknown `events` to the log, in place of its own within the `replaced` spans.

    `events` then has those that the job must process. Return the new record, the first window that
    changed and the counts, or None if nothing changed.
    """
    known, last, nodes = record.per_window, record.last, len(record.names)
    if last is not None and events.store.size:
        _drop_known(events, known.outside(replaced), last, windows)
    if not (events.store.size or replaced):
        return None
    added = EventsPerWindow.of(events.store, windows)
    starts = [*added.window[:1], *known.window[-1:], *(windows.index_of(x) for x, _ in replaced)]
    first = int(min(starts))
    if log is None:
        return replace(record, per_window=added), first, Tally(new_events=added.total)
    since, committed, earlier = windows.start(first), list(log.segments), Amounts()
    if "amount" in log.columns and last is not None:
        with log.read(nodes, since) as logged:
            earlier = amounts_in(logged, since)

    def read_back() -> EventsPerWindow:  # only this merges the events with those of the log
        events.replace(log.read(nodes, since))
        return EventsPerWindow.of(events.store, windows)

    appended, tally, was = log.append(events.store, added), Tally(), known.since(first)
    if last is not None:
        added = read_back()
        tally["late_events"] = EventsPerWindow.of(events.store, windows, last).total - was.total
    tally["new_events"] = added.total - was.total
    if log.withdraw(replaced, spared=appended):
        with_withdrawn, added = added.total, read_back()
        tally["withdrawn_events"] = with_withdrawn - added.total
    if not len(changed := np.union1d(added.changed_windows(was), was.changed_windows(added))):
        log.segments = committed
        return None
    if tally["late_events"] and "end" in log.columns:
        tally["ended_twice"] = sum(events.store.scan(_count_ended_twice))
    if "amount" in log.columns:
        record = _reweighed(record, earlier, amounts_in(events.store, since), log)
    return replace(record, per_window=known.before(first).merge(added)), int(changed[0]), tally


def _reweighed(record: R, before: Amounts, now: Amounts, log: Log) -> R:
    """Return `record` after the amounts of its latest windows changed from `before` to `now`."""
    old = record.amounts
    assert old is not None
    lost_extreme = old.places == before.places > now.places or old.least == before.least < now.least
    if lost_extreme and record.final_before is None:
        with log.read(len(record.names), None) as logged:
            return record.with_amounts(amounts_in(logged, EARLIEST))
    return record.with_amounts(Amounts.merged([old, now._replace(total=now.total - before.total)]))


def _drop_known(events: Holder, known: EventsPerWindow, last: int, windows: Windows) -> None:
    """Drop the events up to `last` of each window whose count and digest are the `known` ones."""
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
