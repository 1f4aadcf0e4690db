"""`--state`: a `History` kept in a folder, with the settings that it was made under."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from tempodense import progress
from tempodense.errors import StorageError, UsageError
from tempodense.io.files import files_at
from tempodense.io.folders import storage_errors
from tempodense.io.lock import locked
from tempodense.problems.track.folder import Folder, Stored, check_place, new_name
from tempodense.problems.track.history import History, Rules
from tempodense.problems.track.lifetimes import NEVER, Lifetimes
from tempodense.problems.track.log import Log, Segment
from tempodense.problems.track.stream import NOBODY, Carried, Checkpoint
from tempodense.problems.track.tally import Tally
from tempodense.spark.store import Limits
from tempodense.spark.workspace import Workspace

Arrays = dict[str, np.ndarray]
_COLUMN_FLAGS = ("--src", "--dst", "--time", "--change")  # one input may need none of them


@contextmanager
def state_at(path: str, workspace: Workspace | None, limits: Limits) -> Iterator[State]:
    """The state in `path`, locked, and cleared at the end of whatever was not committed."""
    with storage_errors(path, "read or written"):
        files = files_at(workspace.spark if workspace else None, path)
        check_place(files, path)
        with locked(files, path) as confirm:
            folder = Folder(files, path, confirm)
            state = State(folder, workspace, limits)
            try:
                yield state
            except Exception:
                with suppress(OSError, StorageError):  # go by what is stored, not what was meant
                    State(folder, workspace, limits).sweep()
                raise
            state.sweep()


class State:
    """`seen_files` stamps each input file that has been taken in whole."""

    def __init__(self, folder: Folder, workspace: Workspace | None, limits: Limits) -> None:
        self._folder, self._content = folder, folder.manifest()
        self._settings: dict[str, Any] = self._content.get("settings", {})
        self.seen_files: dict[str, list[float]] = self._content.get("seen_files", {})
        self._workspace, self._limits = workspace, limits
        self.log = self.saved_log()

    def saved_log(self) -> Log:
        """The log as it is committed, whose files outlast this run."""
        return Log(self._folder, self._segments(), self._workspace, self._limits)

    def load(self, rules: Rules, is_change_log: bool) -> History:
        """The history so far. Raises if it is damaged, or was made under other settings."""
        self._settle(_settings(rules, is_change_log))
        if not self._content:
            return History()
        progress.step("Reading the state")
        self.log.check()
        stored = {name: self._folder.read_array(parts) for name, parts in self._arrays().items()}
        names = stored.pop("names")
        arrays = {
            name: values.to_numpy(writable=True, zero_copy_only=False)
            for name, values in stored.items()
        }
        checkpoints = _checkpoints(self._content["checkpoints"], arrays)
        return History(
            names,
            Tally(**_part(arrays, "tally")),
            checkpoints,
            _carried(arrays, checkpoints[-1]) if "edges.src" in arrays else None,
            self._content["method"],
            self._content["model"],
            tuple(self._content["notes"]),
        )

    def save(self, history: History) -> None:
        progress.step("Saving the state")
        place, arrays = new_name("arrays"), {"names": history.names, **_arrays(history)}
        self._commit(
            {
                "settings": self._settings,
                "method": history.method,
                "model": history.model,
                "notes": history.notes,
                "checkpoints": [_summary(checkpoint) for checkpoint in history.checkpoints],
                "arrays": {
                    name: self._folder.write_array(f"{place}/{name}", pa.array(values))
                    for name, values in arrays.items()
                },
                "log": self.log.segments,
                "seen_files": self.seen_files,
            }
        )

    def sweep(self) -> None:
        arrays = [part for parts in self._arrays().values() for part in parts]
        self._folder.sweep(arrays + [file for each in self._segments() for file in each.files])

    def _commit(self, content: dict[str, Any]) -> None:
        self._folder.commit(content)
        self._content = content

    def _arrays(self) -> dict[str, list[Stored]]:
        listed = self._content.get("arrays", {})
        return {name: [Stored(*part) for part in parts] for name, parts in listed.items()}

    def _segments(self) -> list[Segment]:
        return [Segment.of(listed) for listed in self._content.get("log", [])]

    def _settle(self, given: dict[str, Any]) -> None:
        """Each setting is (how it was written, what it means); only the meaning must stay."""
        for what, (text, meaning) in given.items():
            old_text, old_meaning = self._settings.get(what, (text, meaning))
            is_free = what in _COLUMN_FLAGS and None in (meaning, old_meaning)
            if meaning != old_meaning and not is_free:
                raise UsageError(
                    f"The state in {self._folder.path} was made with {what} {old_text}, and this "
                    f"run has {text}. Keep it as it was, or give a new --state."
                )
        self._settings = given | self._settings


def _settings(rules: Rules, is_change_log: bool) -> dict[str, Any]:
    options, windows, clock = rules.options, rules.windows, rules.windows.clock
    steps = "step numbers" + (f" in parts of 1/{clock.scale}" if clock.scale > 1 else "")
    plain: dict[str, Any] = {
        "times that are": "real times" if clock.real else steps,
        "input that is": "a change log" if is_change_log else "a list of interactions",
        "--timezone": clock.zone,
        "--density": options.density,
        "--method": options.method,
        "--epsilon": options.epsilon,
        "--fit-threshold": options.fit_threshold,
        "--keep-empty": "on" if options.keep_empty else "off",
    }
    columns = options.src, options.dst, options.time, options.change
    plain |= {
        flag: None if column is None else str(column)
        for flag, column in zip(_COLUMN_FLAGS, columns, strict=True)
    }
    return {what: [value, value] for what, value in plain.items()} | {
        "--every": [options.every, [windows.size, windows.in_months, windows.in_weeks]],
        "--horizon": [options.horizon or "left out", rules.horizon],
    }


def _summary(checkpoint: Checkpoint) -> dict[str, Any]:
    return {
        "size": len(checkpoint.members),
        "value": str(checkpoint.value),
        "upper_bound": str(checkpoint.upper_bound),
        "rested": checkpoint.rested,
        "pairs": None if checkpoint.pairs is None else checkpoint.edges,
    }


def _arrays(history: History) -> Arrays:
    every, carried = history.checkpoints, history.carried
    pairs = [checkpoint.pairs for checkpoint in every if checkpoint.pairs is not None]
    parts = {
        "tally": history.tally._asdict(),
        "groups": {
            name: np.concatenate([getattr(checkpoint, name) for checkpoint in every])
            for name in ("members", "degrees", "roots")
        },
        "pairs": {
            name: np.concatenate([NOBODY, *(ends[side] for ends in pairs)])
            for side, name in enumerate(("src", "dst"))
        },
    }
    if carried is not None:
        parts |= {"edges": carried.edges._asdict(), "memory": carried.memory}
        if (carried.edges.end == NEVER).all():
            del parts["edges"]["end"]
    return {f"{part}.{name}": each for part, named in parts.items() for name, each in named.items()}


def _part(arrays: Arrays, part: str) -> Arrays:
    named = ((name.partition("."), values) for name, values in arrays.items())
    return {name: values for (owner, _, name), values in named if owner == part}


def _checkpoints(summaries: list[dict[str, Any]], arrays: Arrays) -> list[Checkpoint]:
    def cut(part: str, key: str) -> Iterator[tuple[np.ndarray, ...]]:
        ends = np.cumsum([summary[key] or 0 for summary in summaries])[:-1]
        return zip(*(np.split(each, ends) for each in _part(arrays, part).values()), strict=True)

    return [
        Checkpoint(
            members,
            degrees,
            roots,
            Fraction(summary["value"]),
            Fraction(summary["upper_bound"]),
            summary["rested"],
            None if summary["pairs"] is None else (src, dst),
        )
        for summary, (members, degrees, roots), (src, dst) in zip(
            summaries, cut("groups", "size"), cut("pairs", "pairs"), strict=True
        )
    ]


def _carried(arrays: Arrays, last: Checkpoint) -> Carried:
    edges = _part(arrays, "edges")
    if "end" not in edges:
        edges["end"] = np.full(len(edges["src"]), NEVER)
    return Carried(Lifetimes(**edges), last.members, _part(arrays, "memory"))
