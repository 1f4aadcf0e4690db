"""Sets between the common one and each snapshot's own, in two passes over input of any size.

At share s, a set has the best share s of the nodes that only its own densest set has, the best
share 1 − s of those that only the common set has, and all that both have.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.bisection import bisect
from tempodense.kernels.edges import Edges
from tempodense.kernels.history import SlotDegrees
from tempodense.problems.jaccard.rule import Choice, Rule, ratio_sum
from tempodense.spark.store import EdgeStore

SHARES = (1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)  # of the largest share that keeps alpha
BISECTIONS = 10


def blends(store: EdgeStore, rule: Rule, common: Nodes, separate: list[Nodes]) -> list[Choice]:
    """`store` is distinct, and holds the edges among all these nodes."""
    progress.step("Blending the common group with each snapshot's own")
    nodes, unions = store.nodes, [np.union1d(common, own) for own in separate]
    degrees = store.fold(
        lambda edges: SlotDegrees.of(Edges.concat(list(_inside(nodes, edges, unions)))),
        SlotDegrees.merge,
    )
    parts = [_ranked_parts(degrees, *both, common) for both in enumerate(separate)]

    def blend(share: float) -> list[Nodes]:
        return [
            np.sort(np.concatenate([both, _first(own, share), _first(shared, 1 - share)]))
            for both, own, shared in parts
        ]

    largest = bisect(lambda share: rule.allows(blend(share)), BISECTIONS)[0] if rule.alpha else 1.0
    tried = [blend(largest * share) for share in SHARES]
    inside = store.total(lambda edges: np.stack([_count(nodes, edges, sets) for sets in tried]))
    return [
        rule.choice(sets, ratio_sum(edges, np.array(list(map(len, sets)))))
        for sets, edges in zip(tried, inside, strict=True)
    ]


def _first(nodes: Nodes, share: float) -> Nodes:
    return nodes[: math.ceil(share * len(nodes) - 0.5)]


def _ranked_parts(
    degrees: SlotDegrees, snapshot: int, own: Nodes, common: Nodes
) -> tuple[Nodes, Nodes, Nodes]:
    """The nodes that always stay, and by falling degree those only of `own` and of `common`."""

    def ranked(nodes: Nodes) -> Nodes:
        keys = snapshot << 32 | nodes.astype(np.int64)
        place = np.minimum(np.searchsorted(degrees.key, keys), len(degrees.key) - 1)
        degree = degrees.degree[place] * (degrees.key[place] == keys)
        return nodes[np.argsort(-degree, kind="stable")]

    both = np.intersect1d(own, common)
    if not len(both):
        both = ranked(own)[:1]  # so that the set is never empty
    return (
        both,
        ranked(np.setdiff1d(own, np.union1d(common, both))),
        ranked(np.setdiff1d(common, own)),
    )


def _inside(nodes: int, edges: Edges, sets: list[Nodes]) -> Iterator[Edges]:
    """Snapshot by snapshot, the edges within that snapshot's set."""
    members = np.zeros(nodes, np.bool_)
    for snapshot, part in edges.layers():
        members[sets[snapshot]] = True
        yield part.within(members)
        members[sets[snapshot]] = False


def _count(nodes: int, edges: Edges, sets: list[Nodes]) -> Longs:
    layers = Edges.concat(list(_inside(nodes, edges, sets))).layer
    return np.bincount(layers, minlength=len(sets))
