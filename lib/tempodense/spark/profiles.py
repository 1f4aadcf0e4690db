"""The edges and least degree of node sets in every snapshot, with bounded memory on the driver."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tempodense.kernels.arrays import Nodes
from tempodense.kernels.edges import Edges, mask_of
from tempodense.kernels.history import Profile, SlotDegrees
from tempodense.spark.store import EdgeStore

MOST_SLOTS = 1 << 24  # degrees of a node in a snapshot that the driver holds at once


def profiles(store: EdgeStore, sets: Sequence[Nodes], snapshots: int) -> list[Profile]:
    """One pass for all `sets`; or, where they have too many slots, one for each share of time."""
    inside = store.within(mask_of(np.concatenate(sets), store.nodes))
    distinct = inside.deduplicated()
    slots = sum(min(len(each) * snapshots, int(distinct.degrees[each].sum())) for each in sets)
    passes = max(min(math.ceil(slots / MOST_SLOTS), snapshots), 1)
    shares = [_share(distinct, sets, snapshots, share, passes) for share in range(passes)]
    inside.release()
    distinct.release()
    return [
        Profile(len(each), *np.sum([(part.edges, part.min_degree) for part in parts], axis=0))
        for each, *parts in zip(sets, *shares, strict=True)
    ]


def _share(
    store: EdgeStore, sets: Sequence[Nodes], snapshots: int, share: int, shares: int
) -> list[Profile]:
    """Profiles that are 0 outside every `shares`-th snapshot."""
    nodes = store.nodes

    def count(edges: Edges) -> list[SlotDegrees]:
        due = edges.take(edges.layer % shares == share)
        return [SlotDegrees.of(due.within(mask_of(each, nodes))) for each in sets]

    counts = store.fold(count, lambda ours, theirs: list(map(SlotDegrees.merge, ours, theirs)))
    every = np.arange(snapshots)
    return [slots.profile(len(each), every) for slots, each in zip(counts, sets, strict=True)]
