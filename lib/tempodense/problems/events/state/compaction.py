"""What a record can discard under --lateness, and how it loses the nodes that are erased.

No row can come for final windows, so only their strongest events can ever be listed.
The record keeps these with their excerpts, and one past from which all later windows follow.
"""

from dataclasses import replace

import numpy as np

from tempodense.incremental.protocol import Compaction
from tempodense.kernels.arrays import Mask, Nodes, mask_of, members_of, positions
from tempodense.problems.events.candidates import Candidate, Searched
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.state import excerpts, pasts
from tempodense.problems.events.state.extension import is_past_period
from tempodense.problems.events.state.record import BEGINNING, EVER, TARGETS, Excerpt, Record, plain
from tempodense.problems.events.state.rows import Rows
from tempodense.problems.events.usual import max_age

# Of its forgotten windows, an event keeps this many on each side of its peak. Without a limit, a
# group that is always a little above its usual would make the state grow for ever.
AROUND_PEAK = 100
WAS_CUT_SHORT = "--time-limit stopped the search of windows that are now final"
WERE_ERASED = "nodes were erased from windows that are final"


def compact(
    record: Record, rows: Rows, options: EventsOptions, first_open: int
) -> Compaction[Record] | None:
    """Return the compaction that is due, if any: about one for every `pasts.STRIDE` windows."""
    old = [past for past in record.pasts if past.until <= first_open - pasts.HELD]
    if not old or (since := old[-1].until) <= max(record.held_since, min(record.weights)):
        return None
    is_first = record.held_since == BEGINNING
    if is_first and options.period and not is_past_period(record, since, rows, options):
        return None
    events = [x for t in (since, first_open, EVER) for x in excerpts.listed(record, options.top, t)]
    events = [event for event in events if event.course[0].window < since]
    recent = [excerpts.cut(x, since, EVER, rows) for x in record.excerpts if x.last >= since]
    record = replace(record, excerpts=excerpts.completed(record, events, [], rows, None, False))
    places, kept = set(), list[Excerpt]()
    for event in events:
        peak, own = event.peak.window, excerpts.covering(event, record)
        assert own is not None
        first = min(peak - AROUND_PEAK, since)
        last = peak + AROUND_PEAK if peak + AROUND_PEAK < since - 1 else EVER
        places |= {group.place for group in event.course if first <= group.window <= last}
        kept.append(excerpts.cut(own, first, last, rows))

    def is_kept(group: Candidate) -> bool:
        return group.window >= since - 1 or group.place in places  # later groups link to that one

    searched = {t: _only(x, list(filter(is_kept, x.groups))) for t, x in record.searched.items()}
    searched = {t: x for t, x in searched.items() if t >= since or x.groups}
    weights = {t: x for t, x in record.weights.items() if t in searched or t not in record.searched}
    anchor = pasts.merged(old, len(record.names))
    is_needed = anchor.sums.when >= since - max_age(options)
    is_needed = anchor.sums.windows > 0 if options.baseline != "past" else is_needed
    final = [x for t, x in record.searched.items() if record.held_since <= t < since]
    windows, timeline = rows.timeline.windows.windows, rows.timeline
    record = replace(
        record,
        per_window=record.per_window.since(windows.index_of(timeline.start(since))),
        final_before=timeline.start(first_open),
        unlike_one_run=WAS_CUT_SHORT if record.due_since < since else record.unlike_one_run,
        weights=weights,
        searched=searched,
        pasts=[anchor._replace(sums=anchor.sums.take(is_needed)), *record.pasts[len(old) :]],
        risen={t: x for t, x in record.risen.items() if t >= since - 1},
        excerpts=excerpts.distinct([*kept, *recent]),
        due_since=max(record.due_since, since),
        held_since=since,
        settled=record.settled.after(final, options.top),
        retired=record.retired + len(record.weights) - len(weights),
    )
    held = timeline.labels([window for window in weights if window >= since - 1])
    return Compaction(record, (), None, set(held), rows.span(since, since)[0], [_nodes_in(record)])


def without(record: Record, stays: Mask) -> Record:
    """Return `record` without the nodes outside `stays`, and with its held windows due again.

    A group of a forgotten window goes as a whole, since its lift cannot be computed again.
    """
    since = record.held_since

    def is_whole(nodes: Nodes) -> bool:
        return bool(stays[plain(nodes)].all())

    (anchor, *_) = record.pasts
    return replace(
        record,
        unlike_one_run=WERE_ERASED,
        weights={t: x for t, x in record.weights.items() if t < since},
        searched={
            window: _only(reply, [group for group in reply.groups if is_whole(group.nodes)])
            for window, reply in record.searched.items()
            if window < since
        },
        pasts=[anchor._replace(sums=anchor.sums.take(stays[plain(anchor.sums.nodes)]))],
        risen={
            window: [each._replace(nodes=each.nodes[stays[each.nodes]]) for each in own]
            for window, own in record.risen.items()
            if window < since
        },
        excerpts=[
            each
            for each in record.excerpts
            if all(map(is_whole, (each.nodes, each.rows.src, each.rows.dst)))
        ],
        due_since=since,
        due_above=0.0,
    )


def renumbered(record: Record, stays: Mask) -> Record:
    number = positions(stays)
    return record.mapped(lambda ids: number[plain(ids)] | ids & np.int32(TARGETS))


def _only(reply: Searched, groups: list[Candidate]) -> Searched:
    """Return `reply` with only some of its `groups`, and with a `rest` that bounds the others."""
    if len(groups) == len(reply.groups):
        return reply
    return reply._replace(groups=groups, rest=max(reply.upper_bound, reply.rest), strong=())


def _nodes_in(record: Record) -> Nodes:
    is_held = mask_of([], len(record.names))

    def note(ids: Nodes) -> Nodes:
        is_held[plain(ids)] = True
        return ids

    record.mapped(note)
    return members_of(is_held)
