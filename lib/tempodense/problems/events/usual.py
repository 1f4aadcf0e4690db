"""The model of what is usual, and the integer costs that stand for it.

A node's usual level is the mean of its levels in the baseline's windows in which it was active. The
network's own mean counts as one window more, so a node with no past is taken to be typical.
Means are taken of fourth roots, and raised to the fourth power again. That keeps one burst from
hiding the next. A geometric mean would too, but one tiny weight would pull it far down.

With --baseline past, older windows fade. All that the past leaves is then a faded sum of roots, a
faded count and the time of both: for each node, and for the whole network. A baseline can start
from such a `Past`, and then gives the same bits as one that has seen all the windows.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tempodense.graph.edges import Edges
from tempodense.graph.network import Network
from tempodense.graph.store import EdgeStore
from tempodense.kernels.arrays import Floats, Longs, Mask, Nodes, run_starts
from tempodense.kernels.events.fading import faded_sums
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.past import NodeSums, Past
from tempodense.problems.events.slots import floats_in
from tempodense.problems.events.timeline import in_period

# The network's mean has many nodes behind it, so it needs fewer windows than one node's. Fading it
# this many times faster lets newcomers be judged by how busy the network is now.
NETWORK_FADES_FASTER = 20
# A node that has been away for this many half-lives starts anew, so that a state can forget it. Its
# past had faded to a millionth by then.
FORGOTTEN_AFTER = 20
ANY_AGE = 1 << 62
COST_BITS = 39  # of the total cost of a window's nodes, which must stay below 2⁴⁰
SLACK = 1 - 2.0**-42  # keeps the error of floating point from raising a cost that is a whole number


class Baseline(NamedTuple):
    """What a task needs, beside a node's own slots, to give it its usual level in each window."""

    judged: Mask  # the windows in which events are sought
    mean: Floats  # the network's mean root of a level, by window and role
    senders: int  # the copies below it are sources; 0 without direction
    numbers: Longs  # of the windows, with gaps
    filled: Longs  # the windows that have an edge
    running: Floats  # for each of those, the `network` of the `Past` that ends with it
    past: Past  # its `sums` are those of all nodes in order, or else empty
    fade: float | None = None  # what is left of a window's weight one window later
    max_age: int = ANY_AGE
    period: Mask | None = None  # with neither this nor `fade`, every usual level is 1

    @classmethod
    def of(
        cls, network: Network, slots: EdgeStore, numbers: Longs, options: EventsOptions, past: Past
    ) -> Baseline:
        """Return the baseline of `slots`, of which each block must hold whole windows.

        With a period, the `past` must be empty or else hold all of it and another window.
        """
        senders, windows = len(network.names) if network.is_directed else 0, len(numbers)
        totals, counts = slots.fold(lambda block: _totals(block, senders, windows), operator.add)
        filled = np.flatnonzero(counts[:, 1])
        mean, running = np.ones((windows, 2)), np.zeros((len(filled), 2, 2))
        plain = cls(np.ones(windows, np.bool_), mean, senders, numbers, filled, running, past)
        if options.baseline == "none":
            return plain
        if options.period is not None:
            period = in_period(network, options) & (counts[:, 1] > 0)
            sums = past.network + np.stack([x[period].sum(axis=0) for x in (totals, counts)])
            mean[:], running[:] = sums[0] / np.maximum(sums[1], 1), sums
            judged = ~period if period.sum() < len(filled) else period
            return plain._replace(judged=judged & sums.any(), period=period)
        fade, series = _fade(options.half_life / NETWORK_FADES_FASTER), np.zeros_like(filled, "i4")
        ages, has_past = np.diff(numbers[filled], prepend=past.latest), int(past.filled > 0)
        for role in (0, 1) if senders else (1,):
            for kind, own in enumerate((totals[filled, role], counts[filled, role])):
                carried = np.full(len(filled), past.network[kind, role])
                running[:, kind, role] = own + faded_sums(series, ages, own, carried, fade, ANY_AGE)
            total, count = np.vstack([past.network[:, role], running[:, :, role]])[1 - has_past :].T
            mean[filled[1 - has_past :], role] = (total / count)[:-1]
        judged = past.filled + filled.searchsorted(np.arange(windows)) >= options.warm_up
        judged &= past.filled + len(filled) > options.warm_up
        return plain._replace(
            judged=judged, fade=_fade(options.half_life), max_age=max_age(options)
        )

    @property
    def is_none(self) -> bool:
        return self.fade is None and self.period is None

    def with_usual(self, slots: Edges, has_habit: bool) -> Edges:
        """Add the column `usual` to `slots`, which are all those of some nodes, in time order.

        The column `habit` is the mean of a node's own levels, without the network's, if it was
        still active in the window before or has levels in the period. Or else it is `usual`.
        """
        window, (_, before, total, count) = slots.snapshot, self._earlier(slots)
        mean = (total + self.mean[window, _roles(slots.src, self.senders)]) / (count + 1)
        columns = {"usual": mean}
        if has_habit:
            is_regular = count > 0
            if self.fade is not None:
                previous = np.append(self.past.latest, self.numbers[self.filled])
                is_regular &= before == previous[self.filled.searchsorted(window)]
            columns["habit"] = np.divide(total, count, out=mean.copy(), where=is_regular)
        levels = {name: np.square(np.square(x)).view(np.int64) for name, x in columns.items()}
        return slots.with_columns(**levels)

    def pasts(self, slots: EdgeStore, untils: Sequence[int]) -> list[Past]:
        """Return the past before each of the ascending window numbers `untils`.

        Each has the sums of only those nodes that were active since the one before.
        """
        borders = np.array(untils, np.int64)

        def latest(block: Edges) -> NodeSums:
            nodes, _, total, count = self._earlier(block)
            if self.fade is not None:
                total, count = total + _roots(block), count + 1
            when = self.numbers[block.snapshot]
            starts = run_starts(nodes) | run_starts(borders.searchsorted(when, "right"))
            return NodeSums(nodes, when, total, count).take(np.roll(starts, -1))

        sums, filled = NodeSums.concat(slots.scan(latest)), self.numbers[self.filled]
        part, found = borders.searchsorted(sums.when, "right"), []
        for index, until in enumerate(untils):
            past = self.past._replace(until=until, sums=sums.take(part == index))
            if count := int(filled.searchsorted(until)):
                last, network = int(filled[count - 1]), self.running[count - 1]
                past = past._replace(filled=past.filled + count, latest=last, network=network)
            found.append(past)
        return found

    def _earlier(self, slots: Edges) -> NodeSums:
        """Return for each slot the sums that its usual level comes from, and its window before."""
        node, window, root = slots.src, slots.snapshot, _roots(slots)
        known = self.past.sums
        _, before, total, count = known.take(node) if len(known.nodes) else NodeSums.blank(node)
        if self.fade is not None:
            when = self.numbers[window]
            before = np.where(run_starts(node), before, np.roll(when, 1))
            total, count = (
                faded_sums(node, when - before, values, carried, self.fade, self.max_age)
                for values, carried in ((root, total), (np.ones(slots.size), count))
            )
        elif self.period is not None:
            own, counted = np.cumsum(run_starts(node)) - 1, self.period[window]
            total = total + np.bincount(own, root * counted)[own]
            count = count + np.bincount(own, counted)[own]
        return NodeSums(node, before, total, count)

    def cost_exponent(self, usual: Floats) -> int:
        """Return the k for which a usual level of 1 costs 2^k, in a window with these levels."""
        return 0 if self.is_none else COST_BITS - math.frexp(float(usual.sum()))[1]


def max_age(options: EventsOptions) -> int:
    """Return the most windows after which a node's past still counts, with --baseline past."""
    return math.ceil(min(FORGOTTEN_AFTER * options.half_life, ANY_AGE))


def costs_of(usual: Floats, exponent: int | Longs) -> Longs:
    """Round `usual` levels up to whole units of 2^−`exponent`. The result defines those levels."""
    return np.maximum(np.ceil(np.ldexp(usual, exponent) * SLACK), 1).astype(np.int64)


def _roots(slots: Edges) -> Floats:
    """Return the fourth root of each level. Unlike a power, it is the same on any machine."""
    return np.sqrt(np.sqrt(floats_in(slots, "amount")))


def _fade(half_life: float) -> float:
    """Return the factor for one window, rounded so that all math libraries agree on it."""
    return round(0.5 ** (1 / half_life), 12)


def _roles(nodes: Nodes, senders: int) -> Longs:
    """Return 0 for a source, and 1 for a target or a node without direction."""
    return (nodes >= senders).astype(np.int64)


def _totals(slots: Edges, senders: int, windows: int) -> Floats:
    """Return the sum of the levels' roots and their number, each by window and role."""
    found = np.zeros((2, 2 * windows))
    cells = slots.with_columns(cell=2 * slots.snapshot + _roles(slots.src, senders))
    for cell, own in cells.split_by("cell"):
        found[:, cell] = math.fsum(_roots(own).tolist()), own.size
    return found.reshape(2, windows, 2)
