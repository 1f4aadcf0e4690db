"""Dense sets of limited size in one graph: greedy growth, tabu search, and branch and bound."""

import numpy as np

from tempodense.kernels.arrays import Cube, Floats, Longs, Mask, Nodes, Stop
from tempodense.kernels.compile import kernel
from tempodense.kernels.primitives import random_below
from tempodense.kernels.stop import must_stop

Arcs = tuple[Longs, Nodes, Longs]  # a CSR: start, head, weight
Plan = tuple[int, int, int, int]  # min_size, max_size, steps, random seed
OPEN, IN, OUT = range(3)  # a node in branch and bound: undecided, chosen or excluded


@kernel
def _add_to_neighbours(arcs: Arcs, node: int, sign: float, degree: Floats) -> None:
    start, head, weight = arcs
    for arc in range(start[node], start[node + 1]):
        degree[np.uint32(head[arc])] += sign * weight[arc]


@kernel
def tabu_search(
    arcs: Arcs, bonus: Floats, forced: Mask, members: Mask, plan: Plan, stop: Stop
) -> float:
    """Set `members` to the best set met, by density + Σ bonus. Return its value, or −1 if none.

    Each step, in O(n), adds or drops the best node that has not moved lately. The size may pass a
    limit by one, so that two steps make a swap. A start that is too small first grows greedily.
    """
    min_size, max_size, steps, seed = plan
    np.random.seed(seed)
    nodes, inside = len(members), members.copy()
    degree, free_at = np.zeros(nodes), np.zeros(nodes, np.int64)
    tie, size, weight, earned, best = np.random.random(nodes) * 1e-6, 0, 0.0, 0.0, -1.0
    for node in range(nodes):
        if inside[node]:
            size, weight, earned = size + 1, weight + degree[node], earned + bonus[node]
            _add_to_neighbours(arcs, node, 1.0, degree)
    for step in range(steps):
        if min_size <= size <= max_size and weight / size + earned > best:
            best = weight / size + earned
            for node in range(nodes):
                members[node] = inside[node]
        if step % 32 == 0 and must_stop(stop):
            break
        joins = leaves = -1
        highest, lowest = -np.inf, np.inf
        for node in range(nodes):
            if free_at[node] <= step and not inside[node]:
                gain = degree[node] + (size + 1) * bonus[node] + tie[node]
                if gain > highest:
                    joins, highest = node, gain
            elif free_at[node] <= step and not forced[node]:
                loss = degree[node] + (size - 1) * bonus[node] + tie[node]
                if loss < lowest:
                    leaves, lowest = node, loss
        may_join = joins >= 0 and size <= max_size
        may_leave = leaves >= 0 and size >= max(min_size, 2)
        if may_join and may_leave:
            may_join = (weight + highest) / (size + 1) >= (weight - lowest) / (size - 1)
        if may_join or may_leave:
            node, sign = (joins, 1.0) if may_join else (leaves, -1.0)
            inside[node], size = may_join, size + int(sign)
            weight, earned = weight + sign * degree[node], earned + sign * bonus[node]
            _add_to_neighbours(arcs, node, sign, degree)
            pause = min(size, 12) if may_join else min(nodes - size, 30)
            free_at[node], tie[node] = step + 2 + random_below(pause + 1), np.random.random() * 1e-6
    return best


@kernel
def heaviest_of_size(
    matrix: Cube[Longs], forced: Mask, size: int, above: int, work: int, members: Mask, stop: Stop
) -> tuple[int, int, int]:
    """Search by branch and bound for `size` nodes that weigh more than `above`, within `work`.

    `matrix[0]` has the edge weights, and `matrix[1, v, r]` the sum of node v's r heaviest edges. An
    undecided node adds at most its weight to the chosen ones, and half of that to as many others as
    are missing. Returns the best weight, whose set is then in `members`, a bound, and the work
    left.
    """
    nodes, weights, heaviest = len(forced), matrix[0], matrix[1]
    state, trail = np.zeros(nodes, np.int8), np.empty(nodes, np.int64)
    to_chosen, to_open = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    for node in range(nodes):
        for other in range(nodes):
            to_open[node] += weights[node, other]
    weight = depth = steps = 0
    missing, first_bound, score = size, -1, np.empty(nodes, np.int64)
    for node in range(nodes):
        if forced[node]:
            weight, missing, state[node] = weight + to_chosen[node], missing - 1, IN
            _add_row(weights[node], 1, -1, to_chosen, to_open)
    while steps == 0 or (work > 0 and not (steps % 16 == 1 and must_stop(stop))):
        work, steps = work - nodes * (missing + 3), steps + 1
        for node in range(nodes):
            more = min(to_open[node], heaviest[node, max(missing - 1, 0)])
            score[node] = 2 * to_chosen[node] + more if state[node] == OPEN else -1
        twice, branch = 2 * weight, np.argmax(score)
        for _ in range(missing):
            top = np.argmax(score)
            twice, score[top] = twice + score[top] if min(score[top], twice) >= 0 else -2, -1
        first_bound = twice // 2 if first_bound < 0 else first_bound
        if twice // 2 > above and missing == 0:
            above = weight
            for node in range(nodes):
                members[node] = state[node] == IN
        if twice // 2 > above:
            weight, missing, state[branch] = weight + to_chosen[branch], missing - 1, IN
            _add_row(weights[branch], 1, -1, to_chosen, to_open)
            trail[depth], depth = branch, depth + 1
            continue
        while depth and state[trail[depth - 1]] == OUT:
            depth -= 1
            state[trail[depth]] = OPEN
            _add_row(weights[trail[depth]], 0, 1, to_chosen, to_open)
        if not depth:
            return above, above, work
        node = trail[depth - 1]
        _add_row(weights[node], -1, 0, to_chosen, to_open)
        weight, missing, state[node] = weight - to_chosen[node], missing + 1, OUT
    return above, max(first_bound, above), work


@kernel
def _add_row(row: Longs, chosen: int, opened: int, to_chosen: Longs, to_open: Longs) -> None:
    for node in range(len(row)):
        to_chosen[node] += chosen * row[node]
        to_open[node] += opened * row[node]
