"""OPTIMAL, KGAPPROX, KGOPTDP and KGOPTDS: a full or sparse program on exact or layered densities.

As in the paper, each segment that a method picks is then given its exact densest subgraph.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Floats
from tempodense.kernels.edges import Edges
from tempodense.kernels.episodes.growth import densities_by_tick
from tempodense.kernels.episodes.timeline import Timeline, densest_during
from tempodense.kernels.graph import arc_offsets
from tempodense.kernels.layers import empty_layers
from tempodense.problems.episodes.command import EpisodesOptions
from tempodense.problems.episodes.evidence import Evidence
from tempodense.problems.episodes.intervals import padded
from tempodense.problems.episodes.meter import ExactMeter
from tempodense.problems.episodes.plan import groups_between
from tempodense.problems.episodes.program import Grow, Growth, Program
from tempodense.problems.episodes.search import ROUNDING, Segmentation, best_segmentations
from tempodense.spark.run import Run

SPARSE, LAYERED = {"kgapprox", "kgoptds"}, {"kgapprox", "kgoptdp"}


def by_name(line: Timeline, options: EpisodesOptions, run: Run) -> dict[int, Segmentation]:
    """The bound is the method's guarantee, or that of a coarse survey where that is lower."""
    sparse, layered = options.method in SPARSE, options.method in LAYERED
    program = Program(line.ticks, options.counts[-1], options.epsilon_dp if sparse else None)
    grow = layered_growth(line, options.epsilon_ds) if layered else exact_growth(line, run.expired)
    finished = program.fill(grow, run.expired)
    ratio = (1 + sparse * options.epsilon_dp) * (2 * (1 + options.epsilon_ds) ** 2) ** layered

    evidence = Evidence(ExactMeter(line))
    found = best_segmentations(evidence, options.counts, 0, run)
    for k, (_, _, bound) in found.items():
        cuts = padded(program.cuts(k), k)
        value = sum((group.density for group in groups_between(evidence, cuts)), Fraction(0))
        if finished:
            promised = Fraction(ratio * program.score(k) * (1 + ROUNDING))
            bound = min(bound, promised) if sparse or layered else value
        found[k] = Segmentation(cuts, value, bound)
    return found


def exact_growth(line: Timeline, stop: Callable[[], bool]) -> Grow:
    """One flow for each distinct density: a group's value holds back to the end of its span."""

    def grow(_: int, start: int) -> Growth:
        least = 1

        def densities(first: int, last: int) -> Floats:
            nonlocal least
            density = np.zeros(last - first)
            while last > first and not stop():
                members, inside, _, end, _ = densest_during(line, start, last, least)
                density[max(end - first - 1, 0) : last - first] = inside / len(members)
                last = end - 1
            least = max(least, int(np.ceil(density[-1])))
            return density

        return densities

    return grow


def layered_growth(line: Timeline, epsilon: float) -> Grow:
    """Incremental layers for each start: within 2(1 + ε)² of the density at every stop."""
    keys = Edges(line.src, line.dst, line.offset).pair_keys()
    _, first_seen, pair = np.unique(keys, return_index=True, return_inverse=True)
    src, dst = line.src[first_seen], line.dst[first_seen]
    offsets = arc_offsets(line.nodes, src, dst)

    def grow(_: int, __: int) -> Growth:
        layers = empty_layers(src, dst, offsets, epsilon)
        return lambda first, last: densities_by_tick(layers, pair, line.offset[first : last + 1])

    return grow
