"""Load balancing on Spark: tighten both the answer and the bound where pruning cannot help.

Each node has a price, and each edge is split between its ends in favour of the cheaper one. Any
such split proves that no set is denser than the most loaded node. Raising the price of loaded
nodes evens the loads out, and the dearest nodes are then the dense ones. Edges carry no state, so
a round is one pass with no shuffle, and its integer sums are the same for any partitioning.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Floats, Longs
from tempodense.kernels.edges import mask_of
from tempodense.kernels.graph import Dense
from tempodense.kernels.shares import WHOLE, share_edges
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

CLOSE_ENOUGH = Fraction(102, 100)
MOST_ROUNDS = 40
# Step 1 with no momentum is Zermelo's iteration. These need a fifth of its rounds, and are stable
# while STEP < 2 · (1 + MOMENTUM).
STEP, MOMENTUM = 2.5, 0.7


def balance(store: EdgeStore, known: Dense, run: Run) -> Dense:
    """Improve on `known` until its bound is within 2%, or for 40 rounds. Needs `distinct`.

    `store` must hold an optimum.
    """
    members, value, bound = known
    price = np.log(np.maximum(store.degrees, 1))
    change = np.zeros(store.nodes)
    for done in range(MOST_ROUNDS):
        if bound <= value * CLOSE_ENOUGH or run.expired():
            break
        progress.step(
            f"Balancing, round {done + 1}: between {float(value):.4g} and {float(bound):.4g}"
        )
        order = np.argsort(-price, kind="stable")
        load, closed = _share(store, price, order, run)
        inside = np.cumsum(closed)
        size = int(np.argmax(inside / np.arange(1, store.nodes + 1))) + 1
        if Fraction(int(inside[size - 1]), size) > value:
            members, value = (
                mask_of(order[:size], store.nodes),
                Fraction(int(inside[size - 1]), size),
            )
        bound = min(bound, Fraction(int(load.max()), WHOLE))
        change = MOMENTUM * change + STEP * np.log(np.maximum(load / (WHOLE * float(value)), 0.1))
        price = price + change
    return Dense(members, value, bound)


def _share(store: EdgeStore, price: Floats, order: Longs, run: Run) -> Longs:
    """Each node's load, and the edges that the i-th node of `order` has to those before it."""
    rank = np.empty(store.nodes, np.int32)
    rank[order] = np.arange(store.nodes)
    return run.checkpoints.round(
        store, price, lambda: store.total(lambda e: share_edges(e.src, e.dst, price, rank))
    )
