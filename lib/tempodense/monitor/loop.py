"""The loop of a job that continues: open the state, load, extend, alert, commit, publish, deliver.

A scheduled run takes one step of it, and a stream takes one for each batch. A run without --state
takes one step from an empty record, and commits nothing.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

from tempodense import progress
from tempodense.algorithms.budget import Budget
from tempodense.algorithms.run import Run
from tempodense.describing.answer import Answer
from tempodense.describing.assemble import assemble
from tempodense.engines.engine import Engine
from tempodense.errors import UsageError
from tempodense.fs.files import spellings
from tempodense.graph.network import Network
from tempodense.graph.store import Holder
from tempodense.incremental.options import MonitorOptions
from tempodense.incremental.protocol import Alert, InputKind, Ledger
from tempodense.input.snapshots import NamedSnapshots
from tempodense.input.temporal_edges import TemporalEdges
from tempodense.loading.load import check_axis
from tempodense.monitor.alerts import alerts_after, record_alerts
from tempodense.monitor.changes import Tally, take_in
from tempodense.monitor.compaction import apply_compaction
from tempodense.monitor.delivery import Hook
from tempodense.monitor.erasure import resume_after_erasure
from tempodense.monitor.event_log import EARLIEST
from tempodense.monitor.intake import NewRows
from tempodense.monitor.notes import notes_on
from tempodense.monitor.state import State, open_state
from tempodense.options.output import OutputOptions
from tempodense.pipeline.job import Job, imported
from tempodense.pipeline.publish import publish
from tempodense.pipeline.run import searching, with_run_details
from tempodense.results.result import Result
from tempodense.results.sides import sided_labels
from tempodense.results.wording import counted


class RowSource(Protocol):
    """Where one step gets its rows. A source keeps its own position in `state.content`."""

    def read(self, state: State) -> InputKind:
        """Work out what kind of rows the new input has, without loading them."""

    def load(self, state: State) -> NewRows:
        """Load the new rows. By now, `state.job` and `state.record` are set."""


@dataclass
class Monitor:
    """A `job` in the loop, for the length of one command."""

    job: Job
    options: MonitorOptions
    command: str = ""  # for the result
    labels: dict[str, str] = field(default_factory=dict)  # for the report
    announce: Callable[[Alert], None] = lambda alert: None
    hook: Hook | None = None  # of --on-alert
    started: float = field(default_factory=time.perf_counter)
    total: Tally = field(default_factory=Tally)  # of all steps so far
    result: Result | None = None  # of the latest step
    _budget: Budget = field(default_factory=Budget)  # of the latest search
    _is_interrupted: bool = False
    _has_news: bool = False  # some step so far has had any

    def step(self, engine: Engine, source: RowSource) -> Result:
        """Take in the rows of `source`, and return the result over all rows so far."""
        job, options = self.job, self.options
        with open_state(options.state, engine) as state:
            state.restore(job.name, imported(job.target)(options, source.read(state)))
            if state.log is not None and self.result is None:
                state.log.check()
            resume_after_erasure(state)
            doubt, rows = state.unlike_table, source.load(state)
            network = rows.network
            sided_labels(self.labels, network.summary)  # refuses unclear ones before searching
            with Holder(network.edges) as events, searching(job, network, options, engine) as run:
                record, tally, seconds = self._advance(state, rows, events, run)
                progress.step("Describing the groups")
                described = state.job.describe(record, state.log)
            self.total += tally
            self._has_news |= self._is_news(state, tally) or state.unlike_table != doubt
            if state.log is not None:
                network = _of_all_runs(network, record, options.follow)
            network = state.job.described_input(record, network)
            answer = self._report(described.answer, state, record, tally, rows)
            described, advice = described._replace(answer=answer), job.advice(options)
            result = assemble(job.name, described, network, options, advice, run, seconds)
            result = with_run_details(result, engine, self.command, self.started)
            if options.output and (self._has_news or not options.require_new):
                overwrite = options.overwrite or options.follow  # a batch replaces the last result
                output = replace(options.only(OutputOptions), overwrite=overwrite)
                publish(engine, result, output, self.labels)
            self._finish(state)
        self.result = result
        return result

    def kind_of(self, engine: Engine, edges: TemporalEdges) -> InputKind:
        """Return the kind of `edges`. Raise if their times do not fit the job or its options."""
        if (axis := self.job.axis(self.options)) == "snapshots":
            _require_windows(edges)
        check_axis(engine, edges, axis)
        assert edges.clock is not None
        has_amounts, has_sides = "weight" in edges.decode.columns, edges.decode.is_bipartite
        flags = edges.is_change_log, has_amounts, edges.has_spells, has_sides
        kind = InputKind(edges.clock, edges.options, *flags)
        imported(self.job.target)(self.options, kind)  # which converts the lengths, or raises
        return kind

    def interrupt(self) -> None:
        """Stop the search of a step that runs on another thread, which Ctrl-C does not reach."""
        self._is_interrupted = True
        self._budget.interrupt()

    def _advance(
        self, state: State, rows: NewRows, events: Holder, run: Run
    ) -> tuple[Ledger, Tally, float]:
        """Extend, alert and commit. Return the new record, its counts and the search's seconds."""
        self._budget, started = run.budget, time.perf_counter()
        if self._is_interrupted:
            raise KeyboardInterrupt
        job, log, computed, compaction = state.job, state.log, 0, None
        record, update, tally = take_in(state, rows, events)
        if update is not None and record.is_blank:
            record = job.start(record.ledger)
        elif update is not None:
            record, computed = job.extend(record, update, run)
        if log is not None:
            record, retried = job.retry(record, log, run)
            computed = max(computed, retried)
        tally["erased"], revised_from = state.content.pop("is_erasure_due", False), None
        if update is not None and (tally["withdrawn_events"] or tally["erased"]):
            is_afresh = not update.before.per_window.total and record.final_before is None
            revised_from = EARLIEST if is_afresh else update.first_window
        alerts = alerts_after(state, record, computed, revised_from)
        record = replace(record, alerts=alerts.hold)
        record_alerts(state, alerts, self.hook is not None)
        for alert in alerts.new:  # before the commit, so a kill may repeat one but never loses it
            self.announce(alert)
        if update and log and job.lateness is not None and not rows.is_partial:
            compaction = job.compact(record, log, run)
        seconds = time.perf_counter() - started
        if compaction is not None:
            record = apply_compaction(state, compaction, len(alerts.new))
        if update and self.options.require_new:
            state.set(unfinished=self.options.output or "")
        state.commit(record if update or computed or alerts.new else None)
        tally += Tally(alerts=len(alerts.new), withdrawn_alerts=len(alerts.withdrawn))
        return record, tally + Tally(computed_checkpoints=computed), seconds

    def _is_news(self, state: State, step: Tally) -> bool:
        """Return whether the `step` changed the rows or checkpoints, or retries one that did."""
        changes = ("new_events", "withdrawn_events", "erased", "computed_checkpoints")
        is_retry = state.content.get("unfinished") in spellings(self.options.output or "")
        return is_retry or any(step[key] for key in changes)

    def _finish(self, state: State) -> None:
        """Deliver the alerts that wait, and record each delivery before the next begins."""

        def save(waiting: list[Alert]) -> None:
            state.set(undelivered=waiting)
            state.commit(None)

        if self.hook is not None and state.folder is not None:
            self.hook.deliver(state.undelivered, save)
        is_done = not (self.hook and self.hook.waiting)
        if is_done and state.content.get("unfinished") is not None:
            state.set(unfinished=None)
            state.commit(None)

    def _report(
        self, answer: Answer, state: State, record: Ledger, step: Tally, rows: NewRows
    ) -> Answer:
        """Return `answer` with the loop's own notes and keys of result.json."""
        details, total = dict(answer.details), self.total
        if self.options.has_alerts or record.alerts:
            details |= {"alerts": list(record.alerts), "new_alerts": total["alerts"]}
        if self.options.state is None:
            return replace(answer, details=details)
        if withdrawn := state.content.get("withdrawn_alerts"):
            details["withdrawn_alerts"] = withdrawn
        keys = ("new_events", "late_events", "too_late_events", "computed_checkpoints")
        details["state"] = {key: total[key] for key in (*keys, "withdrawn_events")}
        details["state"]["same_as_one_run"] = not (record.unlike_one_run or state.unlike_table)
        details["state"]["nothing_new"] = not self._has_news
        notes = [*answer.notes, *notes_on(record, step, total), *rows.notes]
        if state.unlike_table:
            notes.append(
                f"One run over the table may give other groups, as {state.unlike_table}. To follow "
                "that correction, pass the table to a new --state."
            )
        if not self._has_news:
            progress.tell("The input holds nothing new, so the state stays as it was.")
            notes.append("No row is new since the state's last run, so the answer is the same.")
        if state.undelivered and self.hook is None:
            waiting = counted(len(state.undelivered), "alert")
            notes.append(f"A run with --on-alert has yet to deliver {waiting}.")
        return replace(answer, details=details, notes=notes)


def _require_windows(edges: TemporalEdges) -> None:
    if isinstance(edges.snapshots, NamedSnapshots):
        raise UsageError(
            "--state needs snapshots that are windows of time, so that it can place a late row. "
            "Give --time COL and --window LENGTH. For snapshots that are numbered, give their "
            "column as --time, with --window 1."
        )


def _of_all_runs(network: Network, record: Ledger, is_stream: bool) -> Network:
    """Return `network` with its summary updated to describe all runs, without --via's things."""
    summary = {key: value for key, value in network.summary.items() if key != "shared"}
    if record.weighing is not None:
        summary["weights"] = record.weighing.summary()
    if is_stream:
        summary["nodes"] = len(record.names)
    return replace(network, weighing=record.weighing, summary=summary, sharing=None)
