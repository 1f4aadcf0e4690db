"""Answers for many k: the curve over a range, and the most snapshots that reach a value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from tempodense.problems.bff.goal import Bounded, Goal, best_of
from tempodense.problems.bff.instance import Instance

Search = Callable[[int], Bounded]


def falls_with_k(goal: Goal) -> bool:
    """Whether the optimum never rises with k. A mean over a run can, as it may span a lull."""
    return not goal.contiguous or goal.objective[0] == "m"


def shared_curve(instance: Instance, counts: Sequence[int], search: Search) -> list[Bounded]:
    """Search each k, then let each try the others' sets, and pass bounds on to larger k."""
    found = [search(k) for k in counts]
    sets = {each.pick.nodes.tobytes(): each.pick.nodes for each in found}.values()
    profiles = [(nodes, instance.history.profile(instance.mask(nodes))) for nodes in sets]
    curve: list[Bounded] = []
    for k, (pick, bound) in zip(counts, found, strict=True):
        goal = instance.with_k(k).goal
        pick = best_of([pick, *(goal.rate(nodes, profile) for nodes, profile in profiles)])
        if curve and falls_with_k(goal):
            bound = min(bound, curve[-1].upper_bound)
        curve.append(Bounded(pick, max(bound, pick.value)))
    return curve


def rising(goal: Goal, least: Fraction, search: Search) -> list[Bounded]:
    """As the paper suggests: add snapshots until the value falls below `least`."""
    tried = [search(1)]
    while tried[-1].pick.value >= least and len(tried) < goal.snapshots:
        tried.append(search(len(tried) + 1))
    return tried


def bisected(goal: Goal, least: Fraction, search: Search) -> list[Bounded]:
    """The answers, by rising k, that were needed to find the largest k that reaches `least`.

    Where the optimum may rise with k, one of the halves of a good run is good too. So no run
    longer than 2k - 1 is good if none of k to 2k - 1 is, and only those need a look.
    """
    tried: dict[int, Bounded] = {}
    reached, missed = 0, goal.snapshots + 1
    while missed - reached > 1:
        k = min((reached + missed) // 2, 2 * reached + 1)
        tried[k] = search(k)
        reached, missed = (k, missed) if tried[k].pick.value >= least else (reached, k)
    k = reached + 1
    while not falls_with_k(goal) and k <= min(2 * reached + 1, goal.snapshots):
        tried[k] = tried[k] if k in tried else search(k)
        reached, k = k if tried[k].pick.value >= least else reached, k + 1
    return [tried[k] for k in sorted(tried)]


def most_snapshots(goal: Goal, least: Fraction, tried: Sequence[Bounded]) -> int:
    """The largest k that the bounds of `tried` leave able to reach `least`."""
    ruled_out = {len(each.pick.snapshots) for each in tried if each.upper_bound < least}
    for k in sorted(ruled_out):
        if falls_with_k(goal) or ruled_out.issuperset(range(k, min(2 * k, goal.snapshots + 1))):
            return k - 1
    return goal.snapshots
