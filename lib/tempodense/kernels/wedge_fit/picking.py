"""Simulate the wedge-picking model of `models/wedge.py`. A geometric draw skips the idle steps.

All adjacency lists lie in one `pool`, where a full list moves to a place twice its size. A Fenwick
`tree` over the number of wedges centred at each node picks a uniform wedge in O(log n).
"""

import math

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Matrix, Nodes
from tempodense.kernels.compile import kernel

START, DEGREE, CAPACITY = 0, 1, 2  # columns of `rows`. The last row's START is the free space.
PATIENCE = 5_000_000  # failed tries in a row, after which the graph counts as saturated
LAST_STEP = 2.0**61  # keeps step numbers within 64 bits


@kernel
def _add_wedges(tree: Longs, node: int, amount: int) -> None:
    tree[0] += amount  # the total
    index = node + 1
    while index < len(tree):
        tree[index] += amount
        index += index & -index


@kernel
def _pick_wedge(tree: Longs, rows: Longs, pool: Nodes) -> tuple[int, int]:
    """Draw a wedge uniformly, and return its two ends."""
    target, centre, stride = np.random.randint(0, tree[0]), 0, 1 << int(np.log2(len(tree)))
    while stride:
        if centre + stride < len(tree) and tree[centre + stride] <= target:
            centre += stride
            target -= tree[centre]
        stride >>= 1
    one, other = _draw_pair(rows[centre, DEGREE])
    return int(pool[rows[centre, START] + one]), int(pool[rows[centre, START] + other])


@kernel
def _draw_pair(count: int) -> tuple[int, int]:
    one = np.random.randint(0, count)
    return one, (one + np.random.randint(1, count)) % count


@kernel
def _place(rows: Longs, pool: Nodes, node: int, other: int) -> int:
    """Return the index in `pool` of the arc from `node` to `other`, or -1 if there is none."""
    for place in range(rows[node, START], rows[node, START] + rows[node, DEGREE]):
        if pool[place] == other:
            return place
    return -1


@kernel
def _link(tree: Longs, rows: Longs, pool: Nodes, u: int, v: int) -> None:
    for node, other in ((u, v), (v, u)):
        degree = rows[node, DEGREE]
        if degree == rows[node, CAPACITY]:
            for index in range(degree):
                pool[rows[-1, START] + index] = pool[rows[node, START] + index]
            rows[node, START], rows[node, CAPACITY] = rows[-1, START], max(2 * degree, 1)
            rows[-1, START] += rows[node, CAPACITY]
        pool[rows[node, START] + degree], rows[node, DEGREE] = other, degree + 1
        _add_wedges(tree, node, degree)


@kernel
def _unlink(tree: Longs, rows: Longs, pool: Nodes, u: int, v: int) -> None:
    for node, other in ((u, v), (v, u)):
        pool[_place(rows, pool, node, other)] = pool[rows[node, START] + rows[node, DEGREE] - 1]
        rows[node, DEGREE] -= 1
        _add_wedges(tree, node, -rows[node, DEGREE])


@kernel
def pick_wedges(
    nodes: int, start: Matrix[Longs], chances: Floats, changes: int, seed: int
) -> Longs:
    """Return `changes` rows of (u, v, step, is removal), or fewer if the graph stops changing.

    `start` has a row for each edge, and `chances` is (p, q, r). A try is O(log n + lower degree).
    """
    np.random.seed(seed)
    tree, rows = np.zeros(nodes + 1, np.int64), np.zeros((nodes + 1, 3), np.int64)
    pool = np.empty(8 * (len(start) + changes), np.int32)
    live, edges = np.empty((len(start) + changes, 2), np.int64), len(start)
    for edge in range(edges):
        live[edge, 0], live[edge, 1] = u, v = start[edge, 0], start[edge, 1]
        _link(tree, rows, pool, u, v)

    log, done, step, failed = np.empty((changes, 4), np.int64), 0, 0, 0
    while done < changes and failed < PATIENCE:
        density = edges / (nodes * (nodes - 1) / 2)
        closing, removing = chances[0] / 2 if tree[0] else 0.0, chances[1] / 2 * density
        firing = closing + removing + chances[2] / 2
        if firing * (LAST_STEP - step) < 50:
            break
        idle = int(math.log1p(-np.random.random()) / math.log1p(-firing)) if firing < 1 else 0
        step += 1 + idle
        rule = np.random.random() * firing
        if rule < removing:
            edge, edges = np.random.randint(0, edges), edges - 1
            u, v = live[edge, 0], live[edge, 1]
            live[edge, 0], live[edge, 1] = live[edges, 0], live[edges, 1]
            _unlink(tree, rows, pool, u, v)
        else:
            u, v = _pick_wedge(tree, rows, pool) if rule < removing + closing else _draw_pair(nodes)
            if rows[u, DEGREE] > rows[v, DEGREE]:
                u, v = v, u
            if _place(rows, pool, u, v) >= 0:
                failed += 1
                continue
            live[edges, 0], live[edges, 1], edges = u, v, edges + 1
            _link(tree, rows, pool, u, v)
        log[done, 0], log[done, 1], log[done, 2], log[done, 3] = u, v, step, rule < removing
        done, failed = done + 1, 0
    return log[:done]
