"""The exact densest subgraph of a weighted graph, by pruning and flow in integer arithmetic.

A peeling gives a density p/q that some set reaches, and the optimum lies in the p/q-core. There,
each edge splits q times its weight between its two ends, and flow evens the shares out. If no node
needs to hold more than p, no set is denser. Otherwise the nodes that cannot shed their excess form
a denser set that holds every optimum, and the search repeats inside it (Dinkelbach's iteration on
the network of Goldberg, "Finding a maximum density subgraph").
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.edges import mask_of
from tempodense.kernels.flow import flow_network, route_excess
from tempodense.kernels.graph import Dense, Graph, adjacency, restrict
from tempodense.kernels.peeling import densest_suffix, peel


def densest_subgraph(graph: Graph) -> Dense:
    """The largest set of greatest weight ÷ nodes. It is unique, and empty if there is no edge.

    >>> from tempodense.kernels.edges import Edges
    >>> clique_with_tail = Edges.of([0, 0, 0, 1, 1, 2, 3], [1, 2, 3, 2, 3, 3, 4])
    >>> densest_subgraph(Graph.simple(5, clique_with_tail)).value
    Fraction(3, 2)
    """
    if float(graph.weight.sum(dtype=np.float64)) * graph.nodes >= 2.0**62:
        raise OverflowError("total weight × nodes must stay below 2^62")
    members, inside = densest_members(*graph)
    value = Fraction(inside, max(len(members), 1))
    return Dense(mask_of(members, graph.nodes), value, value)


@kernel
def densest_members(nodes: int, src: Nodes, dst: Nodes, weight: Longs) -> tuple[Nodes, int]:
    """`densest_subgraph` for other kernels: the members, ascending, and the weight inside."""
    if len(src) == 0:
        return np.empty(0, np.int32), 0
    core, inside, size = _dense_core(nodes, src, dst, weight)
    members, src, dst, weight = restrict(core, src, dst, weight)
    while True:
        room = np.empty(len(members), np.int64)
        for node in range(len(members)):
            room[node] = inside
        kept, src, dst, weight = restrict(
            most_overloaded(src, dst, weight, size, room), src, dst, weight
        )
        for position in range(len(kept)):
            kept[position] = members[kept[position]]
        members, total = kept, 0
        for edge in range(len(weight)):
            total += weight[edge]
        if total * size == inside * len(members):
            return members, total
        inside, size = total, len(members)


@kernel
def _dense_core(nodes: int, src: Nodes, dst: Nodes, weight: Longs) -> tuple[Mask, int, int]:
    """Nodes that hold every optimum, and the weight and size of a good set among them.

    The first member of an optimum to be peeled has at least the optimal density as its degree.
    """
    start, head, arc_weight = adjacency(nodes, src, dst, weight)
    order, degree = peel(start, head, arc_weight, np.zeros(nodes, np.int64), 4 * len(head))
    first, inside = densest_suffix(degree)
    core, reached = np.empty(nodes, np.bool_), False
    for step in range(nodes):
        reached = reached or degree[step] * (nodes - first) >= inside
        core[order[step]] = reached
    return core, inside, nodes - first


@kernel
def most_overloaded(src: Nodes, dst: Nodes, weight: Longs, scale: int, room: Longs) -> Mask:
    """The largest set S that maximises scale · weight(S) − room(S), by one flow.

    `room` may differ by node and be negative, which expresses node bonuses and forced members.
    """
    excess = np.empty(len(room), np.int64)
    for node in range(len(room)):
        excess[node] = -room[node]
    at_src, at_dst = np.empty(len(src), np.int64), np.empty(len(src), np.int64)
    for edge in range(len(src)):
        at_src[edge] = scale * weight[edge] // 2
        at_dst[edge] = scale * weight[edge] - at_src[edge]
        excess[src[edge]] += at_src[edge]
        excess[dst[edge]] += at_dst[edge]
    # A sweep reads in order, and saves the flow many random jumps, which cost most out of cache.
    for _ in range(4 if len(src) < 100_000 else 24):
        for edge in range(len(src)):
            moved = (excess[src[edge]] - excess[dst[edge]]) // 2
            moved = max(-at_dst[edge], min(moved, at_src[edge]))
            at_src[edge] -= moved
            at_dst[edge] += moved
            excess[src[edge]] -= moved
            excess[dst[edge]] += moved
    start, head, twin, capacity = flow_network(len(room), src, dst, at_src, at_dst)
    return route_excess(start, head, twin, capacity, excess)
