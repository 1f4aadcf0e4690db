"""Follow the approximate density of an interval as its end moves on."""

import numpy as np

from tempodense.kernels.arrays import Floats, Longs
from tempodense.kernels.compile import kernel
from tempodense.kernels.layers import INSIDE, SIZE, Layers, insert, settle


@kernel
def densities_by_tick(layers: Layers, pair: Longs, offset: Longs) -> Floats:
    """Insert pair[offset[t]:offset[t + 1]] for each t in turn; the best density after each."""
    density = np.empty(len(offset) - 1)
    copies, totals = layers.copies, layers.totals
    for tick in range(len(density)):
        for event in range(offset[tick], offset[tick + 1]):
            if copies[pair[event]] == 0:
                insert(layers, pair[event])
                settle(layers)
        density[tick] = totals[INSIDE] / max(totals[SIZE], 1)
    return density
