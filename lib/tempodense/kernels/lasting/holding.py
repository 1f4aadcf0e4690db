"""The exact densest subgraph among the sets that hold some given nodes."""

from __future__ import annotations

import numpy as np

from tempodense.kernels.arrays import Mask
from tempodense.kernels.densest import densest_subgraph, most_overloaded
from tempodense.kernels.graph import Dense, Graph


def densest_holding(graph: Graph, forced: Mask) -> Dense:
    """The largest densest superset of `forced`, by Dinkelbach's iteration. Edges may repeat.

    Every flow is given a negative room for the forced nodes, so its set holds them. Each set holds
    all later ones, as the density that it must beat only rises.
    """
    free = densest_subgraph(graph)
    if free.members[forced].all():
        return free
    members, value = np.ones(graph.nodes, np.bool_), graph.density(free.members | forced)
    while True:
        rest = graph.induced(members)
        room = np.where(forced[members], -1, value.numerator)
        members[members] = most_overloaded(rest.src, rest.dst, rest.weight, value.denominator, room)
        value, before = graph.density(members), value
        if value == before:
            return Dense(members, value, value)
