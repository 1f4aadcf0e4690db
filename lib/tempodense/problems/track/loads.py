"""The default method: keep the edge loads, and search only when they no longer prove the group.

An update costs O(1): a new edge goes to its less loaded end, and one that leaves is taken off. The
largest load bounds the optimum at all times. While it is within 1 + ε of the group's density, the
method rests. Otherwise it levels the loads around the most loaded nodes, and takes the densest
prefix of those as the group. Where that is slow to converge, as on long paths, a flow finishes.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from tempodense.kernels.arrays import Longs
from tempodense.kernels.densest import densest_subgraph
from tempodense.kernels.shares import WHOLE
from tempodense.kernels.tracking.loads import add_shares, borne_by, densest_prefix, level, place
from tempodense.problems.track.method import Method, Plan, Step
from tempodense.problems.track.stream import Stream
from tempodense.spark.run import Run

HOT = 0.9  # nodes loaded above this share of the group's density are levelled
FEW_PEAKS = 0.25  # if the overloaded nodes bear more of the edges, the group itself is stale
SWEEPS = (3, 3, 6, 12, 24)  # of each round; together they cost about as much as a flow
SMALL_GRAPH = 2_000  # edges; below it the flow costs next to nothing, and gives the optimum


class Loads(Method):
    name = "loads"

    def __init__(self, stream: Stream, memory: dict[str, np.ndarray], plan: Plan, run: Run) -> None:
        super().__init__(stream, memory, plan, run)
        self._share = np.zeros(len(stream.src), np.int32)
        self._load = np.zeros(stream.nodes, np.int64)
        self._split = stream.src, stream.dst, self._share, self._load
        self._epsilon = Fraction(plan.epsilon)
        if memory:
            self._share[: len(memory["share"])] = memory["share"]
            add_shares(stream.live(), *self._split, 1)

    def step(self) -> Step:
        stream = self.stream
        gone = stream.departures
        if len(stream.arrivals):
            gone = gone[gone < stream.arrivals[0]]  # the others are never placed
        add_shares(gone, *self._split, -1)
        new = stream.present(stream.arrivals)
        place(new, *self._split)
        level(new, *self._split, 2)
        if len(gone):
            stream.drop_idle_members()
        if self._is_within(self._epsilon) or (self.run.expired() and stream.density):
            return Step(stream.density, self._bound(), rested=True)
        bound = self._search()
        return Step(stream.density, bound, rested=False)

    def memory(self) -> dict[str, np.ndarray]:
        return {"share": self._share[self.stream.live()]}

    def _bound(self) -> Fraction:
        return Fraction(int(self._load.max(initial=0)), WHOLE)

    def _is_within(self, slack: Fraction) -> bool:
        return self._bound() <= (1 + slack) * self.stream.density

    def _search(self) -> Fraction:
        """Bring group and bound within ε again, by the cheapest means. Return the bound."""
        stream = self.stream
        live = stream.live()
        is_exact = len(live) <= SMALL_GRAPH or self._epsilon == 0
        if stream.density and not is_exact and self._shave_peaks(live):
            return self._bound()
        for sweeps in SWEEPS[:2] if is_exact else SWEEPS:
            self._level_hot_nodes(live, sweeps)
            if self.run.expired() or (self._is_within(self._epsilon) and not is_exact):
                return self._bound()
        ids, graph = stream.graph()
        best = densest_subgraph(graph)
        if best.value > stream.density:
            stream.watch(ids[best.members])
        return best.upper_bound

    def _shave_peaks(self, live: Longs) -> bool:
        """Level only the overloaded nodes. Return whether that proves the group as it is."""
        stream = self.stream
        is_peak = self._load > int((1 + self._epsilon / 2) * WHOLE * stream.density)
        if self._load[is_peak].sum() > FEW_PEAKS * WHOLE * len(live):
            return False
        level(borne_by(live, stream.src, stream.dst, self._share, is_peak), *self._split, 2)
        return self._is_within(self._epsilon)

    def _level_hot_nodes(self, live: Longs, sweeps: int) -> None:
        stream, load = self.stream, self._load
        is_hot = load > int(HOT * WHOLE * stream.density)
        edges = borne_by(live, stream.src, stream.dst, self._share, is_hot)
        level(edges, *self._split, sweeps)
        if not stream.density:  # an end that bears nothing is needed too
            is_hot[stream.src[edges]] = is_hot[stream.dst[edges]] = True
        hot = np.flatnonzero(is_hot)
        order = hot[np.argsort(-load[hot], kind="stable")]
        size, inside = densest_prefix(edges, stream.src, stream.dst, order, stream.nodes)
        if Fraction(inside, size) > stream.density:
            stream.watch(np.sort(order[:size]).astype(np.int32), edges)
