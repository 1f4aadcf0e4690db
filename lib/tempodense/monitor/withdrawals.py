"""Decide within which spans of time a state must take its edge table's rows in place of its own."""

from collections.abc import Sequence
from typing import NamedTuple

from tempodense.input.table_history import Span, Withdrawal
from tempodense.input.temporal_edges import TemporalEdges
from tempodense.monitor.event_log import EARLIEST, LATEST
from tempodense.monitor.state import State

# These two stay with the state, as `unlike_table`.
TOO_LATE = (
    "the table has corrected windows that --lateness had made final, and their old rows count"
)
SHUT_OUT = "the rows by which --lateness made windows final have been withdrawn"
OVERWRITTEN = (
    "The table has none of the files that this state has read, as after `ingest --overwrite`. That "
    "withdraws nothing, so any row that the table has lost still counts here. If it was a "
    "correction, give a new --state."
)
OUT_OF_RANGE = (
    "The table has withdrawn rows outside --from and --to, and those still count here. A run "
    "without these two options corrects them."
)


class Due(NamedTuple):
    """The spans whose rows must be `replaced`, and those that are `closed`, as they are final."""

    cutoff: int | None  # this step leaves out the rows before this time
    replaced: Sequence[Span] = ()
    closed: Sequence[Span] = ()
    notes: Sequence[str] = ()
    has_erasure: bool = False
    is_reopened: bool = False  # rows from `cutoff` on may have been left out as too late before


def due_withdrawals(state: State, edges: TemporalEdges) -> Due:
    """Return the spans of the withdrawals that `state` has not followed yet.

    The state remembers the latest withdrawal that it has followed, for each table that it has read.
    Unlike a late row, a correction may be older than --lateness, as long as it is not final.
    """
    withdrawals = edges.history.withdrawals if edges.history else ()
    ids, followed = [each.id for each in withdrawals], state.content.get("withdrawals", [])
    done = max((number + 1 for number, each in enumerate(ids) if each in followed), default=0)
    if not (due := withdrawals[done:]):
        return Due(state.cutoff(state.job.lateness))
    spans, corrected = _spans_of(due), _spans_of([each for each in due if not each.is_erasure])
    notes, (first, last) = [], edges.decode.span
    first, last = EARLIEST if first is None else first, LATEST if last is None else last
    final = EARLIEST if (limit := state.cutoff(None)) is None else limit
    if _within(corrected, first, final - 1):
        state.set(unlike_table=TOO_LATE)
    closed, spans = _within(spans, EARLIEST, final - 1), _within(spans, final, LATEST)
    outside = _within(spans, EARLIEST, first - 1) + _within(spans, last + 1, LATEST)
    if state.record.per_window.clipped(outside):
        notes.append(OUT_OF_RANGE)
    else:
        state.set(withdrawals=[*(each for each in followed if each not in ids), ids[-1]])
    # --from moves the start of an earlier spell to its own time.
    moved = [(first, first)] if edges.has_spells and _within(spans, EARLIEST, first - 1) else []
    replaced, has_erasure = moved + _within(spans, first, last), any(x.is_erasure for x in due)
    usual = state.cutoff(state.job.lateness)
    cutoff = usual if usual is None else max(min(usual, _open_from(state, replaced)), final)
    return Due(cutoff, replaced, closed, notes, has_erasure, cutoff != usual)


def _open_from(state: State, replaced: Sequence[Span]) -> int:
    """Return the start of `replaced`, or the cutoff without its rows if that is earlier.

    A row that was dated far ahead has shut out all since that cutoff.
    """
    lasts, lateness = state.record.per_window.outside(replaced).last, state.job.lateness
    if lateness is None or not len(lasts):
        return EARLIEST
    return min([int(lasts[-1]) - lateness, *(start for start, _ in replaced)])


def _spans_of(withdrawals: Sequence[Withdrawal]) -> list[Span]:
    everything = [(EARLIEST, LATEST)]
    return [x for each in withdrawals for x in (everything if each.spans is None else each.spans)]


def _within(spans: Sequence[Span], first: int, last: int) -> list[Span]:
    parts = [(max(start, first), min(end, last)) for start, end in spans]
    return [(start, end) for start, end in parts if start <= end]
