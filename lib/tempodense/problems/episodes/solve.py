"""Choose where the search runs, and turn its plan into episodes with segments and spans."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from tempodense.kernels.arrays import Longs
from tempodense.kernels.edges import Edges, mask_of, stable_order
from tempodense.problems.answer import Answer, Found
from tempodense.problems.episodes.batches import room_of
from tempodense.problems.episodes.command import EpisodesOptions
from tempodense.problems.episodes.cover import Reward
from tempodense.problems.episodes.held import solve_held
from tempodense.problems.episodes.large import solve_large
from tempodense.problems.episodes.plan import Plan
from tempodense.problems.one_process import out_of_reach
from tempodense.spark.network import Network
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

UNIT = "edges per node, summed over the episodes"
GAP_NOTE = (
    "The search stopped before its bound met the answer. A longer --time-limit lets it go on, "
    "and --resolution leaves it fewer cuts to try."
)


def solve(network: Network, options: EpisodesOptions, run: Run) -> Answer:
    assert network.clock is not None
    store = network.edges
    window_of: Callable[[Longs], Longs] = np.asarray
    if options.resolution is not None:
        window_of = network.clock.windows(options.resolution, "--resolution").index
        store = store.rewrite(lambda edges: edges._replace(layer=window_of(edges.layer)))
    if not store.size:
        return Answer.empty(options.method, UNIT)
    plan = _plan(store, options, run)

    notes, details = list(plan.notes), _details(plan, options)
    method: str = options.method
    if options.coverage > 0:
        method = "local-search" if method == "auto" else method
    elif method in ("auto", "exact"):
        method = "exact" if plan.proven else "bound-and-split"
        notes += [] if plan.proven else [GAP_NOTE]
    unit = f"{UNIT}, plus λ × cover" if options.coverage > 0 else UNIT
    groups = _episodes(network, plan, window_of)
    return Answer(method, *plan.score, unit, groups, notes=notes, details=details)


def _plan(store: EdgeStore, options: EpisodesOptions, run: Run) -> Plan:
    is_default, room = options.method in ("auto", "exact"), room_of(store)
    if store.size > room and (options.resolution is not None or not is_default):
        store = store.deduplicated()
    if store.size <= room or (store.fits_one_process and not is_default):
        return store.whole(lambda edges: solve_held(edges, options, run))
    if not is_default:
        raise out_of_reach(store, options.method)
    return solve_large(store, options, run)


def _details(plan: Plan, options: EpisodesOptions) -> dict[str, Any]:
    details: dict[str, Any] = Reward(options.coverage, options.cover).details(plan.groups)
    if len(plan.curve) > 1:
        details["curve"] = [
            {"k": k, "objective": float(low), "upper_bound": float(high), "optimal": low >= high}
            for k, (low, high) in plan.curve.items()
        ]
    return details


def _episodes(network: Network, plan: Plan, window_of: Callable[[Longs], Longs]) -> list[Found]:
    """One pass finds the first and last interaction of each segment, and of its group in it."""
    assert network.clock is not None
    nodes, borders, groups, show = network.nodes, plan.borders, plan.groups, network.clock.show

    def extremes(edges: Edges) -> Longs:
        """Rows of the first time and of minus the last, so that blocks merge by their minimum."""
        found = np.full((len(groups), 2, 2), np.iinfo(np.int64).max)
        segment = np.searchsorted(borders, window_of(edges.layer), "right")
        order = stable_order(segment)
        starts = np.searchsorted(segment[order], np.arange(1, len(groups)))
        for number, inside in enumerate(map(edges.take, np.split(order, starts))):
            among = inside.within(mask_of(groups[number].nodes, nodes))
            for row, times in zip(found[number], (inside.layer, among.layer), strict=True):
                if len(times):
                    row[:] = times.min(), -times.max()
        return found

    times = (network.edges.fold(extremes, lambda a, b: np.minimum(a, b)) * [1, -1]).tolist()
    return [
        Found(
            group.nodes,
            intervals=[(first, last)],
            details={"span": list(map(show, span if group.density else (first, last)))},
        )
        for group, ((first, last), span) in zip(groups, times, strict=True)
    ]
