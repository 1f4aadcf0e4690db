"""Decide within which spans of time a state must take its edge table's rows in place of its own."""

from collections.abc import Sequence
from typing import NamedTuple

from tempodense.input.table_history import Span, Withdrawal
from tempodense.input.temporal_edges import TemporalEdges
from tempodense.monitor.event_log import EARLIEST, LATEST
from tempodense.monitor.state import State

TOO_LATE = (
    "The table has withdrawn rows that are older than --lateness allows, and those still count "
    "here. To correct them, pass the table to a new --state."
)
OUT_OF_RANGE = (
    "The table has withdrawn rows outside --from and --to, and those still count here. A run "
    "without these two options corrects them."
)


class Due(NamedTuple):
    """The spans whose rows must be `replaced`, and those that --lateness has `closed`."""

    replaced: Sequence[Span] = ()
    closed: Sequence[Span] = ()
    notes: Sequence[str] = ()


def due_withdrawals(state: State, edges: TemporalEdges, cutoff: int | None) -> Due:
    """Return the spans of the withdrawals that `state` has not followed yet.

    The state remembers the latest withdrawal that it has followed, for each table that it has read.
    """
    withdrawals = edges.history.withdrawals if edges.history else ()
    ids, followed = [each.id for each in withdrawals], state.content.get("withdrawals", [])
    done = max((number + 1 for number, each in enumerate(ids) if each in followed), default=0)
    if not (due := withdrawals[done:]):
        return Due()
    spans, corrected = _spans_of(due), _spans_of([each for each in due if not each.is_erasure])
    notes, (first, last) = [], edges.decode.span
    first, last = EARLIEST if first is None else first, LATEST if last is None else last
    cutoff = EARLIEST if cutoff is None else cutoff
    if _within(corrected, first, cutoff - 1):
        notes.append(TOO_LATE)
    closed, spans = _within(spans, EARLIEST, cutoff - 1), _within(spans, cutoff, LATEST)
    outside = _within(spans, EARLIEST, first - 1) + _within(spans, last + 1, LATEST)
    if state.record.per_window.clipped(outside):
        notes.append(OUT_OF_RANGE)
    else:
        state.set(withdrawals=[*(each for each in followed if each not in ids), ids[-1]])
    # --from moves the start of an earlier spell to its own time.
    moved = [(first, first)] if edges.has_spells and _within(spans, EARLIEST, first - 1) else []
    return Due(moved + _within(spans, first, last), closed, notes)


def _spans_of(withdrawals: Sequence[Withdrawal]) -> list[Span]:
    everything = [(EARLIEST, LATEST)]
    return [x for each in withdrawals for x in (everything if each.spans is None else each.spans)]


def _within(spans: Sequence[Span], first: int, last: int) -> list[Span]:
    parts = [(max(start, first), min(end, last)) for start, end in spans]
    return [(start, end) for start, end in parts if start <= end]
