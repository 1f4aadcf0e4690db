"""All that the windows so far leave for the usual levels of later ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Mask, Nodes


class NodeSums(NamedTuple):
    """Some `nodes`, each with its latest window and its sums up to and including that one."""

    nodes: Nodes
    when: Longs
    total: Floats  # of the roots of its levels
    windows: Floats  # their count

    @classmethod
    def blank(cls, nodes: Nodes) -> NodeSums:
        """Return the sums of `nodes` that have no past."""
        return cls(nodes, np.zeros(len(nodes), np.int64), *np.zeros((2, len(nodes))))

    @classmethod
    def concat(cls, parts: Sequence[NodeSums]) -> NodeSums:
        return cls(*map(np.concatenate, zip(NO_SUMS, *parts, strict=True)))

    def take(self, index: Nodes | Longs | Mask | slice) -> NodeSums:
        return NodeSums._make(column[index] for column in self)


NO_SUMS = NodeSums.blank(np.empty(0, np.int32))


class Past(NamedTuple):
    """What the windows before the number `until` leave."""

    until: int
    filled: int  # how many of them have an edge
    latest: int  # the number of the last of those
    network: Floats  # the total and the count of the whole network up to that one, each by role
    sums: NodeSums


NO_PAST = Past(-(1 << 62), 0, -(1 << 62), np.zeros((2, 2)), NO_SUMS)
