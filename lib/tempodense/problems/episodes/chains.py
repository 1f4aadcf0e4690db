"""Coverage on edges that no process holds: choose each group from a chain of nested sets."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.edges import Edges, mask_of
from tempodense.problems.episodes.cover import LEAST_GAIN, Choice, Reward, memberships
from tempodense.spark.store import EdgeStore

MOST_COUNTERS = 16_000_000  # layers × nodes in one pass
MOST_SWEEPS = 20


class Chain(NamedTuple):
    """The nodes of a graph in order, and the edges among the first 1, 2, 3… of them."""

    order: Nodes
    inside: Longs

    def best(self, held: Longs, reward: Reward) -> Choice:
        sizes = np.arange(1, len(self.order) + 1)
        gain = self.inside / sizes + np.cumsum(reward.bonus(held[self.order]))
        size = int(np.argmax(gain)) + 1
        return Choice(np.sort(self.order[:size]), Fraction(int(self.inside[size - 1]), size))


def chains_of(store: EdgeStore, groups: Sequence[Choice]) -> list[Chain]:
    """For layer i of a distinct store, the chain of groups[i] and then the others by degree."""
    progress.step("Ranking the nodes for coverage")
    step = max(MOST_COUNTERS // store.nodes, 1)
    firsts = range(0, len(groups), step)
    return [chain for i in firsts for chain in _chains(store, groups[i : i + step], i)]


def _chains(store: EdgeStore, groups: Sequence[Choice], first: int) -> list[Chain]:
    nodes, layers = store.nodes, len(groups)

    def slots(edges: Edges) -> tuple[Longs, Longs, Longs]:
        src, dst, layer = edges.take((edges.layer >= first) & (edges.layer < first + layers))
        row = (layer - first) * nodes
        return row, row + src, row + dst

    def count_degrees(edges: Edges) -> Longs:
        return np.bincount(np.concatenate(slots(edges)[1:]), minlength=layers * nodes)

    degrees = store.total(count_degrees).reshape(layers, nodes)
    rank, orders = np.zeros((layers, nodes), np.int32), []
    for layer, group in enumerate(groups):
        order = np.lexsort((-degrees[layer], ~mask_of(group.nodes, nodes))).astype(np.int32)
        rank[layer, order] = np.arange(nodes)
        orders.append(order[: np.count_nonzero(degrees[layer])])

    def count_closed(edges: Edges) -> Longs:
        row, src, dst = slots(edges)
        later = np.maximum(rank.ravel()[src], rank.ravel()[dst])
        return np.bincount(row + later, minlength=layers * nodes)

    closed = store.total(count_closed).reshape(layers, nodes)
    return [Chain(order, np.cumsum(closed[i, : len(order)])) for i, order in enumerate(orders)]


def spread_over(
    chains: Sequence[Chain], groups: Sequence[Choice], reward: Reward, nodes: int
) -> list[Choice]:
    """Let each group in turn become the best set of its chain, given the others."""
    groups, held = list(groups), memberships(groups, nodes)
    for _ in range(MOST_SWEEPS):
        changed = False
        for number, chain in enumerate(chains):
            held[groups[number].nodes] -= 1
            found = chain.best(held, reward)
            if reward.gain(found, held) > reward.gain(groups[number], held) + LEAST_GAIN:
                groups[number], changed = found, True
            held[groups[number].nodes] += 1
        if not changed:
            break
    return groups
