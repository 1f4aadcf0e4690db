"""The default method for am: branch and bound on the minimum degree in each snapshot.

kernels/bff/lattice.py has the search itself. A *dive* is a short run of it from random settings.
"""

import itertools
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from tempodense.algorithms.bounded import Bounded, best_of
from tempodense.algorithms.budget import Budget
from tempodense.algorithms.cores import next_degree
from tempodense.algorithms.run import Run
from tempodense.kernels.arrays import mask_of
from tempodense.kernels.bff.lattice import Aim, search_cores
from tempodense.problems.lasting.goal import Pick
from tempodense.problems.lasting.instance import Instance
from tempodense.problems.lasting.published import peeling_bound
from tempodense.problems.lasting.work import Work, attempts

DIVES, DIVES_AT_ONCE = 240, 8  # heuristic choices, as is the next
WEIGHTED_STEPS = 8  # a dive lowers a weighted minimum degree in steps of an eighth
# The fewest dives take 450 passes over the edges, so on many edges a proof gets this many first.
QUICK_PASSES = 64

# Given a sum of minimum degrees and the turn of a bisection: a set that reaches the sum, if one is
# found, and whether the search finished.
Probe = Callable[[int, int], tuple[Pick, bool]]


def search_am(instance: Instance, best: Pick, effort: float, run: Run) -> Bounded[Pick]:
    """Try to prove `best` optimal. Failing that, dive for better sets, and bisect for a bound."""
    budget, rng, k = run.budget, np.random.default_rng(run.seed), instance.goal.k
    pairs, bound = instance.history.aggregate(), instance.degree_bound()
    heaviest = [np.argmax(pairs.weight)] if pairs.size else []
    pair = instance.rate(mask_of([pairs.src[heaviest], pairs.dst[heaviest]], pairs.nodes))
    best = best_of([best, pair])

    def probe(need: int, turn: int) -> tuple[Pick, bool]:
        high = instance.degeneracies  # the negative bias first tries what is likeliest to fail
        aim = Aim(1, k, 0 * high, high, -high.astype(np.float64), need, False)
        quick = max(work // 50, min(QUICK_PASSES * instance.size, work // 4))
        allowed = {-1: quick, 0: work // 4}.get(turn, work // 25)  # -1 comes before the dives
        return best_core(instance, aim, allowed, budget.portion(0.5))

    for work in attempts(effort * Work.AM_CORES, budget):
        instance = instance.pruned(best.value + Fraction(1, k), budget)
        if instance.out_of_time(budget):
            break
        found, proven = probe(int(best.value * k) + 1, -1)
        best = best_of([best, found])
        if proven:
            return Bounded.of(best, best.value)
        best = _dives(instance, best, work // 2, rng, run.portion(0.6))
        instance = instance.pruned(best.value + Fraction(1, k), budget)
        bound = min(bound, peeling_bound(instance, budget))
        best, bound = bisect(instance, best, bound, probe, budget)
        if bound <= best.value:
            break
    return Bounded.of(best, bound)


def bisect(
    instance: Instance, best: Pick, bound: Fraction, probe: Probe, budget: Budget
) -> tuple[Pick, Fraction]:
    """Bisect for the lowest bound that `probe` can prove. Return the best pick, and that bound."""
    per = instance.goal.k if instance.goal.objective == "am" else 1  # values times it are whole
    undecided, high = int(best.value * per), int(bound * per)
    for turn in itertools.count():
        reached = int(best.value * per)
        need = next_degree(reached, undecided, high, turn, instance.history.is_weighted)
        if not need or instance.out_of_time(budget):
            break
        found, proven = probe(need, turn)
        best = best_of([best, found])
        high = max(need - 1, int(found.value * per)) if proven else high
        undecided = max(undecided if proven else need, int(best.value * per))
    return best, Fraction(high, per)


def best_core(instance: Instance, aim: Aim, work: int, budget: Budget) -> tuple[Pick, bool]:
    """Run `search_cores`. Return the set that it finds, and whether it searched to the end."""
    slots = instance.history.slots
    work += 16 * instance.size + 100 * len(aim.low)  # always enough to reach the first core
    nodes = slots, slots.degrees(), instance.cores, instance.forced
    own = aim._replace(low=aim.low.copy(), high=aim.high.copy())
    members, left = search_cores(*nodes, own, work, budget.stop)
    if not len(members):
        return instance.goal.nothing, left > 0
    return instance.rate(mask_of(members, instance.history.nodes)), left > 0


def _dives(instance: Instance, best: Pick, work: int, rng: np.random.Generator, run: Run) -> Pick:
    """Search near `best`: require some of its minimum degrees, and lower or drop the others."""
    high, budget = instance.degeneracies, run.budget
    each = max(work // DIVES, 40 * instance.size)
    for _ in range(max(work // each // DIVES_AT_ONCE, 1)):
        if instance.out_of_time(budget):
            break
        levels = instance.profile(best.nodes).min_degree
        levels[~mask_of(best.snapshots, len(high))] = 0
        need = int(best.value * instance.goal.k) + 1
        steps = np.maximum(levels // WEIGHTED_STEPS, 1) if instance.history.is_weighted else 1
        aims = []
        for kept in rng.random(DIVES_AT_ONCE):
            lowered = np.maximum(levels - steps * rng.geometric(0.5, len(high)), 0)
            low = np.where(rng.random(len(high)) < kept, levels, lowered * rng.integers(2))
            bias = rng.lognormal(0, 1, len(high))
            aims.append(Aim(1, instance.goal.k, low, high, bias, need, False))
        found = run.fan_out(lambda aim: best_core(instance, aim, each, budget)[0], aims)
        best = best_of([best, *found])
    return best
