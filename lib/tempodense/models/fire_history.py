"""Burn one forest for each snapshot, and plant random groups on top."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tempodense.errors import UsageError
from tempodense.kernels.edges import Edges
from tempodense.kernels.fire import burn_forest
from tempodense.models.forest_fire import FireOptions
from tempodense.models.model import Planted

MOST_LINKS = 1 << 25


def fire_history(
    options: FireOptions, groups: Sequence[tuple[float, int]], contiguous: bool = False
) -> Planted:
    """Each of the disjoint `groups` is its chance of a pair, and its number of snapshots."""
    rng = np.random.default_rng(options.seed)
    seeds = rng.integers(2**31, size=options.snapshots).tolist()
    parts = [_forest(options, seed, snapshot) for snapshot, seed in enumerate(seeds)]
    chosen = rng.choice(options.nodes, (len(groups), options.group_size), replace=False)
    src, dst = np.triu_indices(options.group_size, 1)
    truth = []
    for members, (probability, count) in zip(np.sort(chosen), groups, strict=True):
        if contiguous:
            active = np.arange(count) + rng.integers(options.snapshots - count + 1)
        else:
            active = np.sort(rng.choice(options.snapshots, count, replace=False))
        for snapshot in active:
            drawn = rng.random(len(src)) < probability
            parts.append(Edges.of(members[src[drawn]], members[dst[drawn]], snapshot))
        truth.append(
            {
                "nodes": members.astype(str).tolist(),
                "snapshots": active.astype(str).tolist(),
                "probability": probability,
            }
        )
    return Planted.of(Edges.concat(parts).distinct(), "snapshot", truth)


def _forest(options: FireOptions, seed: int, snapshot: int) -> Edges:
    rows = 16 * options.nodes
    while True:
        src, dst = np.empty((2, min(rows, MOST_LINKS)), np.int32)
        size = burn_forest(options.nodes, options.spread, seed, src, dst)
        if size >= 0:
            return Edges.of(src[:size], dst[:size], snapshot)
        if rows >= MOST_LINKS:
            raise UsageError(
                f"A snapshot grew beyond {MOST_LINKS:,} edges. Lower --burning or --nodes."
            )
        rows *= 4
