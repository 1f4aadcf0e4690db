"""What benchmarks share: registration, inputs, timing and the table of figures.

Each module here registers functions with `@benchmark`. One takes a `Bench`, and yields `Figure`s.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("TEMPODENSE_SHARED") or ROOT.parent / "shared")


class Figure(NamedTuple):
    """One row of the table. `met` is None where there is no target."""

    what: str
    ours: str
    baseline: str = ""
    target: str = ""
    met: bool | None = None


class Finished(NamedTuple):
    """A whole process: its wall time, what it printed, and its own peak memory in bytes."""

    seconds: float
    output: str
    peak_bytes: int

    @property
    def result(self) -> dict[str, Any]:
        return json.loads(self.output)


@dataclass(frozen=True)
class Bench:
    """`folder` holds generated inputs, which later runs reuse."""

    folder: Path

    @property
    def data(self) -> Path:
        return SHARED / "data"

    def made(self, name: str, write: Callable[[Path], object]) -> Path:
        """The input called `name`, written on first use."""
        path, unfinished = self.folder / name, self.folder / f"unfinished-{name}"
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write(unfinished)
            unfinished.rename(path)
        return path

    def history(self, name: str, *options: object) -> Path:
        """A history from make_history.py. With no options it has 5 million rows."""
        tool = SHARED / "tools/make_history.py"
        return self.made(name, lambda path: process([sys.executable, tool, path, *options]))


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
    """Run a command to its end. The peak is that process's own, without its JVM or workers."""
    start, peak = time.perf_counter(), 0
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
            peak = max(peak, peak_bytes(child.pid))
    if child.returncode:
        raise RuntimeError(f"{command} ended with {child.returncode}:\n{errors[-2000:]}")
    return Finished(time.perf_counter() - start, output, peak)


def tempodense(*arguments: object, **environment: str) -> Finished:
    """Run the command line as a process of its own, with `--json`."""
    return process([sys.executable, "-m", "tempodense", *arguments, "--json"], **environment)


def peak_bytes(pid: int) -> int:
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:  # not Linux, or the process has just ended
        return 0
    return max((1024 * int(line.split()[1]) for line in lines if "VmHWM" in line), default=0)
