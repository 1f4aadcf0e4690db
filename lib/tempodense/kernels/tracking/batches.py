"""Feed changes to the density layers, one batch at a time."""

from tempodense.kernels.arrays import Longs, Mask
from tempodense.kernels.compile import kernel
from tempodense.kernels.layers import BOUND, WAITING, Layers, insert, remove, settle

LARGE_BATCH = 500  # the graph has at most this many edges for each change of such a batch
UNPROVEN = 1 << 30


@kernel
def update_in_batches(layers: Layers, pairs: Longs, removes: Mask, period: int, edges: int) -> None:
    """Apply the changes to a graph of about `edges`; settle after every `period`, and at the end.

    Where a large batch has broken the invariant, the layers are peeled anew in O(m). That is
    cheaper than to let its nodes climb past each other, a level at a time.
    """
    for first in range(0, len(pairs), period):
        stop = min(first + period, len(pairs))
        for step in range(first, stop):
            if removes[step]:
                remove(layers, pairs[step])
            else:
                insert(layers, pairs[step])
        if layers.totals[WAITING] > 0 and (stop - first) * LARGE_BATCH >= edges:
            layers.totals[WAITING], layers.totals[BOUND] = 0, UNPROVEN  # so `settle` rebuilds
        settle(layers)
