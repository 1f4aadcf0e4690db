"""Primal-dual steps on the linear relaxation of `jaccard` (Chambolle and Pock's method).

In the primal, each snapshot spreads a mass of 1 over the nodes: x[node, snapshot]. The dual splits
each edge between its ends, and a node's reward for a pair of snapshots between those two. A clique
is a set of snapshots that are all partners. Its splits need only one number for each snapshot.
"""

from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Matrix, Nodes, Stop
from tempodense.kernels.compile import borrowing_kernel, kernel
from tempodense.kernels.stop import must_stop


class Program(NamedTuple):
    """The linear program and its current solution.

    A cell is node · snapshots + snapshot. An entry is one snapshot of one clique.
    """

    src: Longs  # the cells of each edge
    dst: Longs
    weight: Floats
    cliques: Longs  # where the entries of each clique start
    snapshot: Longs  # of each entry
    x: Matrix[Floats]  # [node, snapshot]
    ahead: Matrix[Floats]  # x, plus its last change
    step: Matrix[Floats]  # the length of a step of x
    cut: Floats  # [snapshot]: what the last projection subtracted
    at_src: Floats  # the fraction of each edge that its `src` holds
    pairs: Matrix[Floats]  # [node, entry]: how many pairs' rewards the entry holds
    order: Matrix[Nodes]  # [node, entry]: each clique's entries as they were last sorted
    load: Matrix[Floats]  # [node, snapshot]: from edges
    held: Matrix[Floats]  # [node, snapshot]: the sum of `pairs`


@kernel
def take_steps(
    lp: Program, reward: float, scale: float, pace: float, steps: int, stop: Stop
) -> None:
    """Advance `lp` by `steps`, each about O(edges + nodes · entries). Its dual always stays valid.

    The dual steps have the length 1 ÷ (2 · `scale`) for edges, and `pace` ÷ `scale` for rewards.
    """
    nodes, snapshots = lp.x.shape
    ahead, load = lp.ahead.reshape(-1), lp.load.reshape(-1)
    wanted, sums, sizes = np.empty(snapshots), np.empty(snapshots), np.empty(snapshots, np.int64)
    is_active, moved = np.ones(nodes, np.bool_), np.empty((nodes, snapshots))
    for _ in range(steps):
        for edge in range(len(lp.src)):
            before = lp.at_src[edge]
            pull = (ahead[lp.src[edge]] - ahead[lp.dst[edge]]) / (2 * scale)
            now = min(max(before - pull, 0.0), 1.0)
            lp.at_src[edge] = now
            load[lp.src[edge]] += (now - before) * lp.weight[edge]
            load[lp.dst[edge]] -= (now - before) * lp.weight[edge]
        for node in range(nodes):
            if node % 256 == 0 and must_stop(stop):
                return
            for clique in range(len(lp.cliques) - 1 if is_active[node] else 0):
                _split_rewards(lp, node, clique, pace / scale, wanted, sums, sizes)
            for t in range(snapshots):
                scaled = lp.x[node, t] / lp.step[node, t]
                moved[node, t] = scaled + lp.load[node, t] + reward * lp.held[node, t]
        _onto_simplices(lp, moved, is_active, wanted, sums)


@borrowing_kernel
def _split_rewards(
    lp: Program, node: int, clique: int, pace: float, wanted: Floats, sums: Floats, sizes: Longs
) -> None:
    """Take a dual step on how the snapshots of a clique split the rewards of `node`.

    Valid splits among m snapshots form the permutahedron of 0…m − 1. Projecting onto it takes a
    sort and an isotonic regression, for which the last three arguments are scratch space.
    """
    first, count = lp.cliques[clique], lp.cliques[clique + 1] - lp.cliques[clique]
    for place in range(count):  # the last order is nearly right, which suits an insertion sort
        entry = lp.order[node, first + place]
        value, at = lp.pairs[node, entry] - pace * lp.ahead[node, lp.snapshot[entry]], place
        while at and wanted[at - 1] > value:
            wanted[at], lp.order[node, first + at] = wanted[at - 1], lp.order[node, first + at - 1]
            at -= 1
        wanted[at], lp.order[node, first + at] = value, entry
    pools = 0
    for place in range(count):
        sums[pools], sizes[pools] = wanted[place] - place, 1
        while pools and sums[pools - 1] * sizes[pools] >= sums[pools] * sizes[pools - 1]:
            pools -= 1
            sums[pools] += sums[pools + 1]
            sizes[pools] += sizes[pools + 1]
        pools += 1
    place = 0
    for pool in range(pools):
        for _ in range(sizes[pool]):
            entry, now = lp.order[node, first + place], wanted[place] - sums[pool] / sizes[pool]
            lp.held[node, lp.snapshot[entry]] += now - lp.pairs[node, entry]
            lp.pairs[node, entry] = now
            place += 1


@borrowing_kernel
def _onto_simplices(
    lp: Program, moved: Floats, is_active: np.ndarray, total: Floats, slope: Floats
) -> None:
    """Project x so that each snapshot sums to about 1, with `cut` found by Newton's method."""
    nodes, snapshots = lp.x.shape
    for _ in range(50):
        for t in range(snapshots):
            total[t] = slope[t] = 0.0
        for node in range(nodes):
            for t in range(snapshots):
                step = lp.step[node, t] if moved[node, t] > lp.cut[t] else 0.0
                total[t] += step * (moved[node, t] - lp.cut[t])
                slope[t] += step
        is_done = True
        for t in range(snapshots):
            is_done &= abs(total[t] - 1) < 0.02
            lp.cut[t] += (total[t] - 1) / slope[t] if slope[t] else -1 - abs(lp.cut[t])
        if is_done:
            break
    for node in range(nodes):
        active = False
        for t in range(snapshots):
            now = lp.step[node, t] * max(moved[node, t] - lp.cut[t], 0.0)
            lp.ahead[node, t], lp.x[node, t] = 2 * now - lp.x[node, t], now
            active |= lp.ahead[node, t] != 0
        is_active[node] = active
