"""The pasts from which a record can go on, each stored as a change to the one before."""

from collections.abc import Collection, Sequence

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.problems.events.past import NO_PAST, NodeSums, Past
from tempodense.problems.events.state.record import TARGETS, plain

# A change within this many of the last windows costs at most `STRIDE` windows more than it must.
# An earlier one finds all levels again. Each past that is kept costs 28 bytes for an active node.
RECENT, STRIDE = 12, 6
HELD = 10  # final windows keep their rows, so that an event can still find its peak after them


def wanted(windows: Sequence[int], first_open: int | None) -> list[int]:
    """Return the numbers before which to keep the past, given those of all `windows` with an edge.

    With --lateness, there is always one from which the open and the held windows can be computed.
    """
    if not windows:
        return []
    found = {windows[-1] + 1, *windows[-2:]}
    found |= {x for x in _first_of_each(windows, STRIDE) if x >= windows[-RECENT:][0]}
    if first_open is not None:
        starts = _first_of_each(windows, max(STRIDE, (windows[-1] - first_open) // 2))
        found |= {x for x in starts if x > first_open - HELD}
        found |= {*[x for x in starts if x <= first_open - HELD][-1:]}
    return sorted(found)


def _first_of_each(windows: Sequence[int], stride: int) -> list[int]:
    """Return the first window of each block. Blocks are a power of two of `STRIDE`s long."""
    stride = STRIDE << (stride // STRIDE).bit_length() - 1
    return sorted({window // stride: window for window in reversed(windows)}.values())


def thinned(pasts: Sequence[Past], untils: Collection[int], nodes: int) -> list[Past]:
    """Keep the last of `pasts` and those at `untils`, by merging each other one into the next."""
    kept, waiting = [], []
    for past in pasts:
        waiting.append(past)
        if past.until in untils or past is pasts[-1]:
            kept.append(merged(waiting, nodes))
            waiting = []
    return kept


def merged(pasts: Sequence[Past], nodes: int) -> Past:
    """Return the last of `pasts`, with the latest sums of each node that any of them has."""
    if len(pasts) < 2:
        return pasts[0] if pasts else NO_PAST
    sums, latest = _latest(pasts, nodes)
    return pasts[-1]._replace(sums=sums.take(latest[latest >= 0]))


def for_nodes(pasts: Sequence[Past], ids: Nodes, nodes: int) -> Past:
    """Return the last of `pasts`, with the latest sums of each of `ids` in turn."""
    if not pasts:
        return NO_PAST
    sums, latest = _latest(pasts, nodes)
    with_blank = NodeSums.concat([sums, NodeSums.blank(ids[:1])])
    return pasts[-1]._replace(sums=with_blank.take(latest[_cells(ids)]))


def _latest(pasts: Sequence[Past], nodes: int) -> tuple[NodeSums, Longs]:
    """Return all sums, and for each cell the index of its latest ones, or else -1."""
    latest, first = np.full(2 * nodes, -1), 0
    for past in pasts:
        latest[_cells(past.sums.nodes)] = first + np.arange(len(past.sums.nodes))
        first += len(past.sums.nodes)
    return NodeSums.concat([past.sums for past in pasts]), latest


def _cells(ids: Nodes) -> Nodes:
    return 2 * plain(ids) + ids // TARGETS
