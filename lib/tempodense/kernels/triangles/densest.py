"""The node set with the most triangles per node, in a graph that one process holds.

Weights are ignored. Tsourakakis, "The k-clique densest subgraph problem".
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Mask, Nodes
from tempodense.kernels.edges import mask_of, members_of, positions
from tempodense.kernels.graph import Dense, Graph
from tempodense.kernels.triangles.flow import most_overloaded
from tempodense.kernels.triangles.rounds import Stop, balance, density_of, layers, prune
from tempodense.kernels.triangles.walks import count_triangles, share_triangles, triangle_corners

MOST_LISTED = 5_000_000  # flow needs about 200 bytes a triangle
EPSILON = 0.1


def triangle_degrees(graph: Graph) -> Longs:
    """The triangles at each node."""
    return count_triangles(graph.nodes, graph.src, graph.dst)


def list_triangles(graph: Graph) -> Nodes:
    """Each triangle once, as a row of three nodes."""
    triangles = int(triangle_degrees(graph).sum()) // 3
    return triangle_corners(graph.nodes, graph.src, graph.dst, triangles).reshape(-1, 3)


def triangle_density(graph: Graph, members: Mask) -> Fraction:
    """The triangles inside `members`, divided by their number; 0 for the empty set."""
    inside = graph.induced(members)
    return Fraction(int(triangle_degrees(inside).sum()) // 3, max(inside.nodes, 1))


def triangle_layers(graph: Graph, epsilon: float, stop: Stop = bool) -> Dense:
    """A set within 3(1 + ε) of its bound, unless `stop()` cuts the rounds short."""
    return layers(ArrayPasses(graph), triangle_degrees(graph), epsilon, stop)


def triangle_densest(graph: Graph, stop: Stop = bool) -> Dense:
    """The largest set of most triangles ÷ nodes; empty if there is no triangle.

    The bound is above the value only after `stop()`, or where more than `MOST_LISTED` triangles
    survive pruning and balancing does not close the gap.

    >>> from tempodense.kernels.edges import Edges
    >>> clique_with_tail = Edges.of([0, 0, 0, 1, 1, 2, 3], [1, 2, 3, 2, 3, 3, 4])
    >>> triangle_densest(Graph.simple(5, clique_with_tail)).value
    Fraction(1, 1)
    """
    passes, degrees = ArrayPasses(graph), triangle_degrees(graph)
    known = layers(passes, degrees, EPSILON, stop)
    degrees = prune(passes, degrees, known.value, stop)
    if degrees.max(initial=0) == 3 * density_of(degrees):  # equal shares prove it
        return Dense(degrees > 0, density_of(degrees), density_of(degrees))
    if degrees.sum() > 3 * MOST_LISTED:
        known = balance(passes, degrees, known, stop)
        degrees = prune(passes, degrees, known.value, stop)
    if degrees.sum() > 3 * MOST_LISTED or stop():
        return known
    return _by_flow(graph, degrees > 0, known, stop)


def _by_flow(graph: Graph, core: Mask, known: Dense, stop: Stop) -> Dense:
    """Dinkelbach's iteration: the nodes that cannot shed their excess hold every optimum."""
    ids, corners = members_of(core), list_triangles(graph.induced(core))
    while not stop():
        value = known.value
        kept = most_overloaded(len(ids), corners.ravel(), value.denominator, value.numerator)
        ids, corners = ids[kept], positions(kept)[corners[kept[corners].all(axis=1)]]
        known = Dense(
            mask_of(ids, graph.nodes), Fraction(len(corners), len(ids)), known.upper_bound
        )
        if known.value == value:
            return known._replace(upper_bound=value)
    return known


class ArrayPasses:
    """`Passes` over a `Graph`. Rounds that keep shrinking read only the edges of the last."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._members, self._src, self._dst = np.ones(graph.nodes, np.bool_), graph.src, graph.dst

    def degrees(self, members: Mask) -> Longs:
        return count_triangles(len(members), *self._edges_among(members))

    def shares(self, order: Nodes, appetite: Floats) -> Longs:
        src, dst = self._edges_among(mask_of(order, self._graph.nodes))
        position = np.empty(self._graph.nodes, np.int32)
        position[order] = np.arange(len(order))
        return share_triangles(len(order), position[src], position[dst], appetite)

    def _edges_among(self, members: Mask) -> tuple[Nodes, Nodes]:
        if (members & ~self._members).any():
            self._src, self._dst = self._graph.src, self._graph.dst
        inside = np.flatnonzero(members[self._src] & members[self._dst])
        self._members, self._src, self._dst = members, self._src[inside], self._dst[inside]
        return self._src, self._dst
