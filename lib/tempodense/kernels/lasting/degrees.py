"""The degrees of a history's slots towards a node set that changes."""

from __future__ import annotations

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.history import History
from tempodense.kernels.peeling import EXACT_ORDER, peel


@kernel
def count_in(first: Longs, start: Longs, head: Nodes, degree: Longs, node: int, sign: int) -> int:
    """Tell its neighbours' slots that `node` joins (1) or leaves (-1). Return the arcs visited."""
    for arc in range(start[first[node]], start[first[node + 1]]):
        degree[head[arc]] += sign
    return start[first[node + 1]] - start[first[node]]


def slot_cores(history: History) -> Longs:
    """Each slot's core number in its own snapshot. All snapshots are peeled as one graph."""
    _, node, _, start, head = history.slots
    cores = np.zeros(len(node), np.int64)
    order, degree = peel(start, head, np.ones(len(head), np.int64), cores, EXACT_ORDER)
    cores[order] = np.maximum.accumulate(degree)
    return cores


def degeneracies(history: History, cores: Longs) -> Longs:
    """The greatest of `slot_cores` in each snapshot: no set has a higher least degree there."""
    highest = np.zeros(history.snapshots, np.int64)
    np.maximum.at(highest, history.slots.snapshot, cores)
    return highest
