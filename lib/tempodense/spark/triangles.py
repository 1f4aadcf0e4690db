"""Triangle passes over a store of any size: one shuffle into tiles, then no shuffle a round.

Nodes get one of c colours. A tile holds the edges that a triangle of one, two or three given
colours can use, so a kernel finds those triangles in one task. An edge lies in about c − 1 tiles,
and the largest holds about 6/c² of all edges. After Park and Chung, "An efficient MapReduce
algorithm for counting triangles in a very large graph".
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Floats, Longs, Mask, Nodes
from tempodense.kernels.edges import Edges, mask_of
from tempodense.kernels.triangles.walks import count_triangles, share_triangles
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore, LocalStore

WORTH_REWRITING = 200_000  # edges; fewer cost less to filter in each round than one Spark job


class Tiling:
    """Which tiles each edge lies in, and how often each tile's triangles count."""

    def __init__(self, edges: int, tile_edges: int) -> None:
        fits = edges <= tile_edges
        self.colours = count = 1 if fits else math.ceil(math.sqrt(6 * edges / max(tile_edges, 1)))
        self.tiles = [tile for size in (1, 2, 3) for tile in combinations(range(count), size)]

    def weight(self, tile: int) -> int:
        """A one-colour triangle also lies in c − 1 two-colour tiles. Its own tile corrects that."""
        return 2 - self.colours if len(self.tiles[tile]) == 1 else 1

    def deal(self, edges: Edges) -> Edges:
        """A copy of each edge for each of its tiles, with the tile's number as its layer."""
        one, other = edges.src % self.colours, edges.dst % self.colours
        kind = np.minimum(one, other).astype(np.int64) * self.colours + np.maximum(one, other)
        copies = []
        for key, (src, dst, _) in Edges(edges.src, edges.dst, kind).layers():
            ends = set(divmod(key, self.colours))
            copies += [
                Edges(src, dst, np.full(len(src), number))
                for number, tile in enumerate(self.tiles)
                if ends.issubset(tile) and len(tile) <= len(ends) + 1
            ]
        return Edges.concat(copies)


class StorePasses:
    """`Passes` over a distinct store of one layer. Close it to free what it cached.

    The edges are rewritten when half have gone, and come to the driver once they fit.
    """

    def __init__(self, store: EdgeStore, run: Run) -> None:
        self._input = self._store = store
        self._members = np.ones(store.nodes, np.bool_)
        self._tiles: EdgeStore | None = None
        self._run, self._rounds = run, 0

    def __enter__(self) -> StorePasses:
        return self

    def __exit__(self, *_: object) -> None:
        self._replace(self._input, np.ones(self._input.nodes, np.bool_))

    def degrees(self, members: Mask) -> Longs:
        nodes = len(members)
        return self._total(members, members, lambda e: count_triangles(nodes, e.src, e.dst))

    def shares(self, order: Nodes, appetite: Floats) -> Longs:
        position = np.zeros(self._input.nodes, np.int32)
        position[order] = np.arange(len(order))
        return self._total(
            mask_of(order, len(position)),
            np.concatenate([order, appetite]),
            lambda e: share_triangles(len(order), position[e.src], position[e.dst], appetite),
        )

    def _total(self, members: Mask, given: np.ndarray, kernel: Callable[[Edges], Longs]) -> Longs:
        """The sum over all triangles among `members` of what `kernel` adds up for each."""

        def compute() -> Longs:
            self._narrow(members)
            tiling = Tiling(self._store.size, self._store.limits.task)
            if self._tiles is None:
                self._tiles = self._store.regroup(lambda e: e.layer, tiling.deal, len(tiling.tiles))

            def task(edges: Edges) -> Longs:
                tiles = edges.within(members).layers()
                sums = (tiling.weight(number) * kernel(tile) for number, tile in tiles)
                return sum(sums, kernel(edges.take(slice(0))))

            return self._tiles.total(task)

        self._rounds += 1
        progress.step(f"Counting triangles, round {self._rounds}: {int(members.sum()):,} nodes")
        return self._run.checkpoints.round(self._input, given, compute)

    def _narrow(self, members: Mask) -> None:
        if (members & ~self._members).any():
            self._replace(self._input, np.ones(len(members), np.bool_))
        store = self._store
        share = store.degrees[members].sum() / max(2 * store.size, 1)  # of ends; of edges, squared
        if share**2 < 0.5 and store.size > min(WORTH_REWRITING, store.limits.task):
            self._replace(store.within(members), members)
        if self._store.fits and not isinstance(self._store, LocalStore):
            collected = LocalStore(store.nodes, [self._store.collect()], store.limits, True)
            self._replace(collected, self._members)

    def _replace(self, store: EdgeStore, members: Mask) -> None:
        if self._tiles is not None:
            self._tiles.release()
        if self._store is not self._input:
            self._store.release()
        self._store, self._members, self._tiles = store, members, None
