"""Feed changes to the density layers a batch at a time."""

from tempodense.kernels.arrays import Longs, Mask
from tempodense.kernels.compile import kernel
from tempodense.kernels.layers import Layers, update


@kernel
def update_in_batches(layers: Layers, pairs: Longs, removes: Mask, period: int) -> None:
    """Apply the changes, and settle after every `period` of them and at the end."""
    for first in range(0, len(pairs), period):
        update(layers, pairs[first : first + period], removes[first : first + period], period == 1)
