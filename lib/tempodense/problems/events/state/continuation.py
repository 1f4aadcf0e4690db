"""The side of `events` in the monitor's loop, which logs the input's rows for it."""

from dataclasses import replace
from typing import Any

import pyarrow as pa

from tempodense.algorithms.run import Run
from tempodense.describing.answer import Described
from tempodense.errors import UsageError
from tempodense.graph.network import Network
from tempodense.graph.store import EdgeStore
from tempodense.graph.weights import Weighing
from tempodense.incremental import protocol
from tempodense.incremental.protocol import Arrays, Compaction, EventLog, Ledger, Setting, Update
from tempodense.kernels.arrays import Mask
from tempodense.problems.events.alerts import Watch, Wording, alerts_of
from tempodense.problems.events.bounds import questions
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.state import compaction, excerpts, stored_record
from tempodense.problems.events.state.described import described
from tempodense.problems.events.state.extension import Extended, Extension
from tempodense.problems.events.state.record import BEGINNING, EVER, TARGETS, Record, Timeline
from tempodense.problems.events.state.rows import Rows, latest_of, names_of
from tempodense.problems.events.timeline import period_ends

# Reasons for `unlike_one_run`. The first three end when their cause does.
OUT_OF_TIME = "--time-limit stopped a search, which a run with a longer one or with none repeats"
INEXACT = "some windows were too large to be solved exactly"
SHORTENED = "--lateness has forgotten some of the windows of a long event"
NEW_UNIT = "the unit in which weights are rounded changed after windows had become final"


class EventWatcher(protocol.Continuation[Record]):
    record_type = Record
    logs_rows = True
    options: EventsOptions

    def __init__(self, options: EventsOptions, kind: protocol.InputKind) -> None:
        super().__init__(options, kind)
        period_ends(kind.clock, options)  # which raises if they do not fit the clock
        if (
            options.lateness is not None
            and kind.options.via is not None
            and not kind.options.within
        ):
            raise UsageError(
                "--via with no --within links a new row to every earlier row of its thing, so "
                "--lateness could forget none. Give --within LENGTH, or leave out --lateness."
            )
        self._extended: Extended | None = None  # by this step

    def extend(self, record: Record, update: Update, run: Run) -> tuple[Record, int]:
        assert update.log is not None
        before, first = update.before, self.windows.start(update.first_window)
        opening = int(record.per_window.first.min(initial=EVER))
        is_final = record.final_before is not None
        if not is_final and (before.last is None or opening < record.opening):
            record, first = replace(self.start(record.ledger), opening=opening), BEGINNING
        elif self.kind.has_spells:  # a later row also lengthens the spells that have no end
            first = min(first, record.latest + 1)
        record = self._with_latest(record, update.log)
        if before.weighing != record.weighing and not is_final:
            first = BEGINNING
        elif before.weighing and before.weighing != record.weighing:
            is_rounded = any(x and x.rounded for x in (before.weighing, record.weighing))
            record = replace(record, unlike_one_run=NEW_UNIT) if is_rounded else record
        timeline, at_hand = self._timeline(record), None
        if before.last is None:
            at_hand = update.events.store, BEGINNING
        elif not self.kind.has_spells and self.kind.options.via is None:
            since = min(self.windows.start(update.first_window), before.last)
            at_hand = update.events.store, timeline.number(since)
        first = first if first == BEGINNING else timeline.number(first)
        first = min(first, timeline.number(record.latest) + 1)  # later windows may have gone
        return self._computed(record, first, update.log, run, at_hand)

    def retry(self, record: Record, log: EventLog, run: Run) -> tuple[Record, int]:
        if self._extended is not None or not self._is_due(record):
            return record, 0
        return self._computed(record, record.due_since, log, run, None)

    def new_alerts(self, record: Record, computed: int) -> list[protocol.Alert]:
        if self._extended is None or not self._extended.onsets:
            return []
        timeline = self._timeline(record)
        wording = Wording(
            lambda window: timeline.labels([window])[0],
            lambda window: self.kind.clock.show(timeline.start(window)),
            lambda nodes: names_of(record, nodes),
            TARGETS if self.kind.options.directed else 0,
        )
        watch = Watch(record.risen, self._extended.onsets)
        return alerts_of(watch, record.searched, record.alerts, wording, self.options)

    def describe(self, record: Record, log: EventLog | None) -> Described:
        assert log is not None
        scores = self._extended.scores if self._extended else None
        return described(record, self._rows(record, log), self.options, scores)

    def described_input(self, record: Record, network: Network) -> Network:
        options, weighing = self.kind.options, record.weighing
        weighing = weighing or (Weighing(options.combines) if options.combines else None)
        has_sides, summary = self.kind.is_bipartite, dict(network.summary)
        summary["snapshots"] = len(record.weights) + record.retired
        summary |= {"directed": True} if options.directed else {}
        summary |= {"weights": weighing.summary()} if weighing else {}
        summary |= {"shared": {}} if options.via is not None else {}
        if has_sides:
            names = record.names.drop_null().cast(pa.large_string()).sort()
            summary |= {"bipartite": True, "sides": replace(network, names=names).side_sizes()}
        return replace(
            network,
            summary=summary,
            weighing=weighing,
            is_bipartite=has_sides,
            is_directed=options.directed,
        )

    def stored(self, record: Record) -> tuple[dict[str, Any], Arrays]:
        return stored_record.stored(record)

    def restored(self, ledger: Ledger, values: dict[str, Any], arrays: Arrays) -> Record:
        return stored_record.restored(ledger, values, arrays)

    def settings(self) -> dict[str, Setting]:
        own = ("top", "baseline", "half_life", "warm_up", "min_lift")
        of_rows = ("directed", "min_weight", "min_shared", "mutual", "min_edges")
        settings = {name: Setting(getattr(self.options, name)) for name in own}
        return settings | {name: Setting(getattr(self.kind.options, name)) for name in of_rows}

    def compact(self, record: Record, log: EventLog, run: Run) -> Compaction[Record] | None:
        if (first_open := self._first_open(record)) is None:
            return None
        found = compaction.compact(record, self._rows(record, log), self.options, first_open)
        return found and replace(found, record=self._with_doubts(found.record))

    def without(self, record: Record, stays: Mask) -> Record:
        return compaction.without(record, stays)

    def renumbered(self, record: Record, stays: Mask) -> Record:
        return compaction.renumbered(record, stays)

    def _computed(
        self,
        record: Record,
        first: int,
        log: EventLog,
        run: Run,
        at_hand: tuple[EdgeStore, int] | None,
    ) -> tuple[Record, int]:
        first = min(first, record.due_since) if self._is_due(record) else first
        rows, first_open = self._rows(record, log), self._first_open(record)
        self._extended = Extension(self.options, rows, run, first_open, at_hand).of(record, first)
        record, first, *_ = self._extended
        return self._with_doubts(record), sum(window >= first for window in record.weights)

    def _is_due(self, record: Record) -> bool:
        limit = self.options.time_limit
        return record.due_since < EVER and (limit is None or limit > record.due_above)

    def _with_latest(self, record: Record, log: EventLog) -> Record:
        """Return `record` with the last time of its rows, and the unit of weight for that span."""
        latest = record.latest if record.last is None else record.last
        if not self.kind.has_spells:
            return replace(record, latest=latest)
        with log.read(len(record.names), None) as spells:
            latest, weighing = latest_of(spells, latest), record.weighing
        if weighing is not None and record.amounts is not None:  # a spell counts in each window
            timeline = Timeline.of(self.windows, record.opening, latest)
            copies = timeline.number(latest) - timeline.number(record.opening) + 1
            weighing = Weighing.fitting(record.amounts, weighing.repeats, copies)
        return replace(record, latest=latest, weighing=weighing)

    def _with_doubts(self, record: Record) -> Record:
        """Return `record` with the reason why one run may give other events, if there is any."""
        if record.unlike_one_run not in (None, OUT_OF_TIME, INEXACT, SHORTENED):
            return record
        reasons = {
            OUT_OF_TIME: record.due_since < EVER,
            INEXACT: record.inexact_since < EVER,
            SHORTENED: record.held_since != BEGINNING and self._is_shortened(record),
        }
        return replace(record, unlike_one_run=next((x for x in reasons if reasons[x]), None))

    def _is_shortened(self, record: Record) -> bool:
        """Return whether a listed event lacks some of its windows, or the search for its bound."""
        events = excerpts.listed(record, self.options.top)
        senders = TARGETS if self.kind.options.directed else 0
        return not questions(events, senders).keys() <= record.answers.keys() or any(
            course[0].place != peak.origin
            or peak.window + compaction.AROUND_PEAK == course[-1].window < record.held_since - 1
            for peak, course in events
        )

    def _first_open(self, record: Record) -> int | None:
        """Return the first window for which a row may still come, under --lateness."""
        cutoffs = [] if record.final_before is None else [record.final_before]
        if self.lateness is not None and record.last is not None:
            cutoffs.append(max(record.last - self.lateness, record.opening))
        return self._timeline(record).number(max(cutoffs)) if cutoffs else None

    def _timeline(self, record: Record) -> Timeline:
        return Timeline.of(self.windows, record.opening, record.latest)

    def _rows(self, record: Record, log: EventLog) -> Rows:
        return Rows(self.engine, self.kind, log, self._timeline(record))
