"""Each method on a stream that one process holds, with its bound."""

from __future__ import annotations

import functools
import math
from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Longs
from tempodense.kernels.bursts.annealing import NODE_STEP_COST, anneal
from tempodense.kernels.bursts.stream import Stream, among
from tempodense.kernels.densest import densest_subgraph
from tempodense.kernels.edges import Edges
from tempodense.kernels.peeling import core_numbers
from tempodense.problems.community.alternating import alternate, binary, greedy
from tempodense.problems.community.burst import (
    NOTHING,
    Allowance,
    Bounded,
    Burst,
    as_rows,
    best_of,
    densest_burst,
    merged,
)
from tempodense.problems.community.window import best_window
from tempodense.spark.run import Run

# Work is counted in interactions: solved exactly for a window, and swept for a chain of moves.
EXACT_WINDOW_WORK = 100_000_000
SEED_WINDOW_WORK = 3_000_000
START_WORK = 400_000  # of the chain from each start
LATER_STAGES = ((32, 4_000_000), (8, 20_000_000))  # the best chains go on: how many, and how far
FULL_EFFORT_EVENTS = 1_000  # less input needs less work


def search(edges: Edges, method: str, allowance: Allowance, restarts: int, run: Run) -> Bounded:
    """Solve distinct `edges`, whose layers are times."""
    if not edges.size:
        return Bounded(NOTHING, Fraction(0))
    ids, local = edges.renumbered()
    stream = Stream.of(len(ids), local)
    allowance = allowance._replace(count=min(allowance.count, len(stream.src)))
    if method == "auto":
        burst, bound = _default(stream, allowance, restarts, run)
    else:
        burst, bound = _published(stream, method, allowance, restarts, run)
    return Bounded(burst.named(ids), bound)


def _published(
    stream: Stream, method: str, allowance: Allowance, restarts: int, run: Run
) -> Bounded:
    whole = densest_subgraph(stream.graph).value
    if method == "base":
        burst, bound = best_window(stream, allowance.budget, math.inf, run)
        return Bounded(burst, min(whole, allowance.count * bound))
    step = {"greedy": greedy, "binary": binary}[method]
    return Bounded(alternate(stream, allowance, step, restarts, run), whole)


def _default(stream: Stream, allowance: Allowance, restarts: int, run: Run) -> Bounded:
    """The best window, then local search.

    Densities add at most, and only one interval can take more than half the budget. So the best
    window, plus K − 1 times the best of half the length, is a bound; as is the whole graph.
    """
    count, budget = allowance
    work = EXACT_WINDOW_WORK if count == 1 else SEED_WINDOW_WORK
    window, bound = best_window(stream, budget, work, run)
    if count == 1 and window.value == bound:
        return Bounded(window, bound)
    whole = densest_subgraph(stream.graph)
    if count > 1 and bound < whole.value:
        bound += (count - 1) * best_window(stream, budget // 2, work, run).upper_bound
    bound = min(bound, whole.value)
    lasting = densest_burst(stream, greedy(among(stream, whole.members), allowance))
    return Bounded(_local_search(stream, allowance, [window, lasting], bound, restarts, run), bound)


def _local_search(
    stream: Stream,
    allowance: Allowance,
    known: list[Burst],
    bound: Fraction,
    restarts: int,
    run: Run,
) -> Burst:
    """Anneal briefly from many starts, and for longer from the best, in an ever smaller core.

    Where one move costs more than a chain's work, there are fewer and longer chains.
    """
    rng = np.random.default_rng(run.seed)
    cores, best = core_numbers(stream.graph), best_of(known)
    starts = [as_rows(burst.intervals, allowance.count) for burst in known]
    for stage, (chains, work) in enumerate([(restarts, START_WORK), *LATER_STAGES]):
        if best.value == bound or run.expired():
            break
        core = among(stream, cores >= math.ceil(best.value))
        work = int(work * min(max(core.size / FULL_EFFORT_EVENTS, 0.05), 1))
        move = core.size * allowance.count + NODE_STEP_COST * best.edges
        stretched = max(work, move * 4 ** (stage + 1) // 2)
        chains = max(min(chains, 4 * chains * work // stretched), 1)
        if stage == 0:
            starts += [_random_start(core, allowance, rng) for _ in range(chains - 1)]
        else:
            starts = starts[:chains]
        chain = functools.partial(_chain, core, allowance.budget, stretched, run)
        seeds = rng.integers(1 << 31, size=len(starts)).tolist()
        starts = _ranked(run.fan_out(chain, list(zip(starts, seeds, strict=True))))
        best = best_of([best, densest_burst(core, merged(starts[0]))])
    return best


def _random_start(stream: Stream, allowance: Allowance, rng: np.random.Generator) -> Longs:
    """One window around a random interaction."""
    length = allowance.budget // int(rng.integers(1, allowance.count + 1))
    first = int(rng.choice(stream.time)) - int(rng.integers(length + 1))
    return as_rows(((first, first + length),), allowance.count)


def _chain(
    stream: Stream, budget: int, work: int, run: Run, start_and_seed: tuple[Longs, int]
) -> tuple[Longs, float]:
    start, seed = start_and_seed
    return (start, 0.0) if run.expired() else anneal(stream, start, budget, work, seed)


def _ranked(found: list[tuple[Longs, float]]) -> list[Longs]:
    """Best first, but those that only repeat a value last, to keep the chains diverse."""
    distinct = {value: intervals for intervals, value in reversed(found)}
    first = [distinct[value] for value in sorted(distinct, reverse=True)]
    return first + [intervals for intervals, value in found if distinct[value] is not intervals]
