"""The default for am: a search over the least degree that each snapshot is asked for."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Floats, Longs
from tempodense.kernels.edges import mask_of
from tempodense.kernels.lasting.lattice import search_cores
from tempodense.problems.bff.goal import Bounded, Pick, best_of
from tempodense.problems.bff.instance import Instance
from tempodense.problems.bff.peelings import peeling_bound
from tempodense.spark.run import Run

WORK = 1_200_000_000
DIVES = 240
DIVES_AT_ONCE = 8


def search_am(whole: Instance, best: Pick, effort: float, run: Run) -> Bounded:
    """Try for a proof. Failing that, search around the best set, and prove what bound it can."""
    step, work = Fraction(1, whole.goal.k), int(effort * WORK)
    best = best_of([best, _steadiest_pair(whole)])
    instance = whole.pruned(best.value + step)
    found, proven = _prove(instance, best.value + step, work // 50)
    best = best_of([best, found])
    if proven:
        return Bounded(best, best.value)
    best = _dives(instance, best, work // 2, run)
    instance = instance.pruned(best.value + step)
    bound = peeling_bound(instance, run)
    undecided, target, share = best.value, best.value + step, work // 4
    while undecided < bound and not run.expired():  # bisect for the lowest bound within the work
        found, proven = _prove(instance, target, share)
        best = best_of([best, found])
        if proven:
            bound = max(target - step, found.value)
        undecided = max(undecided if proven else target, best.value)
        target, share = undecided + step * math.ceil((bound - undecided) / step / 2), work // 25
    return Bounded(best, max(bound, best.value))


def best_core(
    instance: Instance, unit: int, low: Longs, high: Longs, bias: Floats, need: int, work: int
) -> tuple[Pick, bool]:
    """What `search_cores` finds, and whether it searched to the end."""
    first, _, snapshot, start, head = instance.history.slots
    arrays = first, snapshot, start, head, instance.cores, instance.forced
    budget = work + 8 * len(head) + 100 * len(low)
    # Under mm the first core with k levels will do, so there is no need to pick the greatest k.
    is_mm = instance.goal.objective == "mm"
    k, enough = (len(high), need) if is_mm else (instance.goal.k, int(high.sum()) + 1)
    members, left = search_cores(
        *arrays, unit, k, low.copy(), high.copy(), bias, need, enough, budget
    )
    if not len(members):
        return instance.goal.nothing, left > 0
    return instance.rate(mask_of(members, instance.history.nodes)), left > 0


def _prove(instance: Instance, target: Fraction, work: int) -> tuple[Pick, bool]:
    """Look for `target` or more. The costliest branch comes first, as it fails soonest."""
    high = instance.degeneracies
    need = int(target * instance.goal.k)
    return best_core(instance, 1, np.zeros_like(high), high, -high.astype(np.float64), need, work)


def _steadiest_pair(instance: Instance) -> Pick:
    pairs = instance.history.aggregate()
    heaviest = np.argsort(-pairs.weight, kind="stable")[:1]
    return instance.rate(mask_of([pairs.src[heaviest], pairs.dst[heaviest]], pairs.nodes))


def _dives(instance: Instance, best: Pick, work: int, run: Run) -> Pick:
    """Keep some of the best set's least degrees, give up others, and search what that opens."""
    high, rng = instance.degeneracies, np.random.default_rng(run.seed)
    each = max(work // DIVES, 40 * instance.size)

    def dive(settings: tuple[Longs, Floats, int]) -> Pick:
        low, bias, need = settings
        return best_core(instance, 1, low, high, bias, need, each)[0]

    for _ in range(max(work // each // DIVES_AT_ONCE, 1)):
        if run.expired():
            break
        levels = instance.history.profile(instance.mask(best.nodes)).min_degree
        levels[~mask_of(best.snapshots, len(high))] = 0
        need = int(best.value * instance.goal.k) + 1
        settings = []
        for kept in rng.random(DIVES_AT_ONCE):
            lowered = np.maximum(levels - rng.geometric(0.5, len(high)), 0)
            low = np.where(rng.random(len(high)) < kept, levels, lowered * rng.integers(2))
            settings.append((low, rng.lognormal(0, 1, len(high)), need))
        best = best_of([best, *run.fan_out(dive, settings)])
    return best
