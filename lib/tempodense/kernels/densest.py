"""The exact densest subgraph of a weighted graph, by pruning and flow in integer arithmetic.

A peeling gives a density p/q that some set reaches, and the optimum lies in the p/q-core. There,
each edge splits q times its weight between its two ends, and flow evens the loads out. If no node
needs to hold more than p, no set is denser. Otherwise the nodes that cannot shed their excess form
a denser set that holds every optimum, and the search repeats inside it (Dinkelbach's iteration on
the network of Goldberg, "Finding a maximum density subgraph").
"""

import numpy as np

from tempodense.kernels.adjacency import adjacency, restrict
from tempodense.kernels.arrays import Longs, Mask, Nodes, Stop
from tempodense.kernels.compile import kernel
from tempodense.kernels.flow import Network, flow_network, route_excess
from tempodense.kernels.loads import densest_prefix, even_out
from tempodense.kernels.peeling import peel
from tempodense.kernels.primitives import ratio_at_least
from tempodense.kernels.stop import must_stop

MAX_FLOW = 1 << 61  # a sum of a few such amounts still fits an int64
PARTS_UP_TO = 8  # edges per node; it affects only the speed
Split = tuple[Nodes, Nodes, Longs, Longs]  # src, dst, weight, and the units that `src` holds


@kernel
def find_densest(
    nodes: int, src: Nodes, dst: Nodes, weight: Longs, stop: Stop
) -> tuple[Nodes, int, int]:
    """Return the largest densest set, ascending, the weight inside it, and a bound.

    No set is denser than the bound ÷ this set's size. The bound equals the weight, unless `stop`
    ends the search: then the set is the best so far, and the bound at most twice its weight.
    """
    if len(src) == 0:
        return np.empty(0, np.int32), 0, 0
    core, best, inside, max_load, top, bottom = _peel_to_core(nodes, src, dst, weight)
    members, src, dst, weight = restrict(core, src, dst, weight)
    while True:
        cost = np.empty(len(members), np.int64)
        for node in range(len(members)):
            cost[node] = top
        split, sweeps = (src, dst, weight, weight), sweeps_for(len(members), len(src))
        denser, finished = most_overloaded_from(split, 2.0, sweeps, bottom, cost, stop)
        if not finished:
            return best, inside, max_load * len(best)
        kept, src, dst, weight = restrict(denser, src, dst, weight)
        for position in range(len(kept)):
            kept[position] = members[kept[position]]
        members, total = kept, 0
        for edge in range(len(weight)):
            total += weight[edge]
        if ratio_at_least(top, bottom, total, len(members)):
            return members, total, total
        best, inside, top, bottom = members, total, total, len(members)


@kernel
def _peel_to_core(
    n: int, src: Nodes, dst: Nodes, weight: Longs
) -> tuple[Mask, Nodes, int, int, int, int]:
    """Peel once. Return a core with every optimum, the best set met, its weight and the top load.

    Two more values are the weight and size of the densest connected part that was met.
    The first member of an optimum to be peeled has at least the optimal density as its degree.
    """
    start, head, arc_weight = adjacency(n, src, dst, weight)
    order, degree = peel(start, head, arc_weight, np.zeros(n, np.int64))
    size, inside = densest_prefix(degree[::-1], np.int64(0), n, np.bool_(True))  # type: ignore[arg-type]
    top, bottom = _densest_part(start, head, order, degree, inside, size)
    core, in_best, max_load = np.empty(n, np.bool_), np.empty(n, np.bool_), 0
    for step in range(n):
        max_load = max(max_load, degree[step])
        core[order[step]], in_best[order[step]] = max_load > (top - 1) // bottom, step >= n - size
    return core, restrict(in_best, src[:0], dst[:0], weight[:0])[0], inside, max_load, top, bottom


@kernel
def _densest_part(
    start: Longs, head: Nodes, order: Nodes, degree: Longs, top: int, bottom: int
) -> tuple[int, int]:
    """Undo a peeling, and return the weight and size of its densest connected part at any step.

    That is at least `top` ÷ `bottom`, which some step reaches as a whole. In a road map or a
    weighted mesh a small part is far denser, which spares most flows. A graph with more edges
    for each node is seldom in parts, and is not searched.
    """
    nodes = len(order)
    if len(head) > 2 * PARTS_UP_TO * nodes:
        return top, bottom
    parent, size = np.empty(nodes, np.int32), np.zeros(nodes, np.int32)
    inside, first = np.empty(nodes, np.int64), 0
    while degree[first] <= (top - 1) // bottom:
        first += 1
    for step in range(nodes - 1, first - 1, -1):
        root = node = order[step]
        parent[node], size[node], inside[node] = node, 1, degree[step]
        for arc in range(start[node], start[node + 1]):
            other = head[arc]
            if size[other] == 0:
                continue
            while parent[other] != other:
                other = parent[other]
            if other != root:
                if size[other] > size[root]:
                    root, other = other, root
                parent[other] = root
                size[root] += size[other]
                inside[root] += inside[other]
        if not ratio_at_least(top, bottom, inside[root], np.int64(size[root])):  # type: ignore[arg-type]
            top, bottom = inside[root], size[root]
    return top, bottom


def most_overloaded(
    src: Nodes, dst: Nodes, weight: Longs, scale: int, cost: Longs, stop: Stop
) -> tuple[Mask, bool]:
    """Return the largest S that maximises scale · weight(S) − cost(S), and if the flow finished.

    `cost` is by node, and a negative one forces a node into S. After `stop`, S means nothing.
    """
    split = src, dst, weight, weight
    return most_overloaded_from(split, 2.0, sweeps_for(len(cost), len(src)), scale, cost, stop)


@kernel
def sweeps_for(nodes: int, edges: int) -> int:
    """Return how many sweeps should precede a flow.

    One that leaves the cache gains more, and one on little more than a forest gains nothing.
    """
    if edges < nodes:
        return 0
    return 4 if edges < 100_000 else 24


@kernel
def most_overloaded_from(
    split: Split, split_scale: float, sweeps: int, scale: int, cost: Longs, stop: Stop
) -> tuple[Mask, bool]:
    """Maximise scale · weight(S) − cost(S) as `most_overloaded` does, from a warm start.

    `split` has a weight of 1 as `split_scale` units, and is evened out by `sweeps` before the flow.
    Where scale · weight would overflow, a first flow runs in steps of `scale`, with the costs
    rounded up, and a second one makes up for the rounding.
    """
    total = 0
    for weight in split[2]:
        total += weight
    step = scale if total > MAX_FLOW // scale else 1
    excess = np.empty(len(cost), np.int64)
    for node in range(len(cost)):
        excess[node] = -cost[node] // step
    network, members, finished = first_flow(split, split_scale, sweeps, scale // step, excess, stop)
    if step == 1 or not finished:
        return members, finished
    change = np.empty(len(cost), np.int64)
    for node in range(len(cost)):
        change[node] = -cost[node] % step
    return refined_flow(network, excess, step, change, stop)


@kernel
def first_flow(
    split: Split, split_scale: float, sweeps: int, scale: int, excess: Longs, stop: Stop
) -> tuple[Network, Mask, bool]:
    """Add the loads of `split` to `excess`, with a weight of 1 as `scale`, and route the excess.

    Returns the residual network, and what `route_excess` does.
    """
    src, dst, weight, start_at_src = split
    at_src, at_dst = np.empty(len(src), np.int64), np.empty(len(src), np.int64)
    for edge in range(len(src)):
        both = scale * weight[edge]
        at_src[edge] = min(int(start_at_src[edge] * (scale / split_scale) + 0.5), both)
        excess[src[edge]] += at_src[edge]
        excess[dst[edge]] += both - at_src[edge]
    for _ in range(sweeps):  # a sweep reads in order, and saves the flow many random jumps
        if not must_stop(stop):
            even_out(src, dst, weight, scale, at_src, excess)
    if must_stop(stop):
        no_arcs = np.empty(0, np.int32)
        return (at_dst, no_arcs, no_arcs, at_dst), np.empty(len(excess), np.bool_), False
    for edge in range(len(src)):
        at_dst[edge] = scale * weight[edge] - at_src[edge]
    network = flow_network(len(excess), src, dst, at_src, at_dst)
    members, finished = route_excess(network, excess, stop)
    return network, members, finished


@kernel
def refined_flow(
    network: Network, excess: Longs, step: int, change: Longs, stop: Stop
) -> tuple[Mask, bool]:
    """Go on from a finished flow, in units `step` times finer, with `change` added to the excess.

    All changes of a node, now and later, must add up to less than one old unit. No cut then depends
    on more than n old units of any capacity, so capacities are clipped to that and cannot overflow.
    """
    capacity, limit = network[3], len(excess) + 1
    for arc in range(len(capacity)):
        capacity[arc] = min(capacity[arc], limit) * step
    for node in range(len(excess)):
        excess[node] = max(-limit, min(excess[node], limit)) * step + change[node]
    return route_excess(network, excess, stop)
