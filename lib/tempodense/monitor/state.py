"""`--state`: a job's record, its logs and its settings. docs/scheduling.md has the format."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import pyarrow as pa

from tempodense import progress
from tempodense.engines.engine import Engine
from tempodense.errors import UsageError
from tempodense.fs.folders import storage_errors
from tempodense.graph.weights import Amounts, Weighing
from tempodense.incremental.events_per_window import EventsPerWindow
from tempodense.incremental.protocol import Alert, Continuation, Ledger
from tempodense.input.erased_names import ErasedNames
from tempodense.monitor.event_log import THING_COLUMNS, Log, event_columns
from tempodense.monitor.folder import StateFolder, open_folder
from tempodense.monitor.settings import checked_settings


@contextmanager
def open_state(path: str | None, engine: Engine) -> Iterator[State]:
    """Lock the state in `path`. With no path, yield an empty state that stores nothing."""
    if path is None:
        yield State(None, engine)
        return
    with storage_errors(path, "read or written"), open_folder(engine.files(path), path) as folder:
        yield State(folder, engine)


class State:
    """An open state. `restore` sets its `job`, its `record` and its logs."""

    job: Continuation[Any]
    record: Any  # the job's subclass of `Ledger`, as it was before this step
    log: Log | None = None  # of events; None without a folder
    things: Log | None = None  # of (node, thing) rows, with --via
    must_start_again = False  # the job must compute every window that is not final

    def __init__(self, folder: StateFolder | None, engine: Engine) -> None:
        self.folder, self.engine = folder, engine
        self.content = dict(folder.content()) if folder else {}  # of state.json
        self._is_changed = False

    @property
    def is_new(self) -> bool:
        """Whether no job has committed anything yet."""
        return not self.content.keys() - {"erased"}

    @property
    def erased(self) -> ErasedNames:
        return ErasedNames(self.content.get("erased", {}))

    @property
    def unlike_table(self) -> str | None:
        """Why the state's rows may not be those of its edge table, after a correction."""
        return self.content.get("unlike_table")

    @property
    def undelivered(self) -> list[Alert]:
        """The alerts that wait for --on-alert, in the order in which they are tried."""
        return self.content.get("undelivered", [])

    @property
    def counts_copies(self) -> bool:
        """Whether rows are loaded with a count of copies in place of a weight (`counted_rows`)."""
        return self.record.amounts is not None and self.things is None

    def restore(self, name: str, job: Continuation[Any]) -> None:
        """Read the record of the job `name`. Raise if the state was made under other settings."""
        self.job, self.record, job.engine = job, job.start(Ledger()), self.engine
        if (folder := self.folder) is None:
            return
        content, options = self.content, job.kind.options
        if not self.is_new and content.get("job", name if job.reads_old_formats else None) != name:
            raise UsageError(f"The state in {folder.path} is another job's. Give a new --state.")
        self._drop_faulty_setting(folder.path)
        self._name, self._settings = name, checked_settings(content, job, folder.path)
        self.log = Log(folder, content.get("log", []), event_columns(job), self.engine)
        if options.via is not None and not job.logs_rows:
            self.things = Log(folder, content.get("things", []), THING_COLUMNS, self.engine)
        if "arrays" in content:
            self.record = self._read_record(folder)
        elif options.combines and job.has_weights:
            self.record = job.start(Ledger(weighing=Weighing(options.combines), amounts=Amounts()))

    def cutoff(self, lateness: int | None) -> int | None:
        """Return the time before which new rows are rejected as too late, or None if none are."""
        limits = [self.record.final_before, self.content.get("things_cutoff")]
        ends = [each.last for each in self.things.segments] if self.things else []
        ends += [] if self.record.last is None else [self.record.last]
        limits += [max(ends) - lateness] if ends and lateness is not None else []
        return max((limit for limit in limits if limit is not None), default=None)

    def set(self, **entries: Any) -> None:
        """Change entries of `content` that must be committed even if the record stays the same."""
        self.content |= entries
        self._is_changed = True

    def commit(self, record: Ledger | None) -> None:
        """Store all changes at once, with the new `record` if there is one."""
        if self.folder is None or (record is None and not self._is_changed):
            return
        progress.step("Saving the state")
        content = self.content | {"job": self._name}
        if record is not None:
            content |= self._write_record(self.folder, record)
        if record is not None or content.get("things"):  # until then, no row has fixed them
            content |= self._settings
        self.folder.commit(content)
        self.content, self._is_changed = dict(content), False

    def _drop_faulty_setting(self, path: str) -> None:
        settings = self.content.get("settings", {})
        if (key := self.job.faulty_setting(settings)) is None:
            return
        if self.content.get("final_before") is not None:
            raise UsageError(
                f"An earlier release gave the state in {path} wrong scores under --{key} "
                f"{settings[key]}, and --lateness has dropped the rows needed to correct them. "
                "Give a new --state, and pass the whole input once."
            )
        progress.tell(f"Recomputing: an earlier release scored --{key} {settings[key]} wrongly.")
        self.content["settings"] = {name: x for name, x in settings.items() if name != key}
        self.must_start_again = True

    def _read_record(self, folder: StateFolder) -> Ledger:
        progress.step("Reading the state")
        content = self.content
        columns = folder.read_arrays(content["arrays"])
        names = columns.pop("names")
        arrays = {x: y.to_numpy(writable=True, zero_copy_only=False) for x, y in columns.items()}
        per_window = EventsPerWindow(*(arrays.pop(f"tally.{x}") for x in EventsPerWindow._fields))
        weighing = amounts = None
        if weights := content["weights"]:
            weighing, amounts = Weighing(*(weights[x] for x in Weighing._fields)), Amounts()
            if seen := weights["amounts"]:
                amounts = Amounts(seen["places"], Fraction(seen["total"]), seen["least"])
        others = tuple(content["alerts"]), content["final_before"], content["unlike_one_run"]
        ledger = Ledger(names, per_window, weighing, amounts, *others)
        if self.must_start_again or content["record"] is None:
            return self.job.start(ledger)
        return self.job.restored(ledger, content["record"], arrays)

    def _write_record(self, folder: StateFolder, record: Ledger) -> dict[str, Any]:
        """Write the arrays of `record`, and return the entries of state.json that describe it."""
        assert self.log is not None
        values, arrays = (None, {}) if record.is_blank else self.job.stored(record)
        arrays |= {f"tally.{name}": x for name, x in record.per_window._asdict().items()}
        columns = {"names": record.names} | {name: pa.array(x) for name, x in arrays.items()}
        weights = None
        if record.weighing is not None and record.amounts is not None:
            places, total, least = record.amounts
            amounts = {"places": places, "total": str(total), "least": least} if total else None
            weights = record.weighing._asdict() | {"amounts": amounts}
        return {
            "record": values,
            "arrays": folder.write_arrays(columns),
            "log": self.log.segments,
            "weights": weights,
            "alerts": record.alerts,
            "final_before": record.final_before,
            "unlike_one_run": record.unlike_one_run,
        }
