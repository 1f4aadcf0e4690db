"""The dynamic program over all ticks, in full or with sparsified candidates (ApproxDP and SPRS).

Rozenshtein, Bonchi, Gionis, Sozio and Tatti, "Finding events in temporal networks".

Row ℓ holds the best score of ℓ episodes before each cut. A last episode need only start where the
row above rises: a later start with the same score before it has a smaller interval.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tempodense import progress
from tempodense.errors import UsageError
from tempodense.kernels.arrays import Floats, Longs

MOST_CELLS = 50_000_000
FIRST_STRIDE = 16

# Called with consecutive intervals from an episode's start on, it gives the episode's score for
# each stop in (first, last].
Growth = Callable[[int, int], Floats]
# The growth of the ℓ-th episode from a start.
Grow = Callable[[int, int], Growth]


class Row(NamedTuple):
    """By cut: the best score, and its last episode's interval. A start of -1 is no new episode."""

    score: Floats
    start: Longs
    stop: Longs


class Candidate:
    """A start for the last episode, with its score at each stop, found in doubling strides."""

    def __init__(self, start: int, base: float, growth: Growth, ticks: int) -> None:
        self.start, self.base = start, base
        self._growth, self._ticks = growth, ticks
        self._scores = np.full(1, base)

    def score_at(self, stop: int) -> float:
        ready = self.start + len(self._scores) - 1
        if stop > ready:
            last = min(max(stop, ready + len(self._scores) // 2 + FIRST_STRIDE), self._ticks)
            self._scores = np.append(self._scores, self.base + self._growth(ready, last))
        return self._scores[stop - self.start]

    def retire(self, row: Row, stop: int) -> None:
        """Enter its scores up to `stop` where they are the best so far."""
        self.score_at(stop)
        scores = self._scores[: stop + 1 - self.start]
        better = np.flatnonzero(scores > row.score[self.start : stop + 1])
        row.score[better + self.start], row.start[better + self.start] = scores[better], self.start


class Program:
    """With `epsilon`, row ℓ is within a factor 1 + ℓε/k of the full program's."""

    def __init__(self, ticks: int, k: int, epsilon: float | None) -> None:
        self.ticks, self.k, self.epsilon = ticks, min(k, ticks), epsilon
        if self.k * ticks > MOST_CELLS:
            raise UsageError(
                f"{self.k:,} episodes over {ticks:,} times are too many for this method's table. "
                "Lower -k, give a --resolution, or use --method auto."
            )
        self.rows = [Row(np.zeros(ticks + 1), np.full(ticks + 1, -1), np.arange(ticks + 1))]

    def fill(self, grow: Grow, stop: Callable[[], bool]) -> bool:
        """Fill the rows, and return whether that ended before `stop()`."""
        while len(self.rows) <= self.k and not stop():
            progress.step(f"Dynamic program: episode {len(self.rows)} of {self.k}")
            self.rows.append(self._next_row(grow, stop))
        return not stop()

    def episodes(self, k: int, stop: int) -> list[tuple[int, int, int]]:
        """The (row, start, stop) of each episode in the best answer of k before cut `stop`."""
        found = []
        for number in range(min(k, len(self.rows) - 1), 0, -1):
            stop = int(self.rows[number].stop[stop])
            if (start := int(self.rows[number].start[stop])) >= 0:
                found.append((number, start, stop))
                stop = start
        return found[::-1]

    def cuts(self, k: int) -> list[int]:
        return [0, *(start for _, start, _ in self.episodes(k, self.ticks)[1:]), self.ticks]

    def score(self, k: int) -> float:
        return float(self.rows[min(k, self.k)].score[-1])

    def _next_row(self, grow: Grow, stop: Callable[[], bool]) -> Row:
        number, above = len(self.rows), self.rows[-1].score
        row = Row(above.copy(), np.full(self.ticks + 1, -1), np.arange(self.ticks + 1))
        live: list[Candidate] = []
        best, end = 0.0, self.ticks
        for start in _rises(above[:-1]).tolist():
            if stop():
                end = start
                break
            candidate = Candidate(start, above[start], grow(number, start), self.ticks)
            if self.epsilon is None:
                candidate.retire(row, self.ticks)
                continue
            live.append(candidate)
            best = max(best, *(each.score_at(start + 1) for each in live))
            for dropped in _sparsify(live, best * self.epsilon / (self.k + number * self.epsilon)):
                dropped.retire(row, start + 1)
        for candidate in live:
            candidate.retire(row, end)
        np.maximum.accumulate(row.score, out=row.score)
        rises = _rises(row.score)
        row.stop[:] = np.repeat(rises, np.diff(rises, append=self.ticks + 1))
        return row


def _rises(score: Floats) -> Longs:
    return np.flatnonzero(np.diff(score, prepend=-1.0) > 0)


def _sparsify(live: list[Candidate], slack: float) -> list[Candidate]:
    """SPRS: take out and return each candidate whose neighbours differ by at most `slack`."""
    dropped, position = [], 0
    while position + 2 < len(live):
        if live[position + 2].base - live[position].base <= slack:
            dropped.append(live.pop(position + 1))
        else:
            position += 1
    return dropped
