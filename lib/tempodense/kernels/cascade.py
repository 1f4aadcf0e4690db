"""Follow the removals that one removal sets off, over any part of a history's adjacency."""

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel


@kernel
def cascade(alive: Mask, tail: Nodes, slack: Longs, start: Longs, watcher: Longs) -> None:
    """Remove from `alive` every node with a slot whose slack falls below 0. O(n + arcs).

    Slot s belongs to node tail[s]. When node v goes, the slots watcher[start[v]:start[v+1]] each
    lose a neighbour.
    """
    queue = np.empty(len(alive), np.int32)
    end = 0
    for slot in range(len(tail)):
        if slack[slot] < 0 and alive[tail[slot]]:
            alive[tail[slot]], queue[end] = False, tail[slot]
            end += 1
    front = 0
    while front < end:
        node = queue[front]
        front += 1
        for arc in range(start[node], start[node + 1]):
            slot = watcher[arc]
            slack[slot] -= 1
            if slack[slot] < 0 and alive[tail[slot]]:
                alive[tail[slot]], queue[end] = False, tail[slot]
                end += 1
