"""Maximum flow in integers, by rounds of Hochbaum's pseudoflow algorithm.

A network is a CSR of arcs, each with its reverse `twin` and a residual `capacity`. There is no
source or sink: a node with positive `excess` has supply, and one with negative excess demand.

The nodes form a forest in which only roots have excess, and a node's label is at least its
parent's. A tree whose root has supply is hung from a node with a lower label, and the supply
follows the tree to its new root. The tree splits at each arc that cannot take it all. So a long
path, once found, serves again. See Hochbaum, "The pseudoflow algorithm: a new algorithm for the
maximum-flow problem".

Labels rise in steps of 1, which alone takes quadratic time on a long, thin graph. So each round
starts from single nodes with exact distances as labels, and has a limited amount of work.

With a `sign` of -1, supply and demand change places and all arcs are reversed, so demand travels.
"""

import numpy as np
from numpy.typing import NDArray

from tempodense.kernels.adjacency import CACHED_NODES, arc_offsets
from tempodense.kernels.arrays import Longs, Mask, Nodes, Stop
from tempodense.kernels.compile import borrowing_kernel, kernel
from tempodense.kernels.prefetch import AHEAD, prefetch
from tempodense.kernels.stop import must_stop

Network = tuple[Longs, Nodes, Nodes, Longs]  # start, head, twin, capacity

# A forest has a row for each node, so that one cache line serves a visit.
Forest = NDArray[np.int32]
LABEL, TO_PARENT, SCANNED, NEXT_ROOT = range(4)
# For each label: how many nodes have it, and the two ends of its queue of roots with supply.
Queues = NDArray[np.int32]
COUNT, FIRST, LAST = range(3)
NONE = -1

# These were tuned on meshes, trees, and geometric and random graphs, and affect only the speed.
MAX_RISE = 8  # a root whose label has risen by this much waits for the next round
MAX_WALK = 32  # arcs that supply follows at once; then it waits for the supply that is behind it
PASSES_PER_ROUND = 6  # a round's work, in passes over the network
WORK_PER_POLL = 1 << 16


@kernel
def flow_network(nodes: int, src: Nodes, dst: Nodes, forward: Longs, backward: Longs) -> Network:
    """Build a residual network from edges with a capacity in each direction, in O(n + m)."""
    start = arc_offsets(nodes, src, dst)
    free = start.copy()
    head, twin = np.empty(2 * len(src), np.int32), np.empty(2 * len(src), np.int32)
    capacity = np.empty(2 * len(src), np.int64)
    for edge in range(len(src)):
        if nodes > CACHED_NODES and edge + AHEAD < len(src):
            soon = free[dst[edge + AHEAD // 2]]
            prefetch(free, dst[edge + AHEAD])
            prefetch(head, soon)
            prefetch(twin, soon)
            prefetch(capacity, soon)
        out, back = free[src[edge]], free[dst[edge]]
        head[out], twin[out], capacity[out] = dst[edge], back, forward[edge]
        head[back], twin[back], capacity[back] = src[edge], out, backward[edge]
        free[src[edge]] += 1
        free[dst[edge]] += 1
    return start, head, twin, capacity


@kernel
def route_excess(network: Network, excess: Longs, stop: Stop) -> tuple[Mask, bool]:
    """Push a maximum flow from positive to negative `excess`, updating it and the capacities.

    Returns the largest source side of a minimum cut, and whether the flow finished. If `stop` ended
    it first, the mask means nothing.

    Where far fewer nodes have demand than supply, the demand travels, since it then finds supply
    all along its way. On a mesh, whose inner nodes each have a little supply for the border, that
    is five times as fast.
    """
    nodes, supplies, demands = len(excess), 0, 0
    distance, queue = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    forest, queues = np.empty((nodes, 4), np.int32), np.empty((nodes + 1, 3), np.int32)
    source_side = np.empty(nodes, np.bool_)
    _clear_leaves(network, excess, queue)
    for node in range(nodes):
        supplies += excess[node] > 0
        demands += excess[node] < 0
    sign = -1 if supplies > 2 * demands else 1
    while True:
        if _find_distances(network, excess, sign, distance, queue):
            if must_stop(stop):
                return source_side, False
            _run_round(network, excess, sign, distance, forest, queues, stop)
        elif sign < 0:
            sign = 1  # nothing can move, but the cut needs the distances to the true demand
        else:
            break
    for node in range(nodes):
        source_side[node] = distance[node] == nodes
    return source_side, True


@borrowing_kernel
def _clear_leaves(network: Network, excess: Longs, degree: Nodes) -> None:
    """Take off leaves while there are any, passing on what the last arc allows of either sign.

    On a forest this is a maximum flow, in O(n): a path from supply to demand would have to start or
    end with such an arc, which is full.
    """
    start, head, twin, capacity = network
    for node in range(len(excess)):
        degree[node] = start[node + 1] - start[node]
    for first in range(len(excess)):
        node = first
        while degree[node] == 1:
            arc = start[node]
            while degree[head[arc]] == 0:
                arc += 1
            amount = max(min(excess[node], capacity[arc]), -capacity[twin[arc]])
            _push(network, excess, node, arc, amount)
            degree[node], node = 0, head[arc]
            degree[node] -= 1


@borrowing_kernel
def _find_distances(
    network: Network, excess: Longs, sign: int, distance: Nodes, queue: Nodes
) -> bool:
    """Write each node's residual distance to demand, or n. Return whether any supply can move."""
    (start, head, twin, capacity), nodes, end = network, len(excess), 0
    for node in range(nodes):
        distance[node] = nodes
        if sign * excess[node] < 0:
            distance[node], queue[end] = 0, node
            end += 1
    front, demands = 0, end
    while front < end < nodes:
        if nodes > CACHED_NODES and front + 16 < end:  # each step uses what the last one fetched
            prefetch(start, queue[front + 16])
            prefetch(head, start[queue[front + 8]])
            prefetch(twin, start[queue[front + 8]])
            prefetch(capacity, start[queue[front + 8]])
            for arc in range(start[queue[front + 4]], start[queue[front + 4] + 1]):
                prefetch(distance, head[arc])
        node = queue[front]
        front += 1
        for arc in range(start[node], start[node + 1]):
            other = np.uint32(head[arc])
            if distance[other] == nodes and capacity[twin[arc] if sign > 0 else arc] > 0:
                distance[other], queue[end] = distance[node] + 1, other
                end += 1
    while end > demands and excess[queue[end - 1]] == 0:
        end -= 1
    return end > demands


@borrowing_kernel
def _run_round(
    network: Network,
    excess: Longs,
    sign: int,
    distance: Nodes,
    forest: Forest,
    queues: Queues,
    stop: Stop,
) -> None:
    """Move supply from the root with the highest label, again and again, in O(n + m) in all."""
    nodes, highest = len(excess), 0
    for label in range(nodes + 1):
        queues[label, COUNT], queues[label, FIRST] = 0, NONE
    for node in range(nodes):
        forest[node, LABEL] = distance[node]
        forest[node, TO_PARENT], forest[node, SCANNED] = NONE, 0
        queues[distance[node], COUNT] += 1
        if sign * excess[node] > 0 and distance[node] < nodes:
            _enqueue(forest, queues, node)
            highest = max(highest, distance[node])

    work, next_poll = 0, WORK_PER_POLL
    while highest >= 0 and work < PASSES_PER_ROUND * (len(network[1]) + 4 * nodes):
        root = queues[highest, FIRST]
        if root == NONE:
            highest -= 1
            continue
        queues[highest, FIRST] = forest[root, NEXT_ROOT]
        if nodes > CACHED_NODES and queues[highest, FIRST] != NONE:
            _prefetch_neighbours(network, excess, forest, queues[highest, FIRST])
        is_cut_off = highest > 0 and queues[highest - 1, COUNT] == 0
        if is_cut_off or highest >= min(distance[root] + MAX_RISE, nodes):
            continue
        node, arc, scanned = _find_way_down(network, sign, forest, queues, root)
        if arc == NONE:
            _enqueue(forest, queues, root)
            highest += 1
        else:
            work += _hang_and_push(network, excess, sign, forest, queues, node, arc)
        work += scanned
        if work > next_poll:
            if must_stop(stop):
                return
            next_poll = work + WORK_PER_POLL


@borrowing_kernel
def _prefetch_neighbours(network: Network, excess: Longs, forest: Forest, node: int) -> None:
    start, head, _, _ = network
    for arc in range(start[node], min(start[node + 1], start[node] + 16)):
        prefetch(forest, 4 * np.int64(head[arc]))
        prefetch(excess, head[arc])


@borrowing_kernel
def _find_way_down(
    network: Network, sign: int, forest: Forest, queues: Queues, root: int
) -> tuple[int, int, int]:
    """Search the nodes of a tree that have its root's label for a residual arc to the label below.

    Returns that node, the arc or NONE, and the work done. A node with no such arc is raised by 1,
    after its children. `SCANNED` counts through a node's arcs twice: for a way down, and then for
    children. It resumes there until the node is raised.
    """
    start, head, twin, capacity = network
    node, label, work = root, forest[root, LABEL], 0
    while True:
        first, end = start[node], start[node + 1]
        arc = first + forest[node, SCANNED]
        while arc < end:
            is_lower = forest[np.uint32(head[arc]), LABEL] == label - 1
            if is_lower and capacity[arc if sign > 0 else twin[arc]] > 0:
                work += arc - first - forest[node, SCANNED]
                forest[node, SCANNED] = arc - first
                return node, arc, work
            arc += 1
        arc -= end - first
        while arc < end:
            other = np.uint32(head[arc])
            if forest[other, LABEL] == label and forest[other, TO_PARENT] == twin[arc]:
                break
            arc += 1
        scanned = end - first + arc - first
        work += 1 + scanned - forest[node, SCANNED]
        if arc < end:
            forest[node, SCANNED], node = scanned, head[arc]
            continue
        forest[node, LABEL], forest[node, SCANNED] = label + 1, 0
        queues[label, COUNT] -= 1
        queues[label + 1, COUNT] += 1
        if node == root:
            return node, NONE, work
        node = head[forest[node, TO_PARENT]]


@borrowing_kernel
def _hang_and_push(
    network: Network, excess: Longs, sign: int, forest: Forest, queues: Queues, node: int, arc: int
) -> int:
    """Hang the tree of `node` from its `arc`, and push the old root's supply towards the new root.

    A node that is left with supply becomes a root. Returns the work done.
    """
    (start, head, twin, capacity), turned = network, 0
    while forest[node, TO_PARENT] != NONE:
        old, forest[node, TO_PARENT] = forest[node, TO_PARENT], arc
        as_child = (start[node + 1] - start[node]) + (old - start[node])
        forest[node, SCANNED] = min(forest[node, SCANNED], as_child)
        node, arc, turned = head[old], twin[old], turned + 1
    forest[node, TO_PARENT] = arc
    pushes = 0
    while pushes < MAX_WALK and forest[node, TO_PARENT] != NONE:
        arc = forest[node, TO_PARENT]
        parent, pushes = head[arc], pushes + 1
        had_supply = sign * excess[parent] > 0
        amount = min(sign * excess[node], capacity[arc if sign > 0 else twin[arc]])
        _push(network, excess, node, arc, sign * amount)
        if excess[node]:
            forest[node, TO_PARENT] = NONE
            _enqueue(forest, queues, node)
        if had_supply or sign * excess[parent] <= 0:
            return turned + pushes
        node = parent
    forest[node, TO_PARENT] = NONE
    _enqueue(forest, queues, node)
    return turned + pushes


@borrowing_kernel
def _push(network: Network, excess: Longs, node: int, arc: int, amount: int) -> None:
    _, head, twin, capacity = network
    capacity[arc] -= amount
    capacity[twin[arc]] += amount
    excess[node] -= amount
    excess[head[arc]] += amount


@borrowing_kernel
def _enqueue(forest: Forest, queues: Queues, root: int) -> None:
    label = forest[root, LABEL]
    if queues[label, FIRST] == NONE:
        queues[label, FIRST] = root
    else:
        forest[queues[label, LAST], NEXT_ROOT] = root
    queues[label, LAST], forest[root, NEXT_ROOT] = root, NONE
