"""What `densest` counts per node, edges or triangles, and the answer that it gives for either."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from tempodense.kernels.edges import members_of
from tempodense.kernels.graph import Dense
from tempodense.problems.answer import Answer, Found
from tempodense.problems.densest.command import DensestOptions
from tempodense.problems.densest.snapshots import InSnapshot, each_snapshot
from tempodense.spark.network import Network
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore


class Measure(NamedTuple):
    """A method takes `store`, `options` and `run`, and also returns a store that holds the set."""

    unit: str
    methods: Mapping[str, Callable[..., tuple[Dense, EdgeStore]]]
    hint: str
    rounds_note: str  # why the exact method fell short
    counted_as: str | None = None  # the key of the group's count, unless that is `edges`


def answer(network: Network, options: DensestOptions, run: Run, measure: Measure) -> Answer:
    method = "exact" if options.method == "auto" else options.method
    search = functools.partial(measure.methods[method], options=options, run=run)
    if options.per_snapshot:
        count = len(network.snapshots)
        solved = each_snapshot(network.edges, count, lambda store: search(store)[0], run)
        found = _per_snapshot(method, measure, solved)
    else:
        found = _whole(method, measure, *search(network.edges))
    if method != "exact" or found.optimal:
        return found
    notes = [] if run.expired() else [measure.rounds_note]
    return dataclasses.replace(found, method="rounds", notes=notes)


def _whole(method: str, measure: Measure, dense: Dense, edges: EdgeStore) -> Answer:
    nodes, value = members_of(dense.members), dense.value
    details = {measure.counted_as: int(value * len(nodes))} if measure.counted_as else {}
    groups = [Found(nodes, details=details)] if value else []
    return Answer(method, value, dense.upper_bound, measure.unit, groups, measure.hint, edges=edges)


def _per_snapshot(method: str, measure: Measure, solved: Sequence[InSnapshot]) -> Answer:
    """One group a snapshot, each with its own bound; the objective is their sum."""
    groups = [
        Found(nodes, [snapshot], details={"value": float(value), "upper_bound": float(bound)})
        for snapshot, (nodes, value, bound) in enumerate(solved)
    ]
    return Answer(
        method,
        sum((each.value for each in solved), Fraction(0)),
        sum((each.upper_bound for each in solved), Fraction(0)),
        f"{measure.unit}, summed over the snapshots",
        groups if any(len(each.nodes) for each in solved) else [],
        hint="No snapshot has a group. Try a longer --window, or a lower --min-edges.",
    )
