"""The members of all groups as one array, so that a million groups are measured as fast as one."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tempodense.kernels.arrays import Longs, Nodes


class Memberships(NamedTuple):
    """A membership is one item of one group. They are numbered by group, and then by item.

    >>> both = Memberships.of([[3, 5], [], [5]])
    >>> both.group.tolist(), both.find(np.array([2, 2]), np.array([5, 3])).tolist()
    ([0, 0, 2], [2, -1])
    >>> both.tuples(both.item)
    [(3, 5), (), (5,)]
    """

    item: Nodes  # a node, or a snapshot
    starts: Longs  # each group's first membership, and the number of all

    @classmethod
    def of(cls, groups: Sequence[Any]) -> Memberships:
        """Return the memberships of `groups`, each of which lists its items in ascending order."""
        items = np.concatenate([np.asarray(each, np.int32) for each in groups])
        return cls(items, np.cumsum([0, *map(len, groups)]))

    @classmethod
    def sorted_by_group(cls, item: Nodes, group: NDArray[Any], groups: int) -> Memberships:
        return cls(item, np.append(0, np.bincount(group, minlength=groups).cumsum()))

    @property
    def sizes(self) -> Longs:
        return np.diff(self.starts)

    @property
    def group(self) -> Nodes:
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), self.sizes)

    def keys(self) -> Longs:
        """Return group · 2³² + item for each membership, which is ascending."""
        return self.group.astype(np.int64) << 32 | self.item

    def find(self, group: NDArray[Any], item: NDArray[Any]) -> Nodes:
        """Return the membership of each `item` in its `group`, or -1 where it has none."""
        guess = np.zeros(max(self.item.max(initial=0), item.max(initial=0)) + 1, np.int32)
        guess[self.item] = np.arange(len(self.item))  # spares the search where groups are disjoint
        keys, wanted = np.append(self.keys(), 1 << 62), group.astype(np.int64) << 32 | item
        missed = np.flatnonzero(keys[found := guess[item]] != wanted)
        place = keys.searchsorted(wanted[missed])
        found[missed] = np.where(keys[place] == wanted[missed], place, -1)
        return found

    def sums(self, values: Longs) -> Longs:
        """Return each group's sum of the `values` of its memberships."""
        return np.diff(np.append(0, values.cumsum())[self.starts])  # an overflow cancels out

    def tuples(self, values: NDArray[Any] | list[Any]) -> list[tuple[Any, ...]]:
        """Return each group's `values`, as Python objects."""
        every = tuple(values if isinstance(values, list) else values.tolist())
        return [every[start:stop] for start, stop in itertools.pairwise(self.starts.tolist())]
