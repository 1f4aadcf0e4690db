"""The default for BFF-MA: re-weight the snapshots, round the relaxation, then move single nodes."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tempodense.kernels.lasting.annealing import anneal
from tempodense.problems.bff.goal import Bounded, Pick, best_of
from tempodense.problems.bff.instance import Instance
from tempodense.problems.bff.reweighting import Relaxation, relax
from tempodense.spark.run import Run

FEW_NODES = 12  # all their subsets cost less than one LP
WALK_WORK = 40_000_000
WALK_WORK_PER_SLOT = 30_000  # more would not help a small history
WAVES = 3
# How closely a walk follows the poorest snapshot, and its heat.
WALKS = ((0.3, 0.5), (0.7, 1.0), (1.5, 0.5), (3.0, 1.0), (1.0, 0.2), (5.0, 1.6))


def search_ma(whole: Instance, best: Pick, effort: float, run: Run) -> Bounded:
    """Improve on `best`. The bound is the LP's, where the work allows."""
    instance = whole.pruned(best.value)
    if np.count_nonzero(np.bincount(instance.history.edges.layer)) < instance.goal.snapshots:
        return Bounded(best, best.value)
    if instance.history.nodes <= FEW_NODES:
        best = best_of([best, _try_all(instance)])
        return Bounded(best, best.value)
    relaxation = relax(instance, best.value, effort, run)
    starts = [*_rounded(instance, relaxation), best]
    best = best_of(starts[::-1])
    instance = instance.pruned(best.value)
    for wave in range(WAVES):
        if best.value >= relaxation.upper_bound or run.expired():
            break
        best = best_of([best, *_walks(instance, [best, starts[wave]], best, wave, effort, run)])
    return Bounded(best, max(relaxation.upper_bound, best.value))


def _rounded(instance: Instance, relaxation: Relaxation) -> Iterator[Pick]:
    """The best level set of the LP's solution, the union of its sets, and the best single set."""
    met = np.sum(relaxation.sets, axis=0)
    yield instance.along(np.lexsort((met, relaxation.shares)).astype(np.int32))
    yield instance.rate(relaxation.shares > 0)
    yield best_of(map(instance.rate, relaxation.sets))


def _walks(
    instance: Instance, starts: list[Pick], best: Pick, wave: int, effort: float, run: Run
) -> list[Pick]:
    first, _, snapshot, start, head = instance.history.slots
    free, snapshots = np.flatnonzero(~instance.forced), instance.goal.snapshots
    if not len(free):
        return []
    budget = int(effort * min(WALK_WORK, WALK_WORK_PER_SLOT * len(snapshot))) + 2 * len(head)
    # A useless node costs value / 2 edges, and the heat must keep most of those out.
    warmth = min(float(best.value) / 2, 3) / math.log(len(free) + 1)
    seeds = np.random.default_rng([run.seed, wave]).integers(2**31, size=len(WALKS)).tolist()

    def walk(number: int) -> Pick:
        sharpness, heat = WALKS[number]
        origin = instance.mask(starts[(number + wave) % len(starts)].nodes) | instance.forced
        settings = sharpness, heat * warmth, budget, seeds[number]
        found = anneal(first, snapshot, start, head, snapshots, free, origin, *settings)
        return instance.rate(found)

    return run.fan_out(walk, range(len(WALKS)))


def _try_all(instance: Instance) -> Pick:
    nodes, (src, dst, layer) = instance.history.nodes, instance.history.edges
    sets = (np.arange(1 << nodes)[:0:-1, None] >> np.arange(nodes) & 1).astype(np.bool_)
    sets = sets[sets[:, instance.forced].all(axis=1)]
    occurs = np.zeros((nodes * nodes, instance.goal.snapshots), np.float32)
    occurs[src * nodes + dst, layer] = 1
    pairs = np.flatnonzero(occurs.any(axis=1))
    inside = (sets[:, pairs // nodes] & sets[:, pairs % nodes]) @ occurs[pairs]
    return instance.rate(sets[np.argmax(inside.min(axis=1) / sets.sum(axis=1))])
