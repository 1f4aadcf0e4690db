"""Streams of the wedge-picking simulator, as the fit takes them."""

import numpy as np

from tempodense import generate
from tempodense.kernels.edges import Edges


def simulated(**options):
    """The number of nodes, and the changes with 2 · time (+ 1 for a removal) as their layer."""
    planted = generate("wedge", **options)
    src, dst, time, change = (column.to_numpy() for column in planted.edges.columns)
    return planted.truth["nodes"], Edges.of(src, dst, 2 * time + np.equal(change, "remove"))
