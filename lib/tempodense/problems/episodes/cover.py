"""Groups that are rewarded for the nodes they cover, in one graph or in each of several."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Mask, Nodes
from tempodense.kernels.episodes.bonus import flip_while_better, peel_with_bonus
from tempodense.kernels.graph import Graph, adjacency

LEAST_GAIN = 1e-10


class Choice(NamedTuple):
    """A group, ascending, and its edges per node."""

    nodes: Nodes
    density: Fraction


class Reward(NamedTuple):
    """λ · Σ w(x) over the nodes, where a node lies in x groups and w is min(x, 1) or √x."""

    coverage: float
    cover: str

    def weight(self, groups: Longs) -> Floats:
        return np.sqrt(groups if self.cover == "sqrt" else np.minimum(groups, 1))

    def bonus(self, held: Longs) -> Floats:
        """What each node earns a further group, if it lies in `held` groups already."""
        return self.coverage * (self.weight(held + 1) - self.weight(held))

    def covered(self, held: Longs) -> Fraction:
        """The cover, summed without rounding so that more groups never give less."""
        nodes = np.bincount(held)
        weights = map(Fraction, self.weight(np.arange(len(nodes))).tolist())
        return sum(
            (w * count for w, count in zip(weights, nodes.tolist(), strict=True)), Fraction()
        )

    def earned(self, held: Longs) -> Fraction:
        return Fraction(self.coverage) * self.covered(held)

    def score(self, groups: Sequence[Choice]) -> Fraction:
        return sum((group.density for group in groups), self.earned(memberships(groups)))

    def gain(self, group: Choice, held: Longs) -> float:
        return float(group.density) + float(self.bonus(held[group.nodes]).sum())

    def details(self, groups: Sequence[Choice]) -> dict[str, float]:
        """The parts of the score, as keys of result.json."""
        held = memberships(groups)
        return {
            "total_density": float(sum(group.density for group in groups)),
            "cover": float(self.covered(held)),
            "covered_nodes": int(np.count_nonzero(held)),
        }


def memberships(groups: Iterable[Choice], nodes: int = 0) -> Longs:
    """The number of groups that each node lies in."""
    members = np.concatenate([np.empty(0, np.int32), *(group.nodes for group in groups)])
    return np.bincount(members, minlength=nodes)


class Pool:
    """A graph from which groups are drawn. Its node v is node `ids[v]` of the network."""

    def __init__(self, ids: Nodes, graph: Graph, reward: Reward) -> None:
        self.ids, self.graph, self.reward = ids, graph, reward
        self._start, self._head, _ = adjacency(*graph)

    def greedy(self, held: Longs) -> Choice:
        """StaticGreedy's group, where each node lies in `held` other groups."""
        return self.choice(self._peeled(held))

    def best(self, held: Longs, starts: Iterable[Nodes]) -> Choice:
        """The best local optimum from StaticGreedy's group, from all nodes and from `starts`."""
        bonus = self.reward.bonus(held[self.ids])
        masks = [np.isin(self.ids, nodes, kind="table") for nodes in starts]
        masks += [self._peeled(held), np.ones(len(self.ids), np.bool_)]
        for members in masks:
            flip_while_better(self._start, self._head, bonus, members)
        return max(map(self.choice, masks), key=lambda group: self.reward.gain(group, held))

    def choice(self, members: Mask) -> Choice:
        return Choice(self.ids[members], self.graph.density(members))

    def _peeled(self, held: Longs) -> Mask:
        kind = held[self.ids] if self.reward.cover == "sqrt" else np.minimum(held[self.ids], 1)
        bonus = self.reward.bonus(np.arange(kind.max(initial=0) + 1))
        return peel_with_bonus(self._start, self._head, kind, bonus)
