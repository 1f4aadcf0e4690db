"""The course of a `track` run: open the state, read what is new, extend, save, publish."""

from __future__ import annotations

import dataclasses
import os
import time
from contextlib import ExitStack
from typing import TYPE_CHECKING

import pyarrow as pa

from tempodense import progress
from tempodense.errors import InputError, UsageError
from tempodense.io.files import files_at
from tempodense.options.input import InputOptions
from tempodense.problems.command import Source
from tempodense.problems.runner import finish, limits_of, opened, start_run
from tempodense.problems.track.command import COMMAND, TrackOptions
from tempodense.problems.track.history import Extended, History, Rules, extend, reach
from tempodense.problems.track.numbering import renumbered
from tempodense.problems.track.outcome import result_of
from tempodense.problems.track.state import State, state_at
from tempodense.problems.track.unread import Unread, unread
from tempodense.results.result import Result
from tempodense.results.wording import counted
from tempodense.spark.load import load
from tempodense.spark.network import Network
from tempodense.spark.store import EdgeStore, Limits, LocalStore
from tempodense.spark.table import TemporalEdges
from tempodense.spark.workspace import Workspace

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def run_track(source: Source, options: TrackOptions) -> Result:
    started, began = time.perf_counter(), time.time()
    with opened(COMMAND, source, options) as (workspace, table), ExitStack() as stack:
        spark, rules = workspace.spark, Rules.of(options, table.clock)
        limits, state, old = limits_of(spark, options), None, History()
        rest = Unread(table, 0, {})
        if options.state is not None:
            _check_apart(spark, options, table)
            state = stack.enter_context(state_at(options.state, workspace, limits))
            old = state.load(rules, table.is_change_log)
            if _is_whole_files(source, table, options):
                rest = unread(table, options.only(InputOptions), state.seen_files, began)
                state.seen_files = rest.stamps
        network = _loaded(workspace, rest.table, limits, old) or _no_rows(table, limits)
        if rest.skipped:
            progress.tell(f"Passed over {counted(rest.skipped, 'file')} that the state has seen.")
            network.summary["known_files"] = rest.skipped
        result = track_network(network, rules, old, state, workspace, table.sources)
        stack.close()
        return finish(spark, result, options, started)


def track_network(
    network: Network,
    rules: Rules,
    old: History,
    state: State | None = None,
    workspace: Workspace | None = None,
    sources: tuple[str, ...] = (),
) -> Result:
    """Extend `old` by a loaded network, and save it in `state` if there is anything new."""
    options, started = rules.options, time.perf_counter()
    run = start_run(network, options, workspace)
    done = Extended(old)
    if network.edges.size:
        progress.step("Following the stream")
        given, names = renumbered(network, old.names)
        network.edges.release()
        log = state.log if state else None
        done = extend(dataclasses.replace(old, names=names), given, log, rules, run)
    history, seconds = done.history, time.perf_counter() - started
    if state is not None and done.new_events:
        state.save(history)

    def events() -> EdgeStore:
        if done.new_events and done.events is not None:
            return done.events
        assert state is not None and history.last is not None
        return state.saved_log().read(len(history.names), reach(rules, history.last))

    progress.step("Describing the groups")
    result = result_of(history, network, events, rules, sources, seconds)
    return result if state is None else _with_news(result, done)


def _with_news(result: Result, done: Extended) -> Result:
    news = {
        "new_events": done.new_events,
        "late_events": done.late_events,
        "computed_checkpoints": done.computed,
    }
    notes = result.notes
    if done.late_events:
        notes += (
            f"Took in {counted(done.late_events, 'late row')}, and so computed the last "
            f"{counted(done.computed, 'checkpoint')} anew.",
        )
    if not done.new_events:
        progress.tell("The input holds nothing new, so the state stays as it was.")
    return dataclasses.replace(result, notes=notes, details=result.details | {"state": news})


def _is_whole_files(source: Source, table: TemporalEdges, options: TrackOptions) -> bool:
    """Whether the rows are all that some files hold, so that a file once read is done with."""
    is_filtered = options.from_ is not None or options.to is not None
    return bool(table.sources) and not isinstance(source, TemporalEdges) and not is_filtered


def _loaded(
    workspace: Workspace, table: TemporalEdges | None, limits: Limits, old: History
) -> Network | None:
    """None if there is no row. That is an error at first, but later only a quiet night."""
    try:
        return None if table is None else load(workspace, table, "changes", limits)
    except InputError:
        if table is not None and old.checkpoints and table.rows.isEmpty():
            return None
        raise


def _no_rows(table: TemporalEdges, limits: Limits) -> Network:
    summary = dict.fromkeys(("rows", "self_loops", "skipped", "nodes"), 0)
    return Network(
        LocalStore(0, [], limits),
        pa.array([], pa.int64()),
        summary={**summary, "snapshots": None, "description": table.description},
    )


def _check_apart(spark: SparkSession, options: TrackOptions, table: TemporalEdges) -> None:
    """A state inside the input would be read as edges, and one inside the output be replaced."""

    def place(path: str) -> str:
        try:
            return files_at(spark, path).absolute(path).rstrip("/") + "/"
        except OSError:  # whoever opens it says what is wrong
            return path

    assert options.state is not None
    state = place(options.state)
    names = set(state.split("/"))  # a folder above the state has one of these names
    others = [("the input", p) for p in table.sources if os.path.basename(p) in {*names, ".", ".."}]
    for what, path in others + ([("--output", options.output)] if options.output else []):
        if state.startswith(place(path)):
            raise UsageError(
                f"--state {options.state} lies inside {what} {path}. Give it a folder of its own."
            )
