"""FindBFF-G: remove the node that leaves the highest objective.

Semertzidis, Pitoura, Terzi and Tsaparas, "Finding lasting dense subgraphs". The paper leaves ties
open. Here they go to the node that FindBFF-A would remove first.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.history import History, Objective
from tempodense.kernels.history_peeling import order_by_average_degree
from tempodense.kernels.lasting.degrees import count_in

STEPS_BETWEEN_STOPS = 64


def greedy_order(history: History, objective: Objective, stop: Callable[[], bool] = bool) -> Nodes:
    """The order of removal; after `stop()` the rest follow FindBFF-A. O(n²τ + nM) at worst."""
    order = order_by_average_degree(history)
    if objective == "aa":  # the node of least average degree leaves the most edges
        return order
    slots = history.slots
    degree = np.diff(slots.start)
    edges = np.bincount(history.edges.layer, minlength=history.snapshots)
    present = np.bincount(slots.snapshot, minlength=history.snapshots)
    witness = slots.first[:-1].copy()
    for done in range(0, history.nodes - 2, STEPS_BETWEEN_STOPS):
        if stop():
            break
        steps = min(STEPS_BETWEEN_STOPS, history.nodes - 2 - done)
        if objective == "ma":
            _peel_for_edges(*slots, degree, edges, witness, order[done:], steps)
        else:
            _peel_for_degrees(*slots, degree, present, objective == "mm", order[done:], steps)
    return order


@kernel
def _move_up(order: Nodes, position: int, step: int) -> int:
    node = order[position]
    for later in range(position, step, -1):
        order[later] = order[later - 1]
    order[step] = node
    return np.int64(node)  # type: ignore[return-value]


@kernel
def _peel_for_edges(
    first: Longs,
    node_of: Nodes,
    snapshot: Nodes,
    start: Longs,
    head: Nodes,
    degree: Longs,
    edges: Longs,
    witness: Longs,
    order: Nodes,
    steps: int,
) -> None:
    """Leave the most edges in the poorest snapshot.

    A node's `witness` is the slot that ruled it out last. It mostly does so again, in O(1).
    """
    for step in range(steps):
        ceiling = edges[0]
        for count in edges:
            ceiling = min(ceiling, count)
        best, chosen = -1, step
        for position in range(step, len(order)):
            node = order[position]
            slot, left = witness[node], ceiling
            if slot < first[node + 1] and edges[snapshot[slot]] - degree[slot] <= best:
                continue
            for slot in range(first[node], first[node + 1]):
                if edges[snapshot[slot]] - degree[slot] < left:
                    left, witness[node] = edges[snapshot[slot]] - degree[slot], slot
            if left > best:
                best, chosen = left, position
                if best == ceiling:
                    break
        gone = _move_up(order, chosen, step)
        for slot in range(first[gone], first[gone + 1]):
            edges[snapshot[slot]] -= degree[slot]
        count_in(first, start, head, degree, gone, np.int64(-1))  # type: ignore[arg-type]


@kernel
def _peel_for_degrees(
    first: Longs,
    node_of: Nodes,
    snapshot: Nodes,
    start: Longs,
    head: Nodes,
    degree: Longs,
    present: Longs,
    over_time_least: bool,
    order: Nodes,
    steps: int,
) -> None:
    """Leave the highest least degrees. `present` counts each snapshot's slots that are left."""
    snapshots, alive = len(present), np.zeros(len(first), np.int64)
    for node in order:
        alive[node] = 1
    least, second = np.empty(snapshots, np.int64), np.empty(snapshots, np.int64)
    after = np.empty(snapshots, np.int64)
    for step in range(steps):
        size = len(order) - step
        _two_least(first, snapshot, degree, order[step:], least, second)
        lost = 0  # snapshots in which two nodes are isolated, so that one stays so
        for t in range(snapshots):
            lost += size - present[t] + (least[t] == 0) + (second[t] == 0) >= 2
        tied = lost == snapshots or (over_time_least and lost > 0)
        best, chosen = -1, step
        for position in range(step, step if tied else len(order)):
            node = order[position]
            for t in range(snapshots):
                after[t] = least[t] if size - present[t] <= 1 else 0
            for slot in range(first[node], first[node + 1]):
                t = snapshot[slot]
                rest = second[t] if degree[slot] == least[t] else least[t]
                after[t] = rest if present[t] == size else 0
                for arc in range(start[slot], start[slot + 1] if after[t] else 0):
                    if alive[node_of[head[arc]]]:
                        after[t] = min(after[t], degree[head[arc]] - 1)
            value = after[0]
            for t in range(1, snapshots):
                value = min(value, after[t]) if over_time_least else value + after[t]
            if value > best:
                best, chosen = value, position
        gone = _move_up(order, chosen, step)
        alive[gone] = 0
        for slot in range(first[gone], first[gone + 1]):
            present[snapshot[slot]] -= 1
        count_in(first, start, head, degree, gone, np.int64(-1))  # type: ignore[arg-type]


@kernel
def _two_least(
    first: Longs, snapshot: Nodes, degree: Longs, members: Nodes, least: Longs, second: Longs
) -> None:
    for t in range(len(least)):
        least[t] = second[t] = len(members)
    for node in members:
        for slot in range(first[node], first[node + 1]):
            t = snapshot[slot]
            second[t] = min(second[t], max(least[t], degree[slot]))
            least[t] = min(least[t], degree[slot])
