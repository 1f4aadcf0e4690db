"""The best single window, exactly, without solving every one.

The densest subgraph of a run of consecutive windows taken together bounds each of them. So the
runs with the highest bounds are halved until a single window is as good as every bound left.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Longs
from tempodense.kernels.bursts.stream import Stream, densest_in_each, new_marks
from tempodense.kernels.edges import run_starts
from tempodense.problems.community.burst import NOTHING, Bounded, densest_burst
from tempodense.spark.run import Run

BATCH_EVENTS = 200_000  # between two looks at the work and the clock
FIRST, LAST, EDGES, NODES = range(4)  # the columns of a run of windows


def best_window(stream: Stream, budget: int, work: float, run: Run) -> Bounded:
    """Exact, unless it solves more than `work` interactions in all or runs out of time."""
    if not stream.size:
        return Bounded(NOTHING, Fraction(0))
    starts, stops = _maximal_windows(stream.time, budget)
    marks = new_marks(stream)

    def solved(first: Longs, last: Longs) -> Longs:
        spans = np.column_stack([stream.time[starts[first]], stream.time[stops[last] - 1]])
        return np.column_stack([first, last, densest_in_each(stream, spans, marks)])

    def events(runs: Longs) -> Longs:
        return stops[runs[:, LAST]] - starts[runs[:, FIRST]]

    fullest = np.argmax(stops - starts, keepdims=True)
    best = solved(fullest, fullest)[0]
    runs = solved(*_first_runs(stream.time[starts], budget))
    while True:
        runs = runs[np.argsort(-runs[:, EDGES] / runs[:, NODES], kind="stable")]
        single = runs[runs[:, FIRST] == runs[:, LAST]]
        if len(single) and _beats(single[:1], best)[0]:
            best = single[0]
        runs = runs[_beats(runs, best)]
        if not len(runs) or work <= 0 or run.expired():
            break
        fitting = int(np.searchsorted(np.cumsum(events(runs)), BATCH_EVENTS))
        batch = max(min(fitting, len(runs) // 2), 1)
        halves = solved(*_halves(runs[:batch]))
        work -= int(events(halves).sum())
        runs = np.concatenate([runs[batch:], halves])
    window = stream.time[starts[best[FIRST]]], stream.time[stops[best[FIRST]] - 1]
    top = runs[0] if len(runs) else best
    return Bounded(densest_burst(stream, (window,)), Fraction(int(top[EDGES]), int(top[NODES])))


def _maximal_windows(time: Longs, budget: int) -> tuple[Longs, Longs]:
    """As slices of `time`: the windows that lie in no other."""
    starts = np.flatnonzero(run_starts(time))
    stops = np.searchsorted(time, time[starts] + budget, "right")
    maximal = run_starts(stops)
    return starts[maximal], stops[maximal]


def _first_runs(opening: Longs, budget: int) -> tuple[Longs, Longs]:
    """Runs that open within one budget, as longer ones are rarely ruled out; at most 1,024."""
    width = max(budget, int(opening[-1] - opening[0]) >> 10) + 1
    first = np.flatnonzero(run_starts((opening - opening[0]) // width))
    return first, np.append(first[1:], len(opening)) - 1


def _halves(runs: Longs) -> tuple[Longs, Longs]:
    """Both halves of each run, and the first run's middle window as an answer to prune by."""
    first, last = runs[:, FIRST], runs[:, LAST]
    middle = (first + last) // 2
    probe = middle[:1] if middle[0] > first[0] else middle[:0]
    return np.concatenate([first, middle + 1, probe]), np.concatenate([middle, last, probe])


def _beats(runs: Longs, best: Longs) -> Longs:
    return runs[:, EDGES] * best[NODES] > best[EDGES] * runs[:, NODES]
