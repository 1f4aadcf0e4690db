"""Solve a timeline that one process holds: the driver, or one task on an executor."""

from __future__ import annotations

import dataclasses
import math
import time
from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Longs
from tempodense.kernels.edges import Edges
from tempodense.kernels.episodes.timeline import Timeline
from tempodense.problems.episodes.command import EpisodesOptions
from tempodense.problems.episodes.cover import Reward
from tempodense.problems.episodes.coverage import Covering, Kgcvr, Pools, best_covering
from tempodense.problems.episodes.evidence import Evidence
from tempodense.problems.episodes.intervals import Range, padded
from tempodense.problems.episodes.meter import ExactMeter
from tempodense.problems.episodes.named import by_name
from tempodense.problems.episodes.plan import Plan, groups_between, plan_of
from tempodense.problems.episodes.search import best_segmentations, search
from tempodense.spark.run import Run

# Budgets of the default method, in interactions read.
SEARCH_WORK = 2_000_000_000
BOUNDING_WORK = 20_000_000  # for the bound of kgcvr
KGCVR_WORK = 1_500_000_000
IMPROVING_WORK = 300_000_000
MOST_KGCVR_SIZE = 5_000_000  # k × interactions; beyond it, KGCVR could not end within its budget
KGCVR_NOTE = (
    "KGCVR, one of the search's starts, did not run to its end on this input, so --method "
    "kgcvr may score higher."
)


def budget(work: float, options: EpisodesOptions) -> float:
    """Only the default method has a budget, and --time-limit takes its place."""
    return work if options.method == "auto" and options.time_limit is None else math.inf


def solve_held(edges: Edges, options: EpisodesOptions, run: Run) -> Plan:
    ids, local = edges.renumbered()
    line, times = Timeline.of(len(ids), local)
    evidence = Evidence(ExactMeter(line))
    if options.coverage > 0 or options.method == "kgcvr":
        plan = _covering(evidence, line, times, local.degrees(len(ids)), options, run)
    elif options.method in ("auto", "exact"):
        found = best_segmentations(evidence, options.counts, budget(SEARCH_WORK, options), run)
        plan = plan_of(evidence, times, found)
    else:
        plan = plan_of(evidence, times, by_name(line, options, run))
    return plan.renamed(ids)


def solve_core(edges: Edges, floor: int, options: EpisodesOptions, run: Run) -> Plan:
    """Solve a core outside of which no interval has a set denser than `floor`.

    An answer with j such episodes scores at most j · floor more than the core's best k − j.
    """
    ids, local = edges.renumbered()
    line, times = Timeline.of(len(ids), local)
    evidence, counts, work = (
        Evidence(ExactMeter(line)),
        options.counts,
        budget(SEARCH_WORK, options),
    )
    found = best_segmentations(evidence, counts, work, run)
    bound = Fraction(0)
    for k in range(1, counts[-1] + 1):
        if k in found:
            bound = max(bound + floor, found[k].upper_bound)
            found[k] = found[k]._replace(upper_bound=bound)
        else:
            harmless = max(found[counts[0]].value - (counts[0] - k) * floor, Fraction(0))
            bound = max(bound + floor, search(evidence, k, 1.5 * work, run, harmless).upper_bound)
    return plan_of(evidence, times, found).renamed(ids)


def with_coverage(bound: Fraction, k: int, degrees: Longs, reward: Reward) -> Fraction:
    """A node lies in no more groups than there are episodes, or than it has interactions."""
    return bound + reward.earned(np.minimum(degrees, min(k, int(degrees.max()))))


def _with_half_the_time(run: Run) -> Run:
    """So that one stage leaves some of --time-limit to those after it."""
    return dataclasses.replace(run, deadline=(time.time() + run.deadline) / 2)


def _covering(
    evidence: Evidence,
    line: Timeline,
    times: Longs,
    degrees: Longs,
    options: EpisodesOptions,
    run: Run,
) -> Plan:
    reward, counts = Reward(options.coverage, options.cover), options.counts
    is_default = options.method == "auto"
    work = budget(SEARCH_WORK, options) if is_default else BOUNDING_WORK
    dense = best_segmentations(evidence, counts, work, _with_half_the_time(run))
    published, curve = None, {}
    if not is_default or min(counts[-1], line.ticks) * len(line.src) <= MOST_KGCVR_SIZE:
        its_run = _with_half_the_time(run) if is_default else run
        published = Kgcvr(Pools(line, reward, budget(KGCVR_WORK, options), its_run), options)
    for k in counts:
        starts = [published.covering(k)] if published else []
        if is_default:
            cuts = padded(dense[k].cuts, k)
            starts.append(Covering(cuts, groups_between(evidence, cuts)))
        pools = Pools(line, reward, IMPROVING_WORK / len(counts), run)
        found = best_covering(pools, k, starts) if is_default else starts[0]
        bound = with_coverage(dense[k].upper_bound, k, degrees, reward)
        curve[k] = Range(reward.score(found.groups), bound)
    notes = [KGCVR_NOTE] if is_default and not (published and published.finished) else []
    return Plan(times[found.cuts[1:-1]], found.groups, curve, notes)
