"""What a search for a lasting group is after, and what it returns. `bff` has k = all snapshots."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.history import Objective, Profile

UNITS = {
    "mm": "least degree in any snapshot",
    "ma": "average degree in the worst snapshot",
    "am": "least degree, averaged over the snapshots",
    "aa": "average degree, averaged over the snapshots",
}


class Pick(NamedTuple):
    """Nodes, by their ascending numbers in the input, and their value in some snapshots."""

    nodes: Nodes
    snapshots: tuple[int, ...]
    value: Fraction


class Bounded(NamedTuple):
    """A pick, and a proven bound on the value of any other."""

    pick: Pick
    upper_bound: Fraction

    @property
    def optimal(self) -> bool:
        return self.pick.value >= self.upper_bound


def best_of(picks: Iterable[Pick]) -> Pick:
    """The first of the highest value."""
    return max(picks, key=lambda pick: pick.value)


@dataclass(frozen=True)
class Goal:
    """The best `objective` over `k` of the snapshots, among the sets that hold `forced`."""

    objective: Objective
    snapshots: int
    k: int
    forced: Nodes = field(default_factory=lambda: np.empty(0, np.int32))
    contiguous: bool = False

    @property
    def nothing(self) -> Pick:
        return Pick(self.forced, tuple(range(self.k)), Fraction(0))

    def rate(self, nodes: Nodes, profile: Profile) -> Pick:
        """`nodes` with the k snapshots that suit them best. Their edges break ties."""
        each = profile.min_degree if self.objective[1] == "m" else profile.edges
        chosen = self.best_snapshots(each, profile.edges)
        there = Profile(profile.size, profile.edges[chosen], profile.min_degree[chosen])
        return Pick(nodes, tuple(chosen.tolist()), there.value(self.objective))

    def best_snapshots(self, each: np.ndarray, ties: np.ndarray) -> Longs:
        """The k snapshots, ascending, with the highest minimum or sum of `each`."""
        if not self.contiguous:
            return np.sort(np.lexsort((-ties, -each))[: self.k])
        return np.arange(self.k) + np.argmax(self.windows(each))

    def windows(self, each: np.ndarray) -> np.ndarray:
        """The minimum or the sum of `each` over every run of k snapshots."""
        runs = np.lib.stride_tricks.sliding_window_view(each, self.k)
        return runs.min(axis=1) if self.objective[0] == "m" else runs.sum(axis=1)

    def over_time(self, values: Iterable[Fraction]) -> Fraction:
        """The minimum or the mean of k snapshots' values."""
        return min(values) if self.objective[0] == "m" else sum(values, Fraction(0)) / self.k

    def bound_from(self, alone: Iterable[Fraction]) -> Fraction:
        """A bound on every pick, from a bound for each snapshot alone."""
        each = np.array(list(alone), object)
        if self.contiguous:
            return Fraction(self.windows(each).max()) / (1 if self.objective[0] == "m" else self.k)
        return self.over_time(sorted(each, reverse=True)[: self.k])
