"""Choose the method and the values of k that the options of `o2bff` ask for."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from tempodense.errors import UsageError
from tempodense.options.ranges import parse_range
from tempodense.problems.answer import Answer, Found
from tempodense.problems.bff.goal import UNITS, Bounded, Goal
from tempodense.problems.bff.groups import disjoint_groups, goal_of, quality
from tempodense.problems.bff.instance import Instance
from tempodense.problems.bff.methods import by_name, in_one_process
from tempodense.problems.bff.rounds import search_in_rounds
from tempodense.problems.bff.shrink import pruned_store, solve_store
from tempodense.problems.o2bff.command import O2bffOptions
from tempodense.problems.o2bff.counts import Search, bisected, most_snapshots, rising, shared_curve
from tempodense.problems.o2bff.published import METHODS
from tempodense.problems.o2bff.search import OnOffSearch
from tempodense.problems.o2bff.subproblems import Subproblems, find_bff
from tempodense.results.wording import counted
from tempodense.spark.network import Network
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

MOST_CURVE_POINTS = 1000


def solve(network: Network, options: O2bffOptions, run: Run) -> Answer:
    counts = _counts(options, len(network.snapshots))
    goal = goal_of(network, options.objective, counts[0], options.include)
    goal = dataclasses.replace(goal, contiguous=options.contiguous)
    curves: list[list[Bounded]] = []

    def search(store: EdgeStore, goal: Goal) -> Bounded:
        if options.min_density is None:
            curves.append(_for_counts(store, goal, counts, options, run))
            return curves[-1][-1]
        least = _least(options)
        curves.append(_for_value(store, goal, least, options, run))
        return _longest(curves[-1], goal, least)

    found = disjoint_groups(network.edges, goal, options.top, search)
    groups = [
        Found(each.pick.nodes, each.pick.snapshots, full_profile=True, details=quality(each))
        for each in found
        if each.pick.value
    ]
    details: dict[str, Any] = {"k": len(found[0].pick.snapshots) if groups else None}
    if len(counts) > 1:
        details["curve"] = list(map(_point, curves[0][:MOST_CURVE_POINTS]))
    notes = []
    if options.min_density is not None and groups:
        details["k_upper_bound"] = most = most_snapshots(goal, _least(options), curves[0])
        notes.append(
            f"The group reaches {options.min_density:g} over {counted(details['k'], 'snapshot')}. "
            f"No group does so over more than {most:,}."
        )
    return Answer(
        _method(options, found[0]),
        found[0].pick.value,
        found[0].upper_bound,
        UNITS[options.objective].replace("snapshot", "chosen snapshot"),
        groups,
        hint=f"Try a {'smaller -k' if options.k else 'lower --min-density'}, a longer --window, "
        "or --objective aa.",
        notes=notes,
        details=details,
    )


def _least(options: O2bffOptions) -> Fraction:
    """--min-density as it was written: 0.1 is a tenth, not the float just above."""
    return Fraction(str(options.min_density))


def _counts(options: O2bffOptions, snapshots: int) -> range:
    counts = range(1, max(snapshots, 1) + 1) if options.k is None else parse_range(options.k, "-k")
    if counts[-1] > snapshots:
        raise UsageError(
            f"-k is {options.k or 1}, but the number of snapshots is {snapshots:,}. Give a smaller "
            "-k, or cut more snapshots with a shorter --window."
        )
    return counts


def _for_counts(
    store: EdgeStore, goal: Goal, counts: Sequence[int], options: O2bffOptions, run: Run
) -> list[Bounded]:
    method, effort = options.method, 1 / math.sqrt(len(counts))
    if method != "auto":

        def named(instance: Instance) -> list[Bounded]:
            return list(map(_published(instance, method, run), counts))

        return by_name(store, goal, method, named, options.epsilon, run)

    def default(instance: Instance) -> list[Bounded]:
        return shared_curve(instance, counts, OnOffSearch(instance, run, effort))

    return solve_store(store, _goals(goal, counts), default, options.epsilon, run)


def _for_value(
    store: EdgeStore, goal: Goal, least: Fraction, options: O2bffOptions, run: Run
) -> list[Bounded]:
    """The answers for the values of k that were tried, rising.

    After pruning, a bound below `least` says only that no group reaches `least`.
    """
    method = options.method
    if not store.fits:
        store = pruned_store(store, goal, least, run)

    def solver(instance: Instance) -> list[Bounded]:
        if method == "auto":
            return bisected(goal, least, OnOffSearch(instance, run, 0.5))
        return rising(goal, least, _published(instance, method, run))

    if method == "auto" and not store.in_reach:
        goals = _goals(goal, range(1, goal.snapshots + 1))
        known = [each.nothing for each in goals]
        return search_in_rounds(store.deduplicated(), goals, known, options.epsilon, run)
    return in_one_process(store, goal, method, solver)


def _longest(tried: list[Bounded], goal: Goal, least: Fraction) -> Bounded:
    if reaching := [each for each in tried if each.pick.value >= least]:
        return reaching[-1]
    bound = tried[0].upper_bound
    return Bounded(goal.nothing, bound if bound >= least else Fraction(0))


def _published(instance: Instance, method: str, run: Run) -> Search:
    problems, alone = Subproblems(instance, find_bff, run), instance.bounds_alone()
    return lambda k: Bounded(
        METHODS[method](problems, k), instance.with_k(k).goal.bound_from(alone)
    )


def _goals(goal: Goal, counts: Sequence[int]) -> list[Goal]:
    return [dataclasses.replace(goal, k=k) for k in counts]


def _method(options: O2bffOptions, found: Bounded) -> str:
    if options.method != "auto":
        return options.method
    return "exact" if found.optimal else "search"


def _point(found: Bounded) -> dict[str, Any]:
    values = quality(found)
    return {"k": len(found.pick.snapshots), "objective": values.pop("value"), **values}
