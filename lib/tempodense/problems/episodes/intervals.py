"""Measure intervals of a timeline: find the densest group of each."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from tempodense.algorithms.bounded import Bounded
from tempodense.algorithms.budget import Budget
from tempodense.algorithms.subgraphs import nearly_densest
from tempodense.engines.local.store import LocalStore
from tempodense.engines.local.threads import parallel_map
from tempodense.graph.edges import Edges
from tempodense.graph.graph import Graph
from tempodense.graph.store import EdgeStore, Holder
from tempodense.kernels.adjacency import rough_core
from tempodense.kernels.arrays import Longs, Nodes, mask_of, sorted_set, stable_order
from tempodense.kernels.episodes.timeline import Timeline, pairs_between, span_of
from tempodense.problems.episodes.ticks import Grid, Ticks, timeline_of

THREADS_PAY_ABOVE = 5000  # interactions in an average interval
SORTING_PAYS_ABOVE = 100_000  # nodes and edges; at 2 million of each, it saves two thirds
COARSE_SLACK = 0.01  # the relative gap allowed in a large interval while the search's gap is wide
CALL_COST, FLOW_COST, SWEEP_COST = 1000, 8, 2  # rough costs, in interactions read

Interval = tuple[int, int]  # the cuts before its first tick and after its last


def even_cuts(begun: Longs, parts: int) -> list[int]:
    """Return the cuts of at most `parts` intervals that have about equally many interactions."""
    ticks = len(begun) - 1
    if parts >= ticks:
        return list(range(ticks + 1))
    wanted = np.arange(parts) * int(begun[-1]) // parts
    return sorted_set(np.append(np.searchsorted(begun, wanted), ticks)).tolist()


def padded(cuts: Sequence[int], k: int) -> list[int]:
    """Halve the longest segments until there are k, if possible. That never lowers the sum."""
    result = np.array(cuts)
    while len(result) <= k and (lengths := np.diff(result)).max(initial=0) > 1:
        longest = np.argsort(-lengths, kind="stable")[: k + 1 - len(result)]
        result = sorted_set(np.append(result, result[longest] + lengths[longest] // 2))
    return result.tolist()


def min_degree(density: float) -> int:
    """Return a degree that all members of a densest set have, if some set reaches `density`."""
    return math.ceil(density * (1 - 2**-50))


class Measurement(NamedTuple):
    """An interval's densest group, the sub-interval `span` with its edges, and the work done."""

    group: Bounded[Nodes]
    span: Interval
    work: int


class IntervalSolver(Protocol):
    """Finds the densest group of many intervals of `store` at once."""

    store: EdgeStore
    ticks: Ticks
    bundled: bool  # whether a tick may hold several times, so that the best cut may lie inside one
    batch_work: int  # the most interactions that the intervals of one batch should hold
    speed: float  # interactions measured a second, if a batch cannot stop midway; else infinite
    slack: float  # `COARSE_SLACK`, or 0 once measurements must be exact

    def measure(self, known: Mapping[Interval, float], budget: Budget) -> Iterable[Measurement]:
        """Measure each interval, given a density that it is known to reach."""


class TimelineSolver(Holder):
    """The `IntervalSolver` for edges in this process. Node v of its timeline is node `ids[v]`."""

    def __init__(self, edges: Edges, grid: Grid) -> None:
        self.ids, local = edges.renumbered()
        super().__init__(LocalStore.holding(len(self.ids), local))
        self.line, self.ticks = timeline_of(len(self.ids), local, grid)
        self.bundled, self.slack = False, COARSE_SLACK
        self.batch_work, self.speed = 4_000_000, math.inf

    def measure(self, known: Mapping[Interval, float], budget: Budget) -> Iterable[Measurement]:
        """Measure the intervals lazily, on threads if they are large enough to gain from that."""

        def one(interval: Interval) -> Measurement:
            return densest_between(self.line, interval, known[interval], self.slack, budget)

        if sum(self.line.rows_read(*each) for each in known) < THREADS_PAY_ABOVE * len(known):
            return map(one, known)
        return parallel_map(one, known, ahead=len(known))


def interval_core(line: Timeline, interval: Interval, degree: int) -> tuple[Nodes, Graph]:
    """Return sorted nodes that hold the interval's `degree`-core, and the graph among them."""
    src, dst, weight, _ = pairs_between(line, *interval)
    if min(line.nodes, len(src)) > SORTING_PAYS_ABOVE:  # in order of time, edges miss the cache
        order = stable_order(src)
        src, dst, weight = src[order], dst[order], weight[order]
    if line.nodes > 64 * len(src) + 50_000:  # or each short interval would cost O(nodes)
        ids, local = Edges(src, dst).renumbered()
        kept, src, dst, weight = rough_core(len(ids), local.src, local.dst, weight, degree)
        return ids[kept], Graph(len(kept), src, dst, weight)
    ids, src, dst, weight = rough_core(line.nodes, src, dst, weight, degree)
    return ids, Graph(len(ids), src, dst, weight)


def densest_between(
    line: Timeline, interval: Interval, reached: float, slack: float, budget: Budget
) -> Measurement:
    """Measure an interval that is known to have a set of density `reached`."""
    ids, core = interval_core(line, interval, min_degree(reached))
    found = nearly_densest(core, slack, budget)
    members = ids[found.answer]
    span = span_of(line, *interval, mask_of(members, line.nodes)) if len(members) else interval
    work = CALL_COST + line.nodes // 20 + line.rows_read(*interval)
    work += core.size * (FLOW_COST if found.optimal else SWEEP_COST)
    return Measurement(found.with_answer(members), span, work)
