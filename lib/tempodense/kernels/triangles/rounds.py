"""Layering, pruning and load balancing by triangles, one pass over the graph a round.

No round lists triangles, and each works alike on arrays and on Spark, through `Passes`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Protocol

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Mask, Nodes
from tempodense.kernels.edges import mask_of, members_of
from tempodense.kernels.graph import Dense
from tempodense.kernels.triangles.walks import WHOLE

Stop = Callable[[], bool]

MOST_ROUNDS = 40
FEWEST_BALANCING_ROUNDS = 4
BALANCING_WORK = 4_000_000_000  # triangles visited in all rounds together
STEP = 1.5  # a node holds a third of its triangles, so on an even graph this is Newton's step


class Passes(Protocol):
    """A graph that can be asked about the triangles of its induced subgraphs."""

    def degrees(self, members: Mask) -> Longs:
        """Each node's triangles among `members`."""

    def shares(self, order: Nodes, appetite: Floats) -> Longs:
        """`share_triangles` among the nodes of `order`, all indexed by position in it."""


def density_of(degrees: Longs) -> Fraction:
    """Triangles ÷ nodes of the nodes that have a triangle."""
    return Fraction(int(degrees.sum()) // 3, max(int(np.count_nonzero(degrees)), 1))


def layers(graph: Passes, degrees: Longs, epsilon: float, stop: Stop) -> Dense:
    """The densest layer: within 3(1 + ε) of the optimum, in O(log n / ε) rounds.

    A round drops the nodes with at most 3(1 + ε) times the density in triangles. Giving each
    triangle to a corner that goes first shows that no set is denser than the most at which a node
    went. Tsourakakis, "A novel approach to finding near-cliques".
    """
    members, value, bound = degrees > 0, density_of(degrees), 0
    by_equal_shares = Fraction(int(degrees.max(initial=0)), 3)
    while degrees.any():
        density = density_of(degrees)
        if density > value:
            members, value = degrees > 0, density
        stays = degrees > math.floor(3 * (1 + Fraction(epsilon)) * density)
        if stop():
            stays[:] = False
        bound = max(bound, int(degrees[~stays].max()))
        if not stays.any():
            break
        degrees = graph.degrees(stays)
    return Dense(members, value, min(Fraction(bound), by_equal_shares))


def prune(graph: Passes, degrees: Longs, below: Fraction, stop: Stop) -> Longs:
    """The degrees once nodes with fewer triangles than `below` have gone, for as long as that pays.

    What is left holds every optimum, provided that some set reaches `below`.
    """
    for _ in range(MOST_ROUNDS):
        stays = degrees >= max(math.ceil(below), 1)
        if stop() or 200 * degrees[~stays].sum() <= degrees.sum():
            break
        degrees = graph.degrees(stays)
    return degrees


def balance(graph: Passes, degrees: Longs, known: Dense, stop: Stop) -> Dense:
    """Improve `known` and its bound. The nodes with `degrees` must hold an optimum.

    However the triangles are split among their corners, no set is denser than the most loaded
    node. Each round lowers the appetite of loaded nodes, and the least hungry are the dense ones.
    """
    members, value, bound = known
    core = members_of(degrees > 0)
    appetite = 1 / degrees[core]
    affordable = 3 * BALANCING_WORK // max(int(degrees.sum()), 1)
    for _ in range(min(max(affordable, FEWEST_BALANCING_ROUNDS), MOST_ROUNDS)):
        if bound == value or stop():
            break
        order = np.argsort(appetite, kind="stable")
        core, appetite = core[order], appetite[order]
        load, closed = graph.shares(core, appetite)
        inside = np.cumsum(closed)
        size = len(core) - int(np.argmax((inside / np.arange(1, len(core) + 1))[::-1]))
        if Fraction(int(inside[size - 1]), size) >= value:
            members = mask_of(core[:size], len(degrees))
            value = Fraction(int(inside[size - 1]), size)
        bound = min(bound, Fraction(int(load.max()), WHOLE))
        if bound < value + Fraction(1, value.denominator * len(core)):
            bound = value  # no set of these nodes has a density in between
        appetite = appetite / np.maximum(load / (WHOLE * float(value)), 0.1) ** STEP
    return Dense(members, value, bound)
