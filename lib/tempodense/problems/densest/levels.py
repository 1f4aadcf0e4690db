"""`--levels`: a group for each level of the whole graph, or of each snapshot."""

import functools
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from tempodense import progress
from tempodense.algorithms.bounded import rounded_up
from tempodense.algorithms.densest import snapshot_by_snapshot
from tempodense.algorithms.levels import Levels, approximate_levels, exact_levels
from tempodense.algorithms.run import Run
from tempodense.describing.answer import NO_EDGE_HINT, Answer, Found
from tempodense.engines.local.tables import LocalTable
from tempodense.graph.edges import Edges
from tempodense.graph.graph import Graph
from tempodense.graph.names import SpreadNames
from tempodense.graph.network import Network
from tempodense.graph.store import EdgeStore
from tempodense.graph.table import Table
from tempodense.kernels.arrays import Nodes
from tempodense.results.layout import Layout
from tempodense.results.tables import unlisted_members

MAX_LISTED = 2_000_000  # members of approximate levels in result.json; the table has all of them
ERROR_NOTE = (
    "These levels are approximate: over all nodes, the root mean square of their errors is at most "
    "{:.3g}. {} gives the exact ones."
)


def answer_with_levels(network: Network, per_snapshot: bool, run: Run) -> Answer:
    solve = functools.partial(_levels_in, run=run)
    if per_snapshot:
        solved = snapshot_by_snapshot(network.edges, len(network.snapshots), solve, run)
    else:
        everyone = np.arange(network.nodes, dtype=np.int32)
        solved = {0: solve(network.edges, everyone)} if network.edges.size else {}
    unit = "$edges per node, summed over the snapshots" if per_snapshot else "$edges per node"
    if not solved:
        return Answer.empty("exact", unit, NO_EDGE_HINT)
    groups: list[Found] = []
    members = {}
    top, bottom = run.weight_unit.as_integer_ratio()
    for snapshot, levels in sorted(solved.items()):
        numbers = np.arange(len(groups), len(groups) + len(levels.sizes), dtype=np.int32)
        group_of = np.repeat(numbers, levels.sizes)
        members[snapshot] = levels.order, group_of
        nodes = np.sort(group_of.astype(np.int64) << 32 | levels.order).astype(np.int32)
        start, when = 0, [snapshot] if per_snapshot else None
        for size, weight in zip(levels.sizes.tolist(), levels.weights.tolist(), strict=True):
            level = {"level": weight * top / (size * bottom)}
            groups.append(
                Found(nodes[start : start + size], when, details=level, group=len(groups))
            )
            start += size
    is_exact = all(levels.exact for levels in solved.values())
    error = rounded_up(max(levels.error for levels in solved.values()) * float(run.weight_unit))
    details: dict[str, Any] = {"level_error": error}
    cure = "A longer --time-limit" if "time" in run.budget.ran_out else "A higher --driver-edges"
    notes, further = [] if is_exact else [ERROR_NOTE.format(error, cure)], None
    listed = max(int(np.searchsorted(np.cumsum([len(x.nodes) for x in groups]), MAX_LISTED)), 1)
    if not is_exact and not per_snapshot and listed < len(groups):
        further = _further_members(network, groups, listed)
        details["further_levels"] = [{"size": len(x.nodes), **x.details} for x in groups[listed:]]
        notes.append(f"The {len(groups) - listed:,} lowest levels are only in the table `members`.")
        groups = groups[:listed]
    value = sum((levels.highest for levels in solved.values()), Fraction(0))
    bound = sum((levels.bound for levels in solved.values()), Fraction(0))
    inside = functools.partial(_inside_groups, members, network.nodes, len(groups))
    return Answer(
        "exact" if is_exact else "rounds",
        value * run.weight_unit,
        bound * run.weight_unit,
        unit,
        groups,
        notes=notes,
        details=details,
        edges=network.edges.rewrite(inside, network.edges.distinct),
        further_members=further,
    )


def _levels_in(store: EdgeStore, ids: Nodes, run: Run) -> Levels:
    """Return the density levels of `store`, with each node v renamed to `ids[v]`."""

    def solve(edges: Edges) -> Levels:
        linked, local = edges.renumbered()
        levels = exact_levels(Graph.summed(len(linked), local), run.budget)
        return levels._replace(order=linked[levels.order])

    progress.step("Finding the levels")
    with store.retain() if store.fits("solver") else store.deduplicated() as edges:
        levels = run.whole(edges, solve) if edges.fits("solver") else approximate_levels(edges, run)
    return levels._replace(order=ids[levels.order])


def _inside_groups(
    members: dict[int, tuple[Nodes, Nodes]], nodes: int, listed: int, edges: Edges
) -> Edges:
    """Return the edges inside each of the first `listed` groups, with its number as `group`.

    `members` has the nodes of each snapshot, and the group of each of them.
    """
    group_of, inside = np.empty(nodes, np.int32), []
    snapshots = edges.split_by("snapshot") if len(members) > 1 else [(min(members), edges)]
    for snapshot, each in snapshots:
        group_of[members[snapshot][0]] = members[snapshot][1]
        group = group_of[each.src]
        kept = np.flatnonzero((group == group_of[each.dst]) & (group < listed))
        inside.append(each.take(kept).with_columns(group=group[kept]))
    return Edges.concat(inside)


def _further_members(network: Network, groups: list[Found], listed: int) -> Table:
    """Return the rows of `members` for the groups after the first `listed`, on either engine."""
    number = np.zeros(network.nodes, np.min_scalar_type(len(groups)))
    for each in range(listed, len(groups)):
        number[groups[each].nodes] = each
    levels = np.array([group.details["level"] for group in groups])
    layout = Layout.of(network.summary)._replace(levels=True)

    def rows(first: int, names: pa.Array) -> pa.Table:
        own = np.flatnonzero(number[first : first + len(names)])
        return unlisted_members(number[first + own], names.take(own), levels, layout)

    names = network.names
    return names.table(rows) if isinstance(names, SpreadNames) else LocalTable(rows(0, names))
