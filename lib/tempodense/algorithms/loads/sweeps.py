"""Find the densest subgraph of a large graph in one process, by evening out loads on several cores.

A sweep visits each edge in order and moves its weight to the less loaded end, which costs far less
than a peeling or a flow. A few sweeps give a set and a bound that are close, rule out the nodes
well below them, and leave a flow little to do. See docs/bounds.md, and Danisch, Chan and Sozio,
"Large scale density-friendly graph decomposition via convex programming".
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from tempodense.algorithms import small_densest
from tempodense.algorithms.bounded import Bounded
from tempodense.algorithms.budget import Budget
from tempodense.algorithms.loads.prefixes import best_prefix
from tempodense.engines.local.threads import parallel_map
from tempodense.graph.edges import Edges
from tempodense.graph.graph import Graph
from tempodense.kernels import loads
from tempodense.kernels.arrays import Longs, Mask, Nodes, mask_of
from tempodense.kernels.compile import is_compiled
from tempodense.kernels.densest import MAX_FLOW, find_densest, most_overloaded_from

T = TypeVar("T")

# These constants were tuned by hand. They affect the speed, and never the exact answer.
THREADS_PAY_ABOVE = 1_000_000  # edges
BANDS = 4  # ranges of nodes; fixed, so that the loads are the same on any number of cores
SWEEPS_PER_CHECK, MAX_CHECKS = 3, 10  # a check finds the best set and the bound so far
FLOW_SLACK = 0.0002  # the relative gap at which sweeps hand over to the flow
STALLED_GAP = 0.002  # above this gap, a peeling is the better start for the flow
LOOSE = 1.1  # a node whose degree is below this times the density may be in or out of the optimum
FREEZE_ABOVE = 12  # edges per node; with fewer, a sample of them is too thin to carry a flow
MARGINS = (0.97, 0.85)  # fractions of the known density; nodes with lower loads may be ruled out


def fixed_point_scale(total_weight: int) -> int:
    """Return the integer for a weight of 1: 2^20, or less if the total would overflow."""
    return max(min(1 << 20, MAX_FLOW // max(total_weight, 1)), 1)


def by_peeling_and_flow(graph: Graph, budget: Budget) -> Bounded[Mask]:
    """Return the largest densest set, or the best set so far if `budget` expires first."""
    may_wait = budget.deadline == math.inf and not is_compiled(find_densest)
    if may_wait and not budget.expired() and small_densest.may_solve(graph):
        best, weight = small_densest.densest_by_scipy(graph)
        density = Fraction(weight, int(best.sum()))
        return Bounded(best, density, density)
    members, inside, bound = find_densest(*graph, budget.stop)
    value, upper_bound = (Fraction(each, max(len(members), 1)) for each in (inside, bound))
    if bound > inside and budget.expired():  # giving each end half of an edge may bound it better
        upper_bound = min(upper_bound, Fraction(int(graph.degrees().max()), 2))
    return Bounded(mask_of(members, graph.nodes), value, upper_bound)


class Tile(NamedTuple):
    """Some edges, and the fixed-point load that each puts on its `src`."""

    src: Nodes
    dst: Nodes
    weight: Longs
    at_src: Longs

    @classmethod
    def joined(cls, tiles: Sequence[Tile]) -> Tile:
        return cls(*map(np.concatenate, zip(*tiles, strict=True)))

    def take(self, index: slice | Longs) -> Tile:
        return Tile(self.src[index], self.dst[index], self.weight[index], self.at_src[index])

    def degrees(self, nodes: int) -> Longs:
        return Edges(self.src, self.dst, summed_weight=self.weight).degrees(nodes)

    def weight_inside(self, members: Mask) -> int:
        return int(loads.weight_by_rank(*self[:3], (~members).astype(np.int32))[0])

    def by_bands(self, band: Nodes, bands: int) -> list[tuple[tuple[int, int], Tile]]:
        """Return a copy of the edges as smaller tiles, each with the bands of its two ends."""
        copy = Tile(*map(np.empty_like, self[:3]), self.at_src)  # type: ignore[call-arg]
        start = loads.deal_into_tiles(self[:3], band, bands, copy[:3])
        return [
            (divmod(tile, bands), copy.take(slice(start[tile], start[tile + 1])))
            for tile in np.flatnonzero(np.diff(start)).tolist()
        ]


class EdgeSplit:
    """A split of each edge between its ends, among the nodes `inside`, which hold every optimum.

    The nodes are cut into bands, and tile (a, b) has the edges from band a to band b. Tiles with no
    band in common are swept at the same time.
    """

    def __init__(self, graph: Graph, budget: Budget) -> None:
        bands = BANDS if graph.size > THREADS_PAY_ABOVE else 1
        columns = *graph[1:], np.empty(graph.size, np.int64)
        self._tiles = list(map(Tile, *(np.array_split(column, bands) for column in columns)))
        degree = self._total(lambda tile: tile.degrees(graph.nodes))
        self.scale, self.inside = fixed_point_scale(int(degree.sum()) // 2), degree > 0
        self.load, self._budget = np.zeros(graph.nodes, np.int64), budget
        band = ((np.cumsum(degree) - degree) // (degree.sum() // bands + 1)).astype(np.int32)
        dealt = [x for part in self._map(lambda tile: tile.by_bands(band, bands)) for x in part]
        self._bands, self._tiles = [bands for bands, _ in dealt], [tile for _, tile in dealt]
        self._sweep(
            lambda x: loads.split_by_degree(*x[:3], self.scale, degree, x.at_src, self.load)
        )

    def approximate(self, slack: float) -> Bounded[Mask]:
        """Sweep until the bound is within 1 + `slack` of the best set, or up to `MAX_CHECKS`."""
        known = None
        for _ in range(MAX_CHECKS):
            for _ in range(SWEEPS_PER_CHECK):
                if not self._budget.expired():
                    self._sweep(lambda x: loads.even_out(*x[:3], self.scale, x.at_src, self.load))
            found = self._most_loaded_set()
            known = known.tightened(found) if known else found
            if known.upper_bound <= known.value * (1 + slack) or self._budget.expired():
                break
            self._prune(known.value)
        assert known is not None
        return known

    def solve(self) -> Bounded[Mask]:
        """Return the largest densest set, or the best set so far if the budget expires first.

        Dinkelbach's iteration starts from the best set of the sweeps, and runs a flow in each step.
        """
        known, nodes = self.approximate(FLOW_SLACK), len(self.load)
        if self._budget.expired():
            return known
        self._prune(known.value)
        if known.upper_bound > known.value * (1 + STALLED_GAP):
            left = Tile.joined(self._tiles)
            return by_peeling_and_flow(Graph(nodes, *left[:3]), self._budget).tightened(known)
        loose = self._loose_nodes(known.value)
        while not self._budget.expired():
            if (outcome := self._overloaded(value := known.value, loose)) is None:
                continue  # `expired` now records the stop
            members, is_bound = outcome
            weight = sum(self._map(functools.partial(Tile.weight_inside, members=members)))
            density = Fraction(weight, max(int(members.sum()), 1))
            if density == value and is_bound:
                return Bounded(members, value, value)
            if density <= value:
                loose = None
            elif loose is None:  # no edge was frozen, so the set holds every optimum
                self._keep(members, self.load * members)
            known = known.tightened(Bounded(members, density, known.upper_bound))
        return known

    def _prune(self, density: Fraction) -> None:
        """Drop the nodes whose load stays below `density` even with all their edges to the rest.

        Any set loses less than `density` for each of them that it drops, so no optimum has one.
        """
        min_load = math.ceil(density * self.scale)
        for margin in MARGINS:
            inside = self.inside & (self.load >= int(min_load * margin))
            for _ in range(2):
                if self.load[self.inside & ~inside].sum() < self.load.sum() // 20:
                    return  # too little would go to pay for the pass
                load = self.load + self._total(functools.partial(self._change_at_cut, inside))
                if not (too_high := ~inside & (load >= min_load)).any():
                    self._keep(inside, load * inside)
                    return
                inside = inside | too_high

    def _loose_nodes(self, density: Fraction) -> Mask | None:
        """Return the nodes whose edges a flow must be free to move, or None if that is all."""
        if sum(len(tile.src) for tile in self._tiles) <= FREEZE_ABOVE * int(self.inside.sum()):
            return None
        degree = self._total(lambda tile: tile.degrees(len(self.load)))
        loose = degree < float(density) * LOOSE
        may_overflow = int(degree.sum()) * len(degree) > MAX_FLOW  # the frozen loads
        return None if may_overflow or loose[degree > 0].all() else loose

    def _overloaded(self, value: Fraction, loose: Mask | None) -> tuple[Mask, bool] | None:
        """Run a flow that tries to bring every load down to `value`. Return None if it is stopped.

        Return the nodes left with a load of `value` or more, and whether none exceeds it. For
        speed, the flow moves only the edges at `loose` nodes, if given, and a sample of the others.
        """
        scale = value.denominator

        def unfrozen(loose: Mask, tile: Tile) -> tuple[Tile, Longs]:
            free, load = loads.freeze_edges(*tile, scale / self.scale, scale, loose)
            return tile.take(np.flatnonzero(free)), load

        tiles, cost = self._tiles, np.full(len(self.load), value.numerator)
        if loose is not None:
            tiles = []
            for tile, frozen_load in self._map(functools.partial(unfrozen, loose)):
                tiles.append(tile)
                cost -= frozen_load
        free = Tile.joined(tiles)
        members, finished = most_overloaded_from(
            free[:], float(self.scale), 4, scale, cost, self._budget.stop
        )
        if not finished:
            return None
        return members, scale * free.weight_inside(members) <= sum(cost[members].tolist())

    def _change_at_cut(self, inside: Mask, tile: Tile) -> Longs:
        return loads.load_change_at_cut(*tile[:3], self.scale, tile.at_src, inside)

    def _keep(self, inside: Mask, load: Longs) -> None:
        sizes = list(self._map(lambda tile: loads.keep_inside(*tile, inside)))
        self._tiles = [x.take(slice(size)) for x, size in zip(self._tiles, sizes, strict=True)]
        self.inside, self.load = inside, load

    def _most_loaded_set(self) -> Bounded[Mask]:
        """Return the densest prefix of the nodes by falling load, with the top load as bound."""
        order = np.argsort(-self.load, kind="stable")
        rank = np.empty(len(order), np.int32)
        rank[order] = np.arange(len(order))
        added = self._total(lambda tile: loads.weight_by_rank(*tile[:3], rank))
        return best_prefix(order, added, len(order), Fraction(int(self.load.max()), self.scale))

    def _total(self, task: Callable[[Tile], Longs]) -> Longs:
        return functools.reduce(operator.add, self._map(task))

    def _map(self, task: Callable[[Tile], T]) -> Iterator[T]:
        return parallel_map(task, self._tiles) if self._tiles[1:] else map(task, self._tiles)

    def _sweep(self, task: Callable[[Tile], None]) -> None:
        """Run a task that writes loads on each tile. Tiles that run at once have no common band.

        Among the tiles (a, b) with the same a XOR b, only (a, b) and (b, a) have one.
        """
        turns: dict[int, dict[int, list[Tile]]] = {}
        for (a, b), tile in zip(self._bands, self._tiles, strict=True):
            turns.setdefault(a ^ b, {}).setdefault(min(a, b), []).append(tile)
        for turn in turns.values():
            apply = parallel_map if len(turn) > 1 else map
            list(apply(lambda tiles: list(map(task, tiles)), turn.values()))
