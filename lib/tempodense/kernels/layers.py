"""Keep a 2(1 + ε)² approximation of the densest subgraph while edges come and go.

Epasto, Lattanzi and Sozio, "Efficient densest subgraph computation in evolving graphs".

Every node has a level, and at most `limit` neighbours on its level or above. Giving each edge to
its lower end shows that no set is denser than that. A node that exceeds the limit climbs; if one
climbs log n / ε levels, a denser set exists, and the layers are rebuilt. They are also rebuilt when
deletions have thinned the best set too far. A rebuild sets the limit to 2(1 + ε)^1.5 times the best
density, which leaves slack in both directions. Insertions cost O(log² n / ε²) amortised.
"""

import math
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Matrix, Nodes, Stop
from tempodense.kernels.compile import kernel
from tempodense.kernels.stop import must_stop

# Entries of `Layers.totals`. INSIDE ÷ SIZE is the best set's density, and BOUND bounds any set's.
INSIDE, SIZE, BOUND, LIMIT, TOP, WAITING, REBUILDS = range(7)
ENDLESS = 1 << 30  # above any bound, and any number of changes at once


class Layers(NamedTuple):
    """The state of Epasto's algorithm, on a graph whose edges come from a fixed list of pairs."""

    epsilon: float
    src: Nodes
    dst: Nodes
    start: Longs  # node v's present edges are arcs[start[v]:start[v] + degree[v]]
    copies: Nodes  # how often each pair is present; it is an edge while that is above 0
    arcs: Matrix[Nodes]  # rows of (neighbour, arc number), where pair p has the arcs 2p and 2p + 1
    slot: Longs  # the row of each present arc
    degree: Nodes
    level: Nodes
    above: Nodes  # neighbours on the node's own level or higher
    members: Mask  # the best set
    waiting: Nodes  # a stack of the nodes that may exceed the limit
    is_waiting: Mask
    per_level: Nodes  # scratch, one entry a level, all 0 between calls
    totals: Longs


@kernel
def new_layers(src: Nodes, dst: Nodes, start: Longs, epsilon: float) -> Layers:
    """Return `Layers` with no edge yet. Pair p is (src[p], dst[p]); `start` is `arc_offsets`."""
    nodes = len(start) - 1
    return Layers(
        epsilon,
        src,
        dst,
        start,
        np.zeros(len(src), np.int32),
        np.empty((2 * len(src), 2), np.int32),
        np.empty(2 * len(src), np.int64),
        np.zeros(nodes, np.int32),
        np.zeros(nodes, np.int32),
        np.zeros(nodes, np.int32),
        np.zeros(nodes, np.bool_),
        np.empty(nodes, np.int32),
        np.zeros(nodes, np.bool_),
        np.zeros(2 * _height(nodes, epsilon) + 2, np.int32),
        np.zeros(REBUILDS + 1, np.int64),
    )


@kernel
def update(layers: Layers, pairs: Longs, removes: Mask, period: int, many: int, stop: Stop) -> None:
    """Insert or remove a copy of each of `pairs`. Settle after every `period`, and at the end.

    If at least `many` changes break the invariant, a rebuild in O(m) is cheaper than letting nodes
    climb. After `stop`, all remaining changes are made at once, and the layers are rebuilt.
    """
    end = 0
    while end < len(pairs):
        first, end = end, min(end + period, len(pairs))
        is_stopped = end >> 6 > first >> 6 and must_stop(stop)
        end = len(pairs) if is_stopped else end
        for step in range(first, end):
            if removes[step]:
                remove(layers, pairs[step])
            else:
                insert(layers, pairs[step])
        if layers.totals[WAITING] > 0 and (is_stopped or end - first >= many):
            layers.totals[WAITING], layers.totals[BOUND] = 0, ENDLESS  # so `settle` rebuilds
        settle(layers)
    settle(layers)


@kernel
def insert(layers: Layers, pair: int) -> None:
    """Add a copy of the edge `pair`, in O(1). The best set and bound are stale until `settle`."""
    layers.copies[pair] += 1
    if layers.copies[pair] > 1:
        return
    u, v = layers.src[pair], layers.dst[pair]
    layers.totals[INSIDE] += layers.members[u] and layers.members[v]
    for arc in range(2 * pair, 2 * pair + 2):
        row = layers.start[u] + layers.degree[u]
        layers.arcs[row, 0], layers.arcs[row, 1], layers.slot[arc] = v, arc, row
        layers.degree[u] += 1
        if layers.level[v] >= layers.level[u]:
            _gain(layers.above, layers.waiting, layers.is_waiting, layers.totals, u)
        u, v = v, u


@kernel
def remove(layers: Layers, pair: int) -> None:
    """Remove a copy of the edge `pair`, if any, in O(1). The best set is stale until `settle`."""
    if layers.copies[pair] == 0:
        return
    layers.copies[pair] -= 1
    if layers.copies[pair] > 0:
        return
    u, v = layers.src[pair], layers.dst[pair]
    layers.totals[INSIDE] -= layers.members[u] and layers.members[v]
    for arc in range(2 * pair, 2 * pair + 2):
        layers.degree[u] -= 1
        row, last = layers.slot[arc], layers.start[u] + layers.degree[u]
        layers.arcs[row, 0], layers.arcs[row, 1] = layers.arcs[last, 0], layers.arcs[last, 1]
        layers.slot[layers.arcs[row, 1]] = row
        layers.above[u] -= layers.level[v] >= layers.level[u]
        u, v = v, u


@kernel
def settle(layers: Layers) -> None:
    """Move nodes up or rebuild the layers, until the best set is within 2(1 + ε)² of the bound."""
    totals = layers.totals
    while totals[WAITING] > 0:
        totals[WAITING] -= 1
        node = layers.waiting[totals[WAITING]]
        layers.is_waiting[node] = False
        if not _climb(layers, node):
            _rebuild(layers)
    if 2 * (1 + layers.epsilon) ** 2 * totals[INSIDE] < totals[BOUND] * max(totals[SIZE], 1):
        _rebuild(layers)


@kernel
def _gain(above: Nodes, waiting: Nodes, is_waiting: Mask, totals: Longs, node: int) -> None:
    """Count one more neighbour at or above `node`'s level. Queue `node` if it exceeds the limit."""
    above[node] += 1
    if above[node] <= totals[LIMIT]:
        totals[BOUND] = max(totals[BOUND], above[node])
    elif not is_waiting[node]:
        waiting[totals[WAITING]], is_waiting[node] = node, True
        totals[WAITING] += 1


@kernel
def _climb(layers: Layers, node: int) -> bool:
    """Lift `node` until few enough neighbours are as high. Return False if it passes the top."""
    level, per_level, totals = layers.level, layers.per_level, layers.totals
    rows = range(layers.start[node], layers.start[node] + layers.degree[node])
    old = level[node]
    for row in rows:
        per_level[level[layers.arcs[row, 0]]] += 1
    while layers.above[node] > totals[LIMIT]:
        layers.above[node] -= per_level[level[node]]
        level[node] += 1
    totals[BOUND] = max(totals[BOUND], layers.above[node])
    for row in rows:
        other = layers.arcs[row, 0]
        per_level[level[other]] = 0
        if old < level[other] <= level[node]:
            _gain(layers.above, layers.waiting, layers.is_waiting, totals, other)
    return level[node] <= totals[TOP]


@kernel
def _height(nodes: int, epsilon: float) -> int:
    """Return how often `nodes` nodes can shrink by a factor of 1 + ε, which bounds the levels."""
    return int(min(math.log(nodes + 1) / math.log1p(epsilon), nodes)) + 1


@kernel
def _rebuild(layers: Layers) -> None:
    """Assign all levels anew by peeling in rounds, and update the best set. O(m + n / ε)."""
    level, above, totals, left = layers.level, layers.above, layers.totals, layers.waiting
    count = edges = 0
    for node in range(len(level)):
        level[node], above[node], layers.is_waiting[node] = 0, layers.degree[node], False
        if above[node] > 0:
            left[count] = node
            count += 1
            edges += above[node]
    edges //= 2
    totals[BOUND] = totals[LIMIT] = totals[WAITING] = 0
    totals[TOP] = _height(count, layers.epsilon)
    totals[REBUILDS] += 1
    rounds, densest = 0, -1
    while count > 0:
        if edges * max(totals[SIZE], 1) > totals[INSIDE] * count:
            totals[INSIDE], totals[SIZE], densest = edges, count, rounds
        limit = 2 * (1 + layers.epsilon) ** 1.5 * totals[INSIDE] / totals[SIZE]
        totals[LIMIT] = max(int(min(limit, ENDLESS)), 2 * totals[INSIDE] // totals[SIZE])
        count, edges = _peel_level(layers, count)
        rounds += 1
    totals[TOP] += rounds
    if densest >= 0:
        for node in range(len(level)):
            layers.members[node] = level[node] >= densest and layers.degree[node] > 0


@kernel
def _peel_level(layers: Layers, count: int) -> tuple[int, int]:
    """Lift the waiting nodes that exceed the degree limit. Return their node and edge counts."""
    level, above, left = layers.level, layers.above, layers.waiting
    kept = arcs = 0
    for position in range(count):
        node = left[position]
        if above[node] > layers.totals[LIMIT]:
            level[node] += 1
            left[position], left[kept] = left[kept], node
            kept += 1
    for position in range(kept, count):
        node = left[position]
        layers.totals[BOUND] = max(layers.totals[BOUND], above[node])
        for row in range(layers.start[node], layers.start[node] + layers.degree[node]):
            other = layers.arcs[row, 0]
            above[other] -= level[other] > level[node]
    for position in range(kept):
        arcs += above[left[position]]
    return kept, arcs // 2
