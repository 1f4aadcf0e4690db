"""Count the triangles that the latest edges of a graph have closed."""

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.graph import adjacency


@kernel
def new_triangles(nodes: int, edges: Longs, src: Nodes, dst: Nodes, new: int) -> Longs:
    """At each node, the triangles among `edges` that have one of the last `new` of those.

    A triangle is found from its latest edge, by marking the neighbours of the end with more and
    walking those of the other. That costs O(n + m), plus the smaller degree of each new edge.
    """
    tails, heads = np.empty(len(edges), np.int32), np.empty(len(edges), np.int32)
    for age in range(len(edges)):
        tails[age], heads[age] = src[edges[age]], dst[edges[age]]
    start, head, arrival = adjacency(nodes, tails, heads, np.arange(len(edges)))
    gained, joined = np.zeros(nodes, np.int64), np.full(nodes, len(edges), np.int64)
    for node in range(nodes):
        arcs = range(start[node], start[node + 1])
        if len(arcs) == 0 or arrival[start[node + 1] - 1] < len(edges) - new:
            continue
        for arc in arcs:  # in order of arrival, so only older edges are marked
            other, age = head[arc], arrival[arc]
            more = len(arcs) - (start[other + 1] - start[other])
            if age >= len(edges) - new and (more > 0 or (more == 0 and node < other)):
                for onward in range(start[other], start[other + 1]):
                    if arrival[onward] < age and joined[head[onward]] < age:
                        gained[node] += 1
                        gained[other] += 1
                        gained[head[onward]] += 1
            joined[other] = age
        for arc in arcs:
            joined[head[arc]] = len(edges)
    return gained
