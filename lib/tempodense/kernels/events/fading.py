"""Sums over the past, in which older values count for less."""

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Nodes
from tempodense.kernels.compile import kernel


@kernel
def faded_sums(
    series: Nodes, ages: Longs, values: Floats, carried: Floats, fade: float, max_age: int
) -> Floats:
    """Return for each row the sum of its series' earlier `values`, each times `fade` ** its age.

    Rows are sorted by `series` and time, and `ages` has the time since the series' row before. All
    that passes from a row to the next is one sum, so a series can go on from an earlier call: its
    first row reads that sum in `carried`. A gap of over `max_age` leaves nothing. The kernel only
    adds and multiplies, so it gives the same bits on any machine.
    """
    sums = np.zeros(len(series), np.float64)
    for row in range(len(series)):
        total, factor, age = carried[row], fade, ages[row]
        if row and series[row] == series[row - 1]:
            total = sums[row - 1] + values[row - 1]
        if total and age <= max_age:
            while age > 0:
                total *= factor if age & 1 else 1.0
                factor, age = factor * factor, age >> 1
            sums[row] = total
    return sums
