"""Intervals of a timeline, and simple ways to cut it into them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs
from tempodense.kernels.edges import sorted_set

Interval = tuple[int, int]  # two cuts, and the ticks between them


class Range(NamedTuple):
    """A value that is reached, and one that cannot be passed."""

    value: Fraction
    upper_bound: Fraction

    def tightened(self, other: Range) -> Range:
        return Range(max(self.value, other.value), min(self.upper_bound, other.upper_bound))


def even_cuts(offset: Longs, parts: int) -> list[int]:
    """Cuts into at most `parts` intervals with about equally many interactions."""
    ticks = len(offset) - 1
    if parts >= ticks:
        return list(range(ticks + 1))
    wanted = np.arange(parts + 1) * int(offset[-1]) // parts
    return sorted_set(np.append(np.searchsorted(offset, wanted), ticks)).tolist()


def padded(cuts: Sequence[int], k: int) -> list[int]:
    """Halve the longest segments until there are k, or no more ticks. That never lowers the sum."""
    result = np.array(cuts)
    while len(result) <= k and (lengths := np.diff(result)).max(initial=0) > 1:
        longest = np.argsort(-lengths, kind="stable")[: k + 1 - len(result)]
        result = sorted_set(np.append(result, result[longest] + lengths[longest] // 2))
    return result.tolist()
