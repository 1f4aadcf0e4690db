"""Solve every snapshot by itself, with one Spark job for all of those that fit a task."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Nodes
from tempodense.kernels.edges import Edges, members_of
from tempodense.kernels.graph import Dense
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore, LocalStore

Search = Callable[[EdgeStore], Dense]


class InSnapshot(NamedTuple):
    nodes: Nodes
    value: Fraction
    upper_bound: Fraction


def each_snapshot(store: EdgeStore, snapshots: int, search: Search, run: Run) -> list[InSnapshot]:
    """What `search` finds in each snapshot. It is picklable, and gets a store of one layer."""

    def solve(layer_and_edges: tuple[int, Edges]) -> tuple[int, InSnapshot]:
        layer, edges = layer_and_edges
        ids, local = edges.renumbered()
        found = search(LocalStore.holding(len(ids), local))
        return layer, InSnapshot(ids[found.members], found.value, found.upper_bound)

    progress.step(f"Solving {snapshots:,} snapshots")
    if store.fits:
        solved = dict(run.fan_out(solve, list(store.collect().layers())))
    else:
        sizes = store.total(lambda edges: np.bincount(edges.layer, minlength=snapshots))
        large = sizes > store.limits.task
        small = store.regroup(lambda e: e.layer, before=lambda e: e.take(~large[e.layer]))
        solved = small.fold(lambda edges: dict(map(solve, edges.layers())), lambda a, b: a | b)
        small.release()
        solved |= {
            layer: _on_spark(store, layer, search) for layer in np.flatnonzero(large).tolist()
        }
    nothing = InSnapshot(np.empty(0, np.int32), Fraction(0), Fraction(0))
    return [solved.get(snapshot, nothing) for snapshot in range(snapshots)]


def _on_spark(store: EdgeStore, layer: int, search: Search) -> InSnapshot:
    alone = store.rewrite(lambda edges: edges.take(edges.layer == layer), store.distinct)
    found = search(alone)
    alone.release()
    return InSnapshot(members_of(found.members), found.value, found.upper_bound)
