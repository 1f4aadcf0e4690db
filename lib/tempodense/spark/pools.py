"""Choose a part of a large store for a local search, which needs all of it in one process."""

import numpy as np

from tempodense.kernels.arrays import Mask
from tempodense.kernels.edges import mask_of
from tempodense.spark.store import EdgeStore


def with_neighbours(store: EdgeStore, members: Mask, count: int) -> Mask:
    """One pass: `members`, and the `count` other nodes with the most edges to them."""
    nodes = store.nodes
    links = store.total(lambda e: e.take(members[e.src] != members[e.dst]).degrees(nodes))
    links[members] = -1
    return members | mask_of(np.argsort(-links, kind="stable")[:count], nodes)
