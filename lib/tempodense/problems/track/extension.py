"""Extend a `Record` by new events, so that it has the groups of one run over all events.

A method's group depends on its earlier steps. So it resumes from the latest saved state (`carried`)
only if all changes come after that. Otherwise it replays the log from an older one (`anchor`).
"""

from dataclasses import replace

import numpy as np

from tempodense.algorithms.run import Run
from tempodense.incremental.protocol import Ledger, Update
from tempodense.kernels.arrays import Longs
from tempodense.problems.track.following import computed_from, events_after
from tempodense.problems.track.local import LatestPairs
from tempodense.problems.track.moving_graph import NOBODY, Carried, Checkpoint
from tempodense.problems.track.record import Record, Rules

# Reasons why a state may differ from one run, to follow "as" in a note.
TOO_MANY_ROWS = "the rows so far are more than one process can follow"
NAMES_TO_TEXT = "the node names turned from numbers to text"
FORESEEN = "rows were withdrawn that an earlier release had saved with a final checkpoint"
NEW_ROUNDING = "new rows changed how weights are rounded, after earlier checkpoints became final"


def extend(old: Record, update: Update, rules: Rules, run: Run) -> tuple[Record, int, bool]:
    """Return the extended record, and how many of its latest checkpoints are new or changed.

    The third value says whether `update.events` now has all that the last checkpoint depends on.
    """
    before, first_window, events, log, has_withdrawn = update
    times = rules.checkpoints(old)[1]
    if before.last is None or log is None:
        return computed_from(old, 0, events.store, Carried(), rules, run), len(times), True
    old, has_new_unit = _adapted(old, before, rules), old.weighing != before.weighing
    known_windows, known_times = rules.checkpoints(before)
    old = _without_foresight(old, known_times) if has_withdrawn else old
    if has_new_unit:  # all scores change, but final checkpoints cannot be computed again
        final = old.final_before
        first_window = int(known_windows[0]) if final is None else rules.windows.index_of(final)
    kept = min(int(np.sum(known_windows < first_window)), len(times))
    if old.past and kept == len(times):  # rows were only withdrawn, and those of whole windows
        return replace(old, checkpoints=old.checkpoints[:kept], carried=None, whole=None), 0, False

    is_resumable = old.carried_after <= min(kept, len(times) - 1) and not has_new_unit
    carried = old.carried if is_resumable else None
    if carried is not None and old.carried_after:
        passed = int(times[old.carried_after - 1])
        events.replace(events.store.rewrite(lambda x: x.take(x.time > passed), distinct=True))
    all_fit = events.store.fits("stream", old.retired_events + old.per_window.total)
    reason = old.unlike_one_run
    if carried is not None and events.store.fits("stream", carried.size + events.store.size):
        start, has_all_events = old.carried_after, False
    elif all_fit and old.anchor is not None:
        start, has_all_events, carried = old.anchor_after, not old.anchor_after, old.anchor
        old, reason = replace(old, fixed_until=None), None
        events.replace(events_after(old, start, log, rules))
    else:  # start afresh, early enough to carry on the graph before the last checkpoint
        start, has_all_events = max(min(kept, len(times) - 2), 0), True
        carried = Carried.seeded(old.checkpoints[start - 1].members if start else NOBODY)
        events.replace(log.read_touching(len(old.names), old.reach(rules, int(times[start]))))
    record = computed_from(old, start, events.store, carried, rules, run)

    reason = reason or record.unlike_one_run or (None if all_fit else TOO_MANY_ROWS)
    unchanged = kept
    if not reason:  # these are the steps of one run, so they replace whatever came before
        unchanged, kept = (
            start + _count_equal(old.checkpoints[start:kept], record.checkpoints),
            start,
        )
    latest = LatestPairs(events.store.capacity("driver"))
    for checkpoint in old.checkpoints[:kept] + record.checkpoints[kept - start :]:
        latest.append(checkpoint)
    record = replace(record, checkpoints=latest.checkpoints, unlike_one_run=reason)
    return record, len(times) - unchanged, has_all_events


def _adapted(record: Record, before: Ledger, rules: Rules) -> Record:
    """Adapt the stored work to a new type of names, or to a new unit of weight."""
    if record.names.type != before.names.type and rules.horizon is None:  # ties may change
        record = replace(
            record, carried=None, unlike_one_run=record.unlike_one_run or NAMES_TO_TEXT
        )
    old, new = before.weighing, record.weighing
    if not record.past or old is None or new is None or old == new:
        return record
    factor = old.unit / new.unit  # the rows of final checkpoints may be gone, so these are scaled
    record = replace(record, checkpoints=[each.scaled(factor) for each in record.checkpoints])
    if record.anchor is not None and not (old.rounded or new.rounded):
        return replace(record, anchor=record.anchor.scaled(int(factor)))
    return replace(record, anchor=None, unlike_one_run=record.unlike_one_run or NEW_ROUNDING)


def _without_foresight(record: Record, times: Longs) -> Record:
    """Drop the saved graphs of an earlier format that a withdrawn event may have shaped."""

    def foresees(passed: int) -> bool:
        until = record.foreseen_until
        return until is not None and passed > 0 and times[passed - 1] < until

    if foresees(record.carried_after):
        record = replace(record, carried=None)
    if record.anchor is not None and foresees(record.anchor_after):
        record = replace(record, anchor=None, unlike_one_run=record.unlike_one_run or FORESEEN)
    return record


def _count_equal(old: list[Checkpoint], new: list[Checkpoint]) -> int:
    """Count the checkpoints before the first one that has another group, score or bound."""
    for position, (before, now) in enumerate(zip(old, new, strict=False)):
        same_members = np.array_equal(np.sort(before.members), np.sort(now.members))
        scores = [(each.group.value, each.group.upper_bound) for each in (before, now)]
        if not same_members or scores[0] != scores[1]:
            return position
    return len(old)
