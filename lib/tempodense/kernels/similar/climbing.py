"""Two greedy ways to raise the densities: HARD's single changes, and growing a common core."""

import numpy as np

from tempodense.kernels.arrays import Longs
from tempodense.kernels.compile import kernel
from tempodense.kernels.similar.sets import Sets, density_gain, flip, stays_similar


@kernel
def hard_pass(sets: Sets, order: Longs, alpha: float) -> int:
    """One iteration of HARD (Algorithm 1), with nodes in `order`. Returns the changes made."""
    changes = 0
    for snapshot in range(len(sets.size)):
        for node in order:
            step = -1 if sets.member[node, snapshot] else 1
            size, degree = sets.size[snapshot], sets.degree[snapshot, node]
            if size + step == 0 or density_gain(sets.edges[snapshot], size, degree, step) <= 0:
                continue
            if stays_similar(sets, snapshot, node, step, alpha):
                flip(sets, snapshot, node)
                changes += 1
    return changes


@kernel
def grow(sets: Sets, extras: int) -> None:
    """Add up to `extras` nodes to each set: the densest start of a greedy sequence.

    The next node has the most neighbours in the set, and then in the snapshot. O(extras · edges).
    """
    nodes = len(sets.member)
    added = np.empty(extras, np.int64)
    for snapshot in range(len(sets.size)):
        row = snapshot * nodes
        best, kept, count = sets.edges[snapshot] / sets.size[snapshot], 0, 0
        while count < extras:
            top = 0
            for node in sets.head[sets.start[row] : sets.start[row + nodes]]:
                rank = sets.degree[snapshot, node] * nodes
                rank += sets.start[row + node + 1] - sets.start[row + node]
                if rank > top and not sets.member[node, snapshot]:
                    top, added[count] = rank, node
            if top == 0:
                break
            flip(sets, snapshot, added[count])
            count += 1
            if sets.edges[snapshot] / sets.size[snapshot] > best:
                best, kept = sets.edges[snapshot] / sets.size[snapshot], count
        for surplus in added[kept:count]:
            flip(sets, snapshot, surplus)
