"""What benchmarks share: registration, inputs, timing and the table of figures.

Each module here registers functions with `@benchmark`. One takes a `Bench`, and yields `Figure`s.
"""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from benchmarks._inputs import write_history

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("TEMPODENSE_SHARED") or ROOT.parent / "shared")
RELEASED = "83daac5"  # the last release with no local engine
PREVIOUS = "4a30dc5"  # the last release that read lakes only through the JVM


class Absent(Exception):
    """A benchmark cannot run here. The message says what it needs."""


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        raise Absent(f"it needs the public data, in {SHARED} or where TEMPODENSE_SHARED points")
    return SHARED / name


class Figure(NamedTuple):
    """One row of the table. `met` is None where there is no target."""

    what: str
    ours: str
    baseline: str = ""
    target: str = ""
    met: bool | None = None


class Finished(NamedTuple):
    """A whole process: its wall time, what it printed, and its peak memory in bytes."""

    seconds: float
    output: str
    peak_bytes: int  # of the process itself
    family_bytes: int  # the highest sum seen with its descendants, such as a JVM and its workers

    @property
    def result(self) -> dict[str, Any]:
        return json.loads(self.output)


@dataclass(frozen=True)
class Bench:
    """`folder` holds generated inputs, which later runs reuse."""

    folder: Path

    @property
    def data(self) -> Path:
        return shared("data")

    def made(self, name: str, write: Callable[[Path], object]) -> Path:
        """The input called `name`, written on first use."""
        path, unfinished = self.folder / name, self.folder / f"unfinished-{name}"
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write(unfinished)
            unfinished.rename(path)
        return path

    def checkout(self, commit: str) -> Path:
        """A copy of the project at an earlier commit."""

        def clone(path: Path) -> None:
            process(["git", "clone", "--no-checkout", ROOT, path])
            process(["git", "-C", path, "checkout", commit])

        return self.made(commit, clone)

    def history(self, name: str, **sizes: Any) -> Path:
        """A history from `write_history`. With no sizes it has 5 million rows."""
        return self.made(name, lambda path: write_history(path, **sizes))

    def released(self, *arguments: object, commit: str = RELEASED, **environment: str) -> Finished:
        """Run the command line of an earlier commit, with this environment's libraries."""
        return tempodense(*arguments, PYTHONPATH=str(self.checkout(commit) / "lib"), **environment)


Benchmark = Callable[[Bench], Iterator[Figure]]
BENCHMARKS: dict[str, Benchmark] = {}


def benchmark(function: Benchmark) -> Benchmark:
    """Register `function` as MODULE.NAME."""
    BENCHMARKS[f"{function.__module__.rpartition('.')[2]}.{function.__name__}"] = function
    return function


def timed(function: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least wall time of `repeats` calls, and the last call's value."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), value


def process(command: Sequence[object], **environment: str) -> Finished:
    """Run a command to its end, and watch its memory."""
    start, peak, family = time.perf_counter(), 0, 0
    child = subprocess.Popen(
        list(map(str, command)),
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    while True:
        try:
            output, errors = child.communicate(timeout=0.1)
            break
        except subprocess.TimeoutExpired:
            peak = max(peak, memory_bytes(child.pid))
            family = max(family, sum(memory_bytes(x, "VmRSS") for x in family_of(child.pid)))
    if child.returncode:
        raise RuntimeError(f"{command} ended with {child.returncode}:\n{errors[-2000:]}")
    return Finished(time.perf_counter() - start, output, peak, max(peak, family))


def tempodense(*arguments: object, **environment: str) -> Finished:
    """Run the command line as a process of its own, with `--json`."""
    return process([sys.executable, "-m", "tempodense", *arguments, "--json"], **environment)


def family_of(pid: int) -> Iterator[int]:
    """A process and all its descendants."""
    yield pid
    with contextlib.suppress(OSError):  # not Linux, or the process has just ended
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in listing.read_text().split():
                yield from family_of(int(child))


def memory_bytes(pid: int, measure: str = "VmHWM") -> int:
    """The peak of a process's memory, or with "VmRSS" what it has now."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:  # not Linux, or the process has just ended
        return 0
    return max((1024 * int(line.split()[1]) for line in lines if measure in line), default=0)
