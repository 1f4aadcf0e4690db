"""Find the communities that the options of `community` ask for, one after the other."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from fractions import Fraction

from tempodense.problems.answer import NO_EDGE_HINT, Answer, Found
from tempodense.problems.community.burst import Allowance, Bounded, outside
from tempodense.problems.community.command import CommunityOptions
from tempodense.problems.community.search import search
from tempodense.problems.community.shrink import Shrinker
from tempodense.spark.network import Network
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

UNIT = "average degree within the intervals"
UNPROVEN_NOTE = (
    "The work or time limit came before every window was ruled out. --method base goes on to "
    "the proof on input that is within --driver-edges."
)


def solve(network: Network, options: CommunityOptions, run: Run) -> Answer:
    assert network.clock is not None and options.budget is not None and options.intervals
    span = network.span or (0, 0)
    budget = min(network.clock.length(options.budget, "--budget"), span[1] - span[0])
    allowance = Allowance(options.intervals, budget)
    solver = functools.partial(
        search, method=options.method, allowance=allowance, restarts=options.restarts, run=run
    )
    found = list(_in_turn(network.edges, Shrinker(solver, allowance, span, run), options.top))
    value, bound = (found[0].burst.value, found[0].upper_bound) if found else (Fraction(0),) * 2
    method, notes = str(options.method), []
    if method == "auto":
        method = "exact" if allowance.count == 1 and value == bound else "search"
        notes = [UNPROVEN_NOTE] if allowance.count == 1 and value < bound else []
    if 0 < len(found) < options.top:
        notes.append(f"No interaction is left after {len(found)} of {options.top} communities.")
    return Answer(
        method,
        2 * value,
        2 * bound,
        UNIT,
        [_described(each) for each in found],
        hint=NO_EDGE_HINT,
        notes=notes,
    )


def _in_turn(whole: EdgeStore, shrinker: Shrinker, top: int) -> Iterator[Bounded]:
    store = whole
    for left in reversed(range(top)):
        if not store.size:
            return
        found = shrinker.search(store)
        yield found
        if left:
            without = functools.partial(outside, nodes=store.nodes, burst=found.burst)
            before, store = store, store.rewrite(without, store.distinct)
            if before is not whole:
                before.release()


def _described(found: Bounded) -> Found:
    burst, bound = found
    details = {"value": float(2 * burst.value), "upper_bound": float(2 * bound)}
    return Found(burst.nodes, intervals=burst.intervals, details=details)
