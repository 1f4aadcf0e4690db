"""What the methods have in common, and the loop that takes one through the checkpoints."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Longs
from tempodense.problems.track.lifetimes import Lifetimes
from tempodense.problems.track.stream import Carried, Checkpoint, Stream
from tempodense.spark.run import Run

KEPT_PAIRS = 1_000_000  # the edges table covers the latest groups, up to this many rows


@dataclass(frozen=True)
class Plan:
    """The checkpoints to compute, and how."""

    nodes: int
    times: Longs
    horizon: int | None
    epsilon: float
    fit_threshold: float
    kept_pairs: int  # the most edges of one group that may be handed to the driver


class Step(NamedTuple):
    value: Fraction
    upper_bound: Fraction
    rested: bool


class Method(ABC):
    """Keeps `stream`'s group good. Given its `memory` back, it goes on as if it had not stopped."""

    name: str

    def __init__(self, stream: Stream, memory: dict[str, np.ndarray], plan: Plan, run: Run) -> None:
        self.stream, self.plan, self.run = stream, plan, run

    @abstractmethod
    def step(self) -> Step:
        """Catch up with the stream, which has just advanced."""

    @abstractmethod
    def memory(self) -> dict[str, np.ndarray]:
        """Flat arrays of numbers, by name."""

    def model(self) -> dict[str, Any] | None:
        """The key `model` of result.json, for a method that learns one."""
        return None


class Followed(NamedTuple):
    checkpoints: list[Checkpoint]
    method: str
    carried: Carried | None = None  # None where the graph is not on the driver
    model: dict[str, Any] | None = None  # what rest-and-run has learnt
    notes: tuple[str, ...] = ()


def follow(kind: type[Method], carried: Carried, new: Lifetimes, plan: Plan, run: Run) -> Followed:
    """Every checkpoint of `plan`, in one process."""
    stream = Stream(plan.nodes, carried, new, plan.times)
    method = kind(stream, carried.memory, plan, run)
    latest = LatestPairs(plan.kept_pairs)
    for number in range(len(plan.times)):
        progress.step(f"Checkpoint {number + 1:,} of {len(plan.times):,}")
        stream.advance()
        latest.append(stream.checkpoint(*method.step()))
    after = Carried(stream.edges.take(stream.live()), stream.members, method.memory())
    return Followed(latest.checkpoints, method.name, after, method.model())


class LatestPairs:
    """A list of checkpoints in which only the latest keep their edges."""

    def __init__(self, most: int) -> None:
        self.checkpoints: list[Checkpoint] = []
        self._most, self._first, self._held = most, 0, 0

    def append(self, checkpoint: Checkpoint) -> None:
        self.checkpoints.append(checkpoint)
        self._held += checkpoint.edges
        while self._held > min(KEPT_PAIRS, self._most) and self._first < len(self.checkpoints):
            oldest = self.checkpoints[self._first]
            if oldest is checkpoint and self._held <= self._most:
                break
            self.checkpoints[self._first] = oldest._replace(pairs=None)
            self._held -= oldest.edges
            self._first += 1
