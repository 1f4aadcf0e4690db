"""What one search may use: its seed, its time, and the cores of the driver and the executors."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

import pyarrow as pa

from tempodense.spark.checkpoints import Checkpoints
from tempodense.spark.frames import to_arrow
from tempodense.spark.workspace import TAGGED, Workspace, pack, unpack

Item = TypeVar("Item")
T = TypeVar("T")

THREADS_PAY_AFTER = 0.05  # seconds of work
EXECUTORS_PAY_AFTER = 10.0  # they must start Python and load the kernels


@dataclass(frozen=True)
class Run:
    """Picklable: on an executor it keeps its seed and deadline, and works in place."""

    seed: int = 0
    deadline: float = math.inf  # by `time.time()`
    workspace: Workspace | None = None
    prefers_executors: bool = False  # the input is above --driver-edges, so spare the driver
    checkpoints: Checkpoints = field(default_factory=Checkpoints)

    def __reduce__(self) -> tuple[type[Run], tuple[int, float]]:
        return Run, (self.seed, self.deadline)

    def expired(self) -> bool:
        """Whether --time-limit has passed. No other decision may depend on the clock."""
        return time.time() >= self.deadline

    def fan_out(self, task: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        """`[task(item) for item in items]`, in place, on threads or on executors: the fastest.

        `task` is picklable, thread-safe, and carries the arrays it needs. Only where it runs
        depends on the clock, never what it returns.
        """
        done: list[T] = []
        spent = 0.0
        while len(done) < len(items) and spent < THREADS_PAY_AFTER:
            start = time.perf_counter()
            done.append(task(items[len(done)]))
            if len(done) > 1:  # the first call may have compiled a kernel
                spent += time.perf_counter() - start
        rest = items[len(done) :]
        if len(rest) <= 1:
            return done + [task(item) for item in rest]
        threads = os.cpu_count() or 1
        if self.workspace is not None and spent / (len(done) - 1) * len(rest) > EXECUTORS_PAY_AFTER:  # noqa: SIM102
            if self.prefers_executors or self.workspace.cores > threads:
                return done + on_executors(self.workspace, task, rest)
        with ThreadPoolExecutor(threads) as pool:
            return done + list(pool.map(task, rest))


def on_executors(workspace: Workspace, task: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
    """Solve `items` in one Spark job, dealt out in turn so that the batches cost about the same."""
    batches = min(len(items), 2 * workspace.cores)

    def solve(numbers: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in numbers:
            for first in batch.column(0).to_pylist():
                yield pack(first, [(i, task(items[i])) for i in range(first, len(items), batches)])

    frame = workspace.spark.range(0, batches, numPartitions=batches).mapInArrow(solve, TAGGED)
    found = {i: result for batch in unpack(to_arrow(frame).to_batches()) for i, result in batch}
    return [found[i] for i in range(len(items))]
