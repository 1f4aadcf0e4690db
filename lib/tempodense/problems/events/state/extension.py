"""Bring a record up to date: search the windows from the first changed one, as one run would.

The usual levels go on from the latest stored past that the change leaves true. The windows between
that past and the change only have their levels found again.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.algorithms.run import Run
from tempodense.graph import names as naming
from tempodense.graph.store import EdgeStore
from tempodense.graph.table import Table
from tempodense.kernels.arrays import sums_by
from tempodense.problems.events.alerts import watched
from tempodense.problems.events.answer import Coverage
from tempodense.problems.events.bounds import Question, answered, questions
from tempodense.problems.events.candidates import Candidate, Query
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.linking import linked
from tempodense.problems.events.past import Past
from tempodense.problems.events.scores import scores_table
from tempodense.problems.events.state import excerpts, pasts
from tempodense.problems.events.state.record import BEGINNING, EVER, Record, mapped_groups
from tempodense.problems.events.state.rows import Rows, Stretch
from tempodense.problems.events.timeline import period_ends
from tempodense.problems.events.windows import Windows, windows_of

SPARE_EVENTS = 10  # after the listed ones, are described too, as a correction may move them up
NAMES_CHANGED = "its names would be sorted in another way, which can break a tie differently"


class Extended(NamedTuple):
    """A `record` whose windows from `first` on are new, with their `onsets` and `scores`."""

    record: Record
    first: int
    onsets: Sequence[Candidate] = ()
    scores: Table | None = None


@dataclass(frozen=True)
class Extension:
    """One update of a record. `at_hand` has all rows from some window on, which saves a read."""

    options: EventsOptions
    rows: Rows
    run: Run
    first_open: int | None  # with --lateness, no row can come for an earlier window
    at_hand: tuple[EdgeStore, int] | None = None

    def of(self, record: Record, first: int) -> Extended:
        """Compute the windows of `record` from the number `first` on."""
        first = max(first, record.held_since)
        if self.options.period is not None and not self._is_past_period(record, first):
            first = record.held_since
        was_text = record.text_since < EVER
        record = self._before(record, first)
        since = record.pasts[-1].until if record.pasts else BEGINNING
        last = self.rows.timeline.number(record.latest)
        with (
            self._logged(record, since, last) as logged,
            self.rows.stretch(record, logged, since, last) as stretch,
        ):
            record = replace(record, text_since=min(record.text_since, _first_text(stretch)))
            is_reordered = bool(record.weights) and was_text != (record.text_since < EVER)
            if is_reordered and record.held_since != BEGINNING:
                record, is_reordered = replace(record, unlike_one_run=NAMES_CHANGED), False
            if not is_reordered:
                return self._searched(record, stretch, first, (logged, since))
        return self.of(record, BEGINNING)

    def _searched(
        self, record: Record, stretch: Stretch, first: int, at_hand: tuple[EdgeStore, int]
    ) -> Extended:
        options, extended = self.options, Extended(record, first)
        if not stretch.network.edges.size:
            return extended._replace(record=self._described(record, None, at_hand))
        with self._windows(record, stretch) as (windows, run):
            found = {
                window: mapped_groups(reply, stretch.ids.take)
                for window, reply in windows.listed(options, run, first).items()
            }
            searched = linked(found, record.searched, not windows.baseline.is_none)
            found = {window: searched[window] for window in found}
            onsets: Sequence[Candidate] = ()
            if options.has_alerts:
                risen, onsets = watched(
                    found, record.risen, windows.baseline, self.rows.senders, options
                )
                record = replace(record, risen=risen)
            weights = {**record.weights, **_weights(stretch, windows)}
            record = replace(record, searched=searched, weights=weights)
            record = replace(record, pasts=self._pasts(record, stretch, windows))
            record = self._described(record, (stretch, windows, run), at_hand)
            scores = scores_table(stretch.network, windows, searched)
        if not (
            windows.has_exact_levels and Coverage().after(found.values(), options.top).is_exact
        ):
            has_exact_levels = record.has_exact_levels and windows.has_exact_levels
            since = min(record.inexact_since, first)
            record = replace(record, inexact_since=since, has_exact_levels=has_exact_levels)
        if "time" in self.run.budget.ran_out:
            limit = max(record.due_above, options.time_limit or 0)
            record = replace(record, due_since=min(record.due_since, at_hand[1]), due_above=limit)
        return Extended(record, first, onsets, scores)

    def _before(self, record: Record, first: int) -> Record:
        """Return what stays true of `record` if the windows from `first` on change."""
        kept = [x for x in record.pasts if x.until <= first]
        if self.options.period is not None and kept:
            kept = kept if self._is_past_period(record, kept[-1].until) else []
        is_same_rule = record.threshold == self.options.alert_above
        is_exact, is_done = record.inexact_since >= first, record.due_since >= first
        return replace(
            record,
            weights={t: x for t, x in record.weights.items() if t < first},
            searched={t: x for t, x in record.searched.items() if t < first},
            pasts=kept,
            risen={t: x for t, x in record.risen.items() if t < first and is_same_rule},
            threshold=self.options.alert_above,
            answers={key: x for key, x in record.answers.items() if max(key)[0] < first},
            excerpts=[
                excerpts.cut(x, x.first, min(x.last, first - 1), self.rows)
                for x in record.excerpts
                if x.first < first
            ],
            text_since=record.text_since if record.text_since < first else EVER,
            inexact_since=EVER if is_exact else record.inexact_since,
            has_exact_levels=is_exact or record.has_exact_levels,
            due_since=EVER if is_done else record.due_since,
            due_above=0.0 if is_done else record.due_above,
        )

    def _is_past_period(self, record: Record, window: int) -> bool:
        return record.held_since != BEGINNING or is_past_period(
            record, window, self.rows, self.options
        )

    def _logged(self, record: Record, first: int, last: int) -> EdgeStore:
        if self.at_hand is not None and self.at_hand[1] <= first:
            return self.at_hand[0].retain()
        return self.rows.read(record, first, last)

    @contextmanager
    def _windows(self, record: Record, stretch: Stretch) -> Iterator[tuple[Windows, Run]]:
        """Find the usual levels of `stretch`, which follows the last past of `record`."""
        network = stretch.network
        spares_driver = not network.edges.fits("driver")
        run = replace(self.run, weight_unit=network.weight_unit, spares_driver=spares_driver)
        past = pasts.for_nodes(record.pasts, stretch.ids, len(record.names))
        with windows_of(network, self.options, run.portion(0.6), stretch.numbers, past) as windows:
            yield windows, run

    def _pasts(self, record: Record, stretch: Stretch, windows: Windows) -> list[Past]:
        wanted = pasts.wanted(list(record.weights), self.first_open)
        since = record.pasts[-1].until if record.pasts else BEGINNING
        new = [
            past._replace(sums=past.sums._replace(nodes=stretch.ids[past.sums.nodes]))
            for past in windows.baseline.pasts(windows.slots, [x for x in wanted if x > since])
        ]
        return pasts.thinned([*record.pasts, *new], {record.held_since, *wanted}, len(record.names))

    def _described(
        self,
        record: Record,
        searched: tuple[Stretch, Windows, Run] | None,
        at_hand: tuple[EdgeStore, int],
    ) -> Record:
        """Return `record` with the excerpts of its strongest events, and their bounds."""
        top = self.options.top
        events = excerpts.listed(record, top + SPARE_EVENTS)
        is_limited = self.first_open is None and record.held_since == BEGINNING
        kept = excerpts.completed(
            record, events[:top], events[top:], self.rows, at_hand, is_limited
        )
        others = [x for x in record.excerpts if x.first < record.held_since]  # cannot be read again
        needed, asked = (questions(x, self.rows.senders) for x in (events[:top], events))
        answers = dict(record.answers)
        if searched is not None:
            stretch, windows, run = searched
            new = {x: y for x, y in asked.items() if x not in answers and x[0][0] >= at_hand[1]}
            answers |= _answered(new, stretch, windows, run)
        lacking = {x: y for x, y in needed.items() if x not in answers}
        answers |= self._replayed(record, lacking)
        recent = [*(x for x in answers if x not in asked)][-len(events) :]
        answers = {x: answers[x] for x in (*recent, *asked) if x in answers}
        return replace(record, excerpts=excerpts.distinct([*kept, *others]), answers=answers)

    def _replayed(
        self, record: Record, asked: Mapping[Question, Query]
    ) -> dict[Question, Fraction]:
        """Answer the searches of earlier windows, whose usual levels must first be found again."""
        asked = {x: y for x, y in asked.items() if x[0][0] >= record.held_since}
        if not asked:
            return {}
        first, last = min(asked)[0][0], max(asked)[0][0]
        earlier = replace(record, pasts=self._before(record, first).pasts)
        since = earlier.pasts[-1].until if earlier.pasts else BEGINNING
        if self.options.period is not None and not earlier.pasts:
            last = self.rows.timeline.number(record.latest)  # the period may come after them
        with (
            self._logged(record, since, last) as logged,
            self.rows.stretch(record, logged, since, last) as stretch,
            self._windows(earlier, stretch) as (windows, run),
        ):
            return _answered(asked, stretch, windows, run)


def is_past_period(record: Record, window: int, rows: Rows, options: EventsOptions) -> bool:
    """Return whether the baseline's period and some other window lie before `window`."""
    start, end = period_ends(rows.kind.clock, options)
    if end is None or end > record.latest or rows.timeline.number(end) >= window:
        return False
    first, last = (
        BEGINNING if start is None else rows.timeline.number(start),
        rows.timeline.number(end),
    )
    return any(not first <= each <= last for each in record.weights if each < window)


def _answered(
    asked: Mapping[Question, Query], stretch: Stretch, windows: Windows, run: Run
) -> dict[Question, Fraction]:
    def local(query: Query) -> Query:
        return query._replace(avoided=[x for x in map(stretch.local, query.avoided) if len(x)])

    return answered({question: local(query) for question, query in asked.items()}, windows, run)


def _weights(stretch: Stretch, windows: Windows) -> dict[int, float]:
    """Return the weight of each window of `stretch` that has an edge."""
    count, network = len(stretch.numbers), stretch.network
    with network.edges.deduplicated() if windows.large else windows.small.retain() as edges:
        totals = edges.total(lambda block: sums_by(block.snapshot, block.weight, count))
    pairs = zip(stretch.numbers.tolist(), totals.tolist(), strict=True)
    return {window: float(total * network.weight_unit) for window, total in pairs if total}


def _first_text(stretch: Stretch) -> int:
    """Return a window up to which some node of `stretch` has a name that is no integer, if any."""
    network, names = stretch.network, naming.held_here(stretch.network.names)
    if pa.types.is_integer(names.type) or not len(stretch.numbers):
        return EVER
    is_integer = pc.match_substring_regex(names, r"^(0|-?[1-9][0-9]*)$")
    is_text = np.resize(~is_integer.to_numpy(zero_copy_only=False), network.nodes)
    last = len(stretch.numbers) - 1
    firsts = network.edges.scan(
        lambda edges: int(edges.snapshot[is_text[edges.src] | is_text[edges.dst]].min(initial=last))
    )
    return int(stretch.numbers[min(firsts)])
