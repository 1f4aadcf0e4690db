"""Choose the method that the options of `bff` ask for."""

from __future__ import annotations

from tempodense.kernels.edges import members_of
from tempodense.problems.answer import Answer, Found
from tempodense.problems.bff.command import BffOptions
from tempodense.problems.bff.exact import best_aa, best_mm
from tempodense.problems.bff.goal import UNITS, Bounded, Goal, Pick
from tempodense.problems.bff.groups import disjoint_groups, goal_of, quality
from tempodense.problems.bff.significance import random_sets_test, verdict_of
from tempodense.spark.network import Network
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

EXACT = {"aa": best_aa, "mm": best_mm}


def solve(network: Network, options: BffOptions, run: Run) -> Answer:
    goal = goal_of(network, options.objective, len(network.snapshots), options.include)
    is_exact = options.method == "auto" and options.objective in EXACT
    holding = []  # a pruned store spares the description a pass over the input

    def search(store: EdgeStore, goal: Goal) -> Bounded:
        if not goal.snapshots:
            return Bounded(goal.nothing, goal.nothing.value)
        if is_exact and not len(goal.forced):
            found, edges = EXACT[goal.objective](store, goal.snapshots, options.epsilon, run)
            holding.append(edges)
            pick = Pick(members_of(found.members), tuple(range(goal.k)), found.value)
            return Bounded(pick, found.upper_bound)
        from tempodense.problems.bff.methods import lasting_group

        return lasting_group(store, goal, options.method, options.epsilon, run)

    found = disjoint_groups(network.edges, goal, options.top, search)
    groups = [Found(f.pick.nodes, f.pick.snapshots, details=quality(f)) for f in found]
    notes = []
    if options.significance and found[0].pick.value:
        for number, (group, each) in enumerate(zip(groups, found, strict=True)):
            test = random_sets_test(network.edges, goal, each.pick, options.significance, run)
            group.details["significance"] = test
            notes.append((f"Group {number}: " if len(found) > 1 else "") + verdict_of(test))
    return Answer(
        _method(options.method, is_exact, found[0]),
        found[0].pick.value,
        found[0].upper_bound,
        UNITS[options.objective],
        groups if found[0].pick.value else [],
        hint=_hint(options),
        notes=notes,
        edges=holding[0] if holding and options.top == 1 else None,
    )


def _method(asked: str, is_exact: bool, found: Bounded) -> str:
    if is_exact:
        return "exact" if found.optimal else "rounds"
    return "search" if asked == "auto" else asked


def _hint(options: BffOptions) -> str:
    which = "that holds the --include nodes " if options.include else ""
    if options.method != "auto":
        return f"{options.method} met no group {which}that scores above 0. Try --method auto."
    return (
        f"No group {which}was found that stays connected. Try a longer --window, --min-edges to "
        "skip thin snapshots, --objective aa, or `o2bff`."
    )
