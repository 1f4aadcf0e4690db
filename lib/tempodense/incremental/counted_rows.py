"""Weighted events as a state holds them: each distinct row as it was read, and how often it came.

The unit of weight depends on all rows, and so may change from run to run. A row therefore keeps its
direction (`reversed`) and its unrounded `amount`. In place of a weight it has a count: `copies`
where the counts of equal rows add up, or `max_copies` where each is a total and the highest holds.
"""

import numpy as np

from tempodense.graph.edges import Edges
from tempodense.graph.store import EdgeStore
from tempodense.graph.weights import Amounts, Weighing
from tempodense.kernels.arrays import Longs


def copies(events: Edges) -> Longs:
    """Return how many input rows each event stands for, which is 1 for unweighted input."""
    return events.weight if "reversed" in events.columns else np.ones(events.size, np.int64)


def copies_among(rows: Edges, known: Edges) -> tuple[Edges, Longs]:
    """Return the distinct `rows`, sorted, and the count that each has in `known`, or else 0."""
    if not rows.size:
        return rows, rows.weight
    rows, ours, theirs = rows.distinct(), rows.unweighted(), known.unweighted()

    def outer_join(our_value: int, their_value: Longs | int) -> Longs:
        both = ours.with_columns(max_copies=our_value), theirs.with_columns(max_copies=their_value)
        return Edges.concat(both).distinct().weight

    return rows, outer_join(0, known.weight)[outer_join(1, 0) > 0]


def amounts_in(rows: EdgeStore, since: int) -> Amounts:
    """Summarise the amounts of all copies of the rows from the time `since` on."""

    def summarise(edges: Edges) -> Amounts:
        edges = edges.take(edges.time >= since)
        return Amounts.of(np.repeat(edges.column("amount").view(np.float64), edges.weight))

    return Amounts.merged(rows.scan(summarise))


def weights_of(rows: Edges, weighing: Weighing) -> Longs:
    """Return the weight of each of the counted `rows`, with all its copies."""
    counts = rows.weight if weighing.repeats == "sum" else np.ones(rows.size, np.int64)
    if "amount" not in rows.columns:
        return counts
    return counts * weighing.units(rows.column("amount").view(np.float64))


def weighed(rows: EdgeStore, weighing: Weighing) -> EdgeStore:
    """Return counted `rows` as weighted edges in the unit of `weighing`, in the same order."""

    def weigh(edges: Edges) -> Edges:
        columns = {n: x for n, x in edges.columns.items() if n in ("time", "change", "end")}
        return Edges(
            edges.src, edges.dst, **columns, **{weighing.column: weights_of(edges, weighing)}
        )

    return rows.rewrite(weigh)
