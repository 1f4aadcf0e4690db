"""A network's windows with the usual level of each slot, and the pass that searches them.

One shuffle by window gives the levels, one by node the usual levels, and a third brings these to
their window's edges. A window that is too large for one task takes passes of its own, in which the
driver holds a number for each of its nodes.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.algorithms.densest import one_snapshot
from tempodense.algorithms.disjoint.distributed import StoreRemainder
from tempodense.algorithms.disjoint.local import GraphRemainder, Subgraph
from tempodense.algorithms.disjoint.search import Rules
from tempodense.algorithms.run import Run
from tempodense.engines.local.store import THREADS_PAY_ABOVE, LocalStore
from tempodense.graph.edges import Edges
from tempodense.graph.graph import Graph
from tempodense.graph.network import Network
from tempodense.graph.store import BLOCK_EDGES, EdgeStore
from tempodense.kernels.arrays import Longs
from tempodense.problems.events.candidates import USUAL_LIFT, Query, Searched, WindowSearch
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.past import NO_PAST, Past
from tempodense.problems.events.slots import slots_of_large_window, slots_of_windows
from tempodense.problems.events.timeline import window_numbers
from tempodense.problems.events.usual import Baseline

# A window's groups belong to different events, so its first --top hold every peak that is listed.
# Further ones only show that an event went on.
MIN_GROUPS = 20
MAX_BLOCKS = 32


@dataclass(frozen=True)
class Windows:
    """The windows of a network. `small` has those that fit a task, each within one block."""

    edges: EdgeStore
    small: EdgeStore
    large: list[int]
    slots: EdgeStore  # with the column `usual`
    baseline: Baseline
    has_exact_levels: bool
    epsilon: float

    def listed(self, options: EventsOptions, run: Run, since: int) -> dict[int, Searched]:
        """Return by number the groups of each window that is judged, from the number `since` on."""
        numbers = self.baseline.numbers[self.baseline.judged & (self.baseline.numbers >= since)]
        least = (options.min_lift or 0) if self.baseline.is_none else options.min_lift
        min_lift, threshold = (_lift(x, self.baseline) for x in (least, options.alert_above))
        query = Query(max(options.top, MIN_GROUPS), min_lift, alert_above=threshold)
        replies = self.search(dict.fromkeys(numbers.tolist(), (query,)), run)
        return {window: reply for window, (reply,) in replies.items()}

    def search(self, queries: Mapping[int, Sequence[Query]], run: Run) -> dict[int, list[Searched]]:
        """Return the replies to the `queries`, by window number, of each window with an edge."""
        baseline, numbers = self.baseline, self.baseline.numbers.tolist()
        asked = np.isin(baseline.numbers, list(queries))
        if not asked.any():
            return {}

        def task(edges: Edges, slots: Edges) -> tuple[dict[int, list[Searched]], set[str]]:
            own = dict(slots.split_by("snapshot"))
            replies = {
                numbers[t]: _in_one_process(t, window, own[t], queries[numbers[t]], baseline, run)
                for t, window in edges.split_by("snapshot")
                if asked[t]
            }
            return replies, set(run.budget.ran_out)

        progress.step(f"Searching {len(queries):,} windows")
        found: dict[int, list[Searched]] = {}
        is_few = 2 * len(queries) < len(asked)  # then it pays to drop the others before the shuffle
        with (
            self.small.rewrite(lambda e: e.take(asked[e.snapshot]), distinct=True)
            if is_few
            else self.small.retain()
        ) as small:
            for replies, ran_out in small.cogroup(self.slots, _window_of, task):
                found |= replies
                run.budget.ran_out.update(ran_out)
        large = [window for window in self.large if asked[window]]
        for done, window in enumerate(large):
            steps = run.portion(1 / (len(large) - done)).for_steps()
            found[numbers[window]] = self._in_rounds(window, queries[numbers[window]], steps)
        return found

    def _in_rounds(self, window: int, queries: Sequence[Query], run: Run) -> list[Searched]:
        slots = Edges.concat(self.slots.scan(lambda block: block.take(block.snapshot == window)))
        rules = Rules(self.baseline.senders or None, epsilon=self.epsilon)
        everyone = np.arange(self.edges.nodes, dtype=np.int32)
        with _alone(self.edges, window) as edges:
            search = WindowSearch.of(window, edges.size, slots, self.baseline, run)
            cost = np.ones(edges.nodes, np.int64)
            cost[search.ids] = search.cost

            def reply(query: Query) -> Searched:
                with StoreRemainder(edges.retain(), everyone, rules, run, cost) as left:
                    return search.reply(left, query)

            return list(map(reply, queries))


@contextmanager
def windows_of(
    network: Network,
    options: EventsOptions,
    run: Run,
    numbers: Longs | None = None,
    past: Past = NO_PAST,
) -> Iterator[Windows]:
    """Find the levels of all windows within the time of `run`, and from them the usual levels.

    A network that follows a `past` comes with the `numbers` that its windows have after that.
    """
    store, count, is_directed = network.edges, len(network.snapshots), network.is_directed
    numbers = window_numbers(network, options) if numbers is None else numbers
    is_large = np.zeros(count, np.bool_)
    if not store.fits("process"):
        sizes = store.total(lambda edges: np.bincount(edges.snapshot, minlength=count))
        is_large = sizes > store.capacity("task")
    large, is_exact = np.flatnonzero(is_large).tolist(), True
    progress.step(f"Finding the levels of {count:,} windows")
    before = (lambda edges: edges.take(~is_large[edges.snapshot])) if large else None
    with ExitStack() as kept:
        small = kept.enter_context(store.regroup(_window_of, before, _blocks_for(store, count)))
        with ExitStack() as steps:
            task = functools.partial(slots_of_windows, is_directed=is_directed, run=run)
            slots, others = steps.enter_context(small.rewrite(task, distinct=True)), []
            for done, window in enumerate(large):
                portion = run.portion(1 / (len(large) - done)).for_steps()
                with _alone(store, window) as edges:
                    own, is_own_exact = slots_of_large_window(edges, window, is_directed, portion)
                others.append(steps.enter_context(own))
                is_exact &= is_own_exact
            is_exact &= is_directed or not run.budget.expired()
            slots = steps.enter_context(slots.union(others)) if others else slots
            progress.step("Finding each node's usual levels")
            baseline = Baseline.of(network, slots, numbers, options, past)
            by_node = steps.enter_context(slots.regroup(lambda e: e.src.astype(np.int64)))
            task = functools.partial(baseline.with_usual, has_habit=options.has_alerts)
            slots = kept.enter_context(by_node.rewrite(task, distinct=True))
        yield Windows(store, small, large, slots, baseline, is_exact, options.epsilon)


def _lift(given: float | None, baseline: Baseline) -> Fraction | None:
    if given is None:
        return None
    return USUAL_LIFT if given == 1 and not baseline.is_none else Fraction(str(given))


def _blocks_for(store: EdgeStore, windows: int) -> int:
    """Return into how many blocks to cut the windows, or 0 to leave that to the store.

    A window takes far longer to search than to scan, so small blocks are worth their threads.
    """
    if not isinstance(store, LocalStore) or store.size > MAX_BLOCKS * BLOCK_EDGES:
        return 0
    return max(min(store.size // THREADS_PAY_ABOVE * 4, 2 * windows, MAX_BLOCKS), 1)


def _window_of(edges: Edges) -> Longs:
    return edges.snapshot


@contextmanager
def _alone(store: EdgeStore, window: int) -> Iterator[EdgeStore]:
    with one_snapshot(store, window) as rows, rows.deduplicated() as edges:
        yield edges


def _in_one_process(
    window: int, edges: Edges, slots: Edges, queries: Sequence[Query], baseline: Baseline, run: Run
) -> list[Searched]:
    search, local = WindowSearch.of(window, edges.size, slots, baseline, run), edges.renumbered()[1]
    graph = Graph(len(search.ids), local.src, local.dst, local.weight)
    whole, rules = Subgraph(graph, search.ids, search.cost), Rules(baseline.senders or None)
    return [search.reply(GraphRemainder(whole, rules, run), query) for query in queries]
