"""Measure the densest group of many intervals at once."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.episodes.timeline import Timeline, densest_during
from tempodense.problems.episodes.intervals import Interval

THREADS_PAY_ABOVE = 5000  # interactions in an average interval
FLOW_WORK = 8  # an edge in a flow, against reading an interaction
MOST_THREADS = 8


class Measured(NamedTuple):
    """A group of an interval, which has all its edges within `span`, and a bound on any other."""

    members: Nodes
    density: Fraction
    upper_bound: Fraction
    span: Interval
    work: int  # what it cost


class Meter(Protocol):
    """Finds the dense group of many intervals at once. Work is counted in interactions read."""

    @property
    def offset(self) -> Longs:
        """The interactions before each cut."""

    @property
    def bundled(self) -> bool:
        """Whether a tick may hold several times, so that the best cut may lie inside one."""

    @property
    def batch_work(self) -> int:
        """The most interactions that the intervals of a batch should hold."""

    def measure(self, known: Mapping[Interval, float]) -> list[Measured]:
        """Measure each interval, given a density that it is known to reach."""


@dataclass(frozen=True)
class ExactMeter:
    """The exact solver on a timeline in this process."""

    line: Timeline
    bundled = False
    batch_work = 4_000_000

    @property
    def offset(self) -> Longs:
        return self.line.offset

    def measure(self, known: Mapping[Interval, float]) -> list[Measured]:
        """On threads: batches are too many and too short for `Run.fan_out` to time each."""
        if sum(map(self._interactions, known)) < THREADS_PAY_ABOVE * len(known):
            return list(map(self._solve, known.items()))
        with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
            return list(pool.map(self._solve, known.items()))

    def _solve(self, item: tuple[Interval, float]) -> Measured:
        interval, reached = item
        members, inside, first, last, core = densest_during(
            self.line, *interval, math.ceil(reached)
        )
        density = Fraction(inside, max(len(members), 1))
        work = 1000 + self.line.nodes // 20 + self._interactions(interval) + FLOW_WORK * core
        return Measured(members, density, density, (first, last), work)

    def _interactions(self, interval: Interval) -> int:
        return int(self.offset[interval[1]] - self.offset[interval[0]])
