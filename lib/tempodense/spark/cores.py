"""BFF-MM on Spark: peel all snapshots at once, by each node's least degree in any of them.

The store here holds arcs: each edge in both directions, grouped so that all arcs of a slot (a node
in a snapshot) share a block. A block then knows its slots' exact degrees, and a round needs no
shuffle. A hub's slot holds fewer arcs than there are nodes.
"""

from __future__ import annotations

import operator
from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Longs, Mask
from tempodense.kernels.cascade import cascade
from tempodense.kernels.edges import Edges, run_starts, stable_order
from tempodense.kernels.graph import Dense
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

SLOW_ROUND = 0.9  # a round that leaves more than this share of the nodes
ARCS_PER_TASK_EDGE = 4  # a cascade needs far less memory for an arc than a flow for an edge


def lasting_core_in_rounds(store: EdgeStore, snapshots: int, known: int, run: Run) -> Dense:
    """The optimum of BFF-MM, by bisection between cores. Some set reaches the `known` value."""
    arcs = _by_slot(store)
    members = store.degrees > 0
    score = _least_degrees(arcs, members, snapshots, run)
    best, low, high = np.zeros(store.nodes, np.bool_), 0, _h_index(score)
    while low < high and not run.expired():
        degree = known if low < known <= high else (low + high + 1) // 2
        found = _core(arcs, score, degree, snapshots, run)
        if found is None:
            break
        core_arcs, core_score = found
        if core_score.any():
            arcs, score, best = core_arcs, core_score, core_score > 0
            low, high = int(score[best].min()), min(high, _h_index(score))
        else:
            high = degree - 1
    return Dense(best, Fraction(low), Fraction(high))


def _h_index(score: Longs) -> int:
    """A set of least degree d has d + 1 nodes that score at least d."""
    descending = np.sort(score[score > 0])[::-1]
    return int(np.minimum(descending, np.arange(len(descending))).max(initial=0))


def _core(
    arcs: EdgeStore, score: Longs, degree: int, snapshots: int, run: Run
) -> tuple[EdgeStore, Longs] | None:
    """The scores inside the `degree`-core, and arcs that hold it; None if time ran out."""
    given, slow = arcs, 0
    while (before := np.count_nonzero(score)) > np.count_nonzero(stays := score >= degree):
        if run.expired():
            return None
        progress.step(f"Looking for least degree {degree}: {before:,} nodes")
        if stays.sum() <= degree:
            score = np.zeros_like(score)
            break
        if 2 * arcs.degrees[stays].sum() < arcs.degrees.sum():
            arcs, larger = arcs.within(stays), arcs
            if larger is not given:
                larger.release()
        slow += stays.sum() > SLOW_ROUND * before
        if slow >= 2:
            stays = _follow_cascade(arcs, stays, degree, run)
        score = _least_degrees(arcs, stays, snapshots, run)
    if arcs is not given and not score.any():
        arcs.release()
    return arcs, score


def _by_slot(store: EdgeStore) -> EdgeStore:
    def both_ways(edges: Edges) -> Edges:
        return Edges.concat([edges, Edges(edges.dst, edges.src, edges.layer)])

    grouped = store.regroup(_slot_keys, before=both_ways)
    ordered = grouped.rewrite(Edges.by_layer, distinct=True)
    grouped.release()
    return ordered


def _slot_keys(arcs: Edges) -> Longs:
    return arcs.layer << 32 | arcs.src


def _slots(arcs: Edges) -> tuple[Longs, Longs]:
    """The first arc and the degree of each slot. A slot's arcs must be adjacent."""
    starts = np.flatnonzero(run_starts(arcs.src) | run_starts(arcs.layer))
    return starts, np.diff(starts, append=arcs.size)


def _least_degrees(arcs: EdgeStore, members: Mask, snapshots: int, run: Run) -> Longs:
    """Each member's least degree among `members` over all snapshots, in one pass.

    A member that some snapshot isolates scores -1, which sets it apart from the others' 0.
    """
    nodes = arcs.nodes

    def measure(block: Edges) -> Longs:
        live = block.within(members)
        starts, degree = _slots(live)
        least = np.full(nodes, nodes, np.int64)
        np.minimum.at(least, live.src[starts], degree)
        return np.stack([least, np.bincount(live.src[starts], minlength=nodes)])

    def compute() -> Longs:
        least, present = arcs.fold(
            measure, lambda a, b: np.stack([np.minimum(a[0], b[0]), a[1] + b[1]])
        )
        return np.where((present == snapshots) & (present > 0), least, -members.astype(np.int64))

    return run.checkpoints.round(arcs, members, compute)


def _follow_cascade(arcs: EdgeStore, members: Mask, degree: int, run: Run) -> Mask:
    """Let one task follow removals to their end, over the slots that are closest to falling.

    On a path or a grid, rounds alone would advance by one node each. The task gets as many slots
    as it has room for, by rising degree; with all of them, it finds the core at once.
    """
    nodes, room = arcs.nodes, ARCS_PER_TASK_EDGE * arcs.limits.task

    def arcs_by_degree(block: Edges) -> Longs:
        held = _slots(block.within(members))[1]
        return np.bincount(held, minlength=nodes) * np.arange(nodes)

    def compute() -> Mask:
        most = int(np.searchsorted(np.cumsum(arcs.total(arcs_by_degree)), room, "right")) - 1
        if most < degree:
            return members

        def fragile(block: Edges) -> Edges:
            live = block.within(members)
            held = _slots(live)[1]
            return live.take(np.repeat(held <= most, held))

        single = arcs.regroup(_slot_keys, before=fragile, blocks=1)
        left = single.fold(lambda block: _cascade(block, members, degree), operator.and_)
        single.release()
        return left

    return run.checkpoints.round(arcs, members, compute)


def _cascade(block: Edges, members: Mask, degree: int) -> Mask:
    ordered = block.by_layer()
    starts, held = _slots(ordered)
    watcher = np.repeat(np.arange(len(starts)), held)[stable_order(ordered.dst)]
    start = np.concatenate([[0], np.cumsum(np.bincount(ordered.dst, minlength=len(members)))])
    alive = members.copy()
    cascade(alive, ordered.src[starts], held - degree, start, watcher)
    return alive
