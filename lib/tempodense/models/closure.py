"""Measure triadic closure in a stream: which pairs were joined, out of which that could have been.

A stream is `Edges` whose layer is 2 · time, plus 1 for a removal. Additions and wedges are sampled,
so the cost is O(m log m) and a fixed number of probes, however many pairs or hubs there are.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Mask, Nodes
from tempodense.kernels.edges import Edges, run_starts
from tempodense.kernels.graph import adjacency
from tempodense.kernels.wedges import probe_during, probe_pairs

EPOCHS = 8  # the pairs on offer are counted afresh in each
MOST_ADDITIONS = 12_500  # probed in an epoch
WEDGES_AN_ADDITION = 2
FEWEST_WEDGES = 4_000


def effective_changes(changes: Edges) -> Edges:
    """The changes that alter the graph, by pair and time. `changes` holds all rows of its pairs.

    Where a pair is added and removed at the same time, the removal comes second.
    """
    changes = changes.distinct()
    adds = changes.layer % 2 == 0
    was_present = np.roll(adds, 1) & ~run_starts(changes.pair_keys())
    return changes.take(adds != was_present)


class Epoch(NamedTuple):
    """A stretch of the stream, with the graph as it was halfway through. Pairs are watched ones."""

    additions: int
    removals: int
    edges: int
    wedges: float
    open_pairs: Floats  # by number of common neighbours: the pairs without an edge, estimated
    common: Longs  # the common neighbours of a sample of the additions, each at its moment
    decoys: Longs  # the same for unjoined pairs made of the ends of two different additions

    @property
    def open_share(self) -> float:
        """The share of wedges whose ends are not joined."""
        return float(self.open_pairs @ np.arange(len(self.open_pairs))) / max(self.wedges, 1)


class Neighbours:
    """Every pair that ever has an edge, as one adjacency; `present` says which have one now."""

    def __init__(self, nodes: int, src: Nodes, dst: Nodes, present: Mask) -> None:
        """Pairs are distinct, with `src < dst`, and sorted."""
        self.src, self.dst, self.present = src, dst, present
        self.arcs = adjacency(nodes, src, dst, np.arange(len(src), dtype=np.int64))

    def probe_wedges(
        self, watched: Mask, samples: int, rng: np.random.Generator
    ) -> tuple[float, Longs, Longs]:
        """The number of wedges with `watched` ends, and `probe_pairs` of a uniform sample."""
        start, head, pair = self.arcs
        usable = np.flatnonzero(self.present[pair] & watched[head])
        first = np.searchsorted(usable, start)
        degree = np.diff(first)
        wedges = np.cumsum(degree * (degree - 1.0) / 2)
        total = float(wedges[-1]) if len(wedges) else 0.0
        samples = samples if total else 0
        evenly = (np.arange(samples) + rng.random(samples)) * (total / max(samples, 1))
        centre = np.searchsorted(wedges, evenly.clip(0.5, total))
        one = rng.integers(degree[centre])
        other = (one + rng.integers(1, degree[centre])) % degree[centre]
        ends = (head[usable[first[centre] + side]] for side in (one, other))
        return total, *probe_pairs(*self.arcs, self.present, *ends)


class Observed(NamedTuple):
    epochs: list[Epoch]
    pairs: int  # of watched nodes
    span: tuple[int, ...]  # the time before the first observed change, and that of the last


def observe(changes: Edges, watched: Mask, recent: float, seed: int) -> Observed:
    """Replay the last share `recent` of the changes. Those at the first time are the start.

    Only pairs of `watched` nodes are measured, so `changes` needs only the edges at those nodes.
    """
    rng, count = np.random.default_rng(seed), int(watched.sum())
    pairs = count * (count - 1) // 2
    changes = effective_changes(changes)
    new_pair = run_starts(changes.pair_keys())
    order = np.lexsort((rng.random(changes.size), changes.layer))  # ties fall in a random order
    toggled, time = (np.cumsum(new_pair) - 1)[order], changes.layer[order] // 2
    if not changes.size or time[0] == time[-1]:
        return Observed([], pairs, ())
    at_start = int(np.searchsorted(time, time[0], side="right"))
    first = max(at_start, min(int(changes.size * (1 - recent)), changes.size - 1))
    src, dst, _ = changes.take(new_pair)
    graph = Neighbours(len(watched), src, dst, np.zeros(len(src), np.bool_))
    _toggle(graph, toggled[:first])
    adds = changes.layer[order] % 2 == 0
    cuts = np.unique(np.linspace(first, changes.size, EPOCHS + 1).astype(np.int64)).tolist()
    epochs = [
        _epoch(graph, toggled[begin:end], adds[begin:end], watched, pairs, rng)
        for begin, end in itertools.pairwise(cuts)
    ]
    return Observed(epochs, pairs, (int(time[first - 1]), int(time[-1])))


def _toggle(graph: Neighbours, pairs: Longs) -> None:
    graph.present ^= np.bincount(pairs, minlength=len(graph.present)) % 2 == 1


def _epoch(
    graph: Neighbours,
    toggled: Longs,
    adds: Mask,
    watched: Mask,
    pairs: int,
    rng: np.random.Generator,
) -> Epoch:
    """Measure a stretch of changes, and leave `graph` at its end."""
    counted = watched[graph.src] & watched[graph.dst]
    moments = np.flatnonzero(adds & counted[toggled])
    probed = np.sort(rng.permutation(moments)[:MOST_ADDITIONS])
    src, dst = graph.src[toggled[probed]], graph.dst[toggled[probed]]
    swapped = rng.random(len(probed)) < 0.5
    src, dst = np.where(swapped, dst, src), np.where(swapped, src, dst)
    common, decoys = (
        probe_during(*graph.arcs, graph.present, toggled, probed, src, ends)
        for ends in (dst, rng.permutation(dst))
    )
    _toggle(graph, toggled[: len(toggled) // 2])
    edges = int(np.count_nonzero(graph.present & counted))
    samples = max(WEDGES_AN_ADDITION * len(probed), FEWEST_WEDGES)
    wedges, sampled, _ = graph.probe_wedges(watched, samples, rng)
    _toggle(graph, toggled[len(toggled) // 2 :])
    # A pair with x common neighbours is the pair of ends of x wedges.
    open_pairs = np.bincount(sampled[sampled > 0], minlength=1) * (wedges / samples)
    open_pairs[1:] /= np.arange(1, len(open_pairs))
    open_pairs[0] = max(pairs - edges - open_pairs.sum(), 0)
    removals = int(np.count_nonzero(~adds & counted[toggled]))
    return Epoch(len(moments), removals, edges, wedges, open_pairs, common, decoys[decoys >= 0])
