"""What makes sets similar enough, and what a choice of sets scores, in exact arithmetic."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.similar.sets import Sets, overlaps


class Choice(NamedTuple):
    """A set for each snapshot, ascending and never empty, with its measures."""

    sets: list[Nodes]
    density: Fraction  # edges ÷ nodes, summed
    overlap: Fraction  # the Jaccard indices of all partners, summed
    least: float  # the lowest of them

    def named(self, ids: Nodes) -> Choice:
        return self._replace(sets=[ids[members] for members in self.sets])


@dataclass(frozen=True)
class Rule:
    """Snapshots up to `span` apart are partners. At least one of `alpha` and `weight` is 0."""

    snapshots: int
    span: int
    alpha: float = 0.0
    weight: float = 0.0

    @property
    def pairs(self) -> int:
        return self.span * self.snapshots - self.span * (self.span + 1) // 2

    def overlap(self, sets: list[Nodes]) -> tuple[Fraction, float]:
        """The sum and the least of the partners' Jaccard indices."""
        members, offset = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
        by_union, least = overlaps(int(members.max()) + 1, offset, members, self.span)
        unions = np.flatnonzero(by_union)
        return ratio_sum(by_union[unions], unions), least

    def allows(self, sets: list[Nodes]) -> bool:
        return self.alpha == 0 or self.overlap(sets)[1] >= self.alpha

    def choice(self, sets: list[Nodes], density: Fraction) -> Choice:
        return Choice(sets, density, *self.overlap(sets))

    def choice_of(self, state: Sets) -> Choice:
        return self.choice(state.chosen(), ratio_sum(state.edges, state.size))

    def score(self, choice: Choice) -> Fraction:
        return choice.density + Fraction(self.weight) * choice.overlap

    def ranked(self, choices: Iterable[Choice]) -> list[Choice]:
        """Those that keep `alpha`, best first."""
        allowed = (choice for choice in choices if choice.least >= self.alpha)
        return sorted(allowed, key=self.score, reverse=True)

    def bound(self, common: Fraction, separate: Fraction, nodes: int) -> Fraction:
        """A bound on the score, from bounds on the density of one common set and of free sets.

        Unless all sets are equal, at least `span` pairs of partners differ, and two different
        sets have an index of at most 1 − 1 / nodes.
        """
        weight = Fraction(self.weight)
        equal = common + weight * self.pairs
        if (nodes - 1) / nodes < self.alpha:
            return equal
        return max(equal, separate + weight * (self.pairs - Fraction(self.span, nodes)))


def ratio_sum(numerators: Longs, denominators: Longs) -> Fraction:
    return sum(map(Fraction, numerators.tolist(), denominators.tolist()), Fraction(0))
