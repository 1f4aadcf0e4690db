"""A summary of the events in each time window, by which a run recognises rows that it has seen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tempodense.graph.edges import NEVER, Edges
from tempodense.graph.store import EdgeStore
from tempodense.incremental.counted_rows import copies
from tempodense.input.table_history import Span
from tempodense.kernels.arrays import Longs, Mask
from tempodense.time.clock import Windows

_MERGED = {"events": "sum", "digest": "sum", "first": "min", "last": "max", "first_end": "min"}


class EventsPerWindow(NamedTuple):
    """Parallel arrays with one entry for each window that has events, in time order."""

    window: Longs
    events: Longs
    digest: Longs  # the sum of a hash of each event
    first: Longs  # the time of the window's first event
    last: Longs
    first_end: Longs  # the earliest time at which one of its additions has its last moment

    @classmethod
    def empty(cls) -> EventsPerWindow:
        return cls(*np.empty((6, 0), np.int64))

    @classmethod
    def of(cls, events: EdgeStore, windows: Windows, until: int | None = None) -> EventsPerWindow:
        """Summarise the distinct `events`, or those up to the time `until`, in one pass."""

        def count(edges: Edges) -> EventsPerWindow:
            if until is not None:
                edges = edges.take(edges.time <= until)
            if not edges.size:
                return cls.empty()
            time, ends = edges.time, np.where(edges.change, NEVER, edges.last)
            each = cls(windows.index(time), copies(edges), _hashes(edges), time, time, ends)
            return each._grouped_by_window()

        return events.fold(count, cls.merge)

    @property
    def total(self) -> int:
        return int(self.events.sum())

    def merge(self, other: EventsPerWindow) -> EventsPerWindow:
        """Return the summary of both sets of events, which must be disjoint."""
        both = EventsPerWindow(*map(np.concatenate, zip(self, other, strict=True)))
        return both._grouped_by_window()

    def before(self, window: int) -> EventsPerWindow:
        return EventsPerWindow(*(column[self.window < window] for column in self))

    def since(self, window: int) -> EventsPerWindow:
        return EventsPerWindow(*(column[self.window >= window] for column in self))

    def clipped(self, spans: Sequence[Span]) -> list[Span]:
        """Return those of `spans` that may hold an event, cut down to the events' own times."""
        found = []
        for first, last in spans:
            if (touched := overlapping(self.first, self.last, [(first, last)])).any():
                earliest, latest = int(self.first[touched][0]), int(self.last[touched][-1])
                found.append((max(first, earliest), min(last, latest)))
        return found

    def outside(self, spans: Sequence[Span]) -> EventsPerWindow:
        """Return the summary of the windows whose events cannot lie within any of `spans`."""
        is_outside = ~overlapping(self.first, self.last, spans)
        return EventsPerWindow(*(column[is_outside] for column in self))

    def changed_windows(self, earlier: EventsPerWindow) -> Longs:
        """Return the windows of this summary whose count or digest is not that of `earlier`."""
        known = set(zip(*(column.tolist() for column in earlier[:3]), strict=True))
        present = zip(*(column.tolist() for column in self[:3]), strict=True)
        return np.array([entry[0] for entry in present if entry not in known], np.int64)

    def _grouped_by_window(self) -> EventsPerWindow:
        table = pa.table(self._asdict()).group_by("window").aggregate([*_MERGED.items()])
        names = ["window", *(f"{column}_{how}" for column, how in _MERGED.items())]
        table = table.sort_by("window")
        return EventsPerWindow(*(table[name].to_numpy() for name in names))


def overlapping(first: Longs, last: Longs, spans: Sequence[Span]) -> Mask:
    """Return which of the periods from `first` to `last` share a moment with any of `spans`.

    >>> overlapping(np.array([0, 4, 9]), np.array([2, 4, 9]), [(5, 9), (1, 1)]).tolist()
    [True, False, True]
    """
    starts, ends = (np.sort(np.array([span[x] for span in spans], np.int64)) for x in (0, 1))
    return np.searchsorted(starts, last, "right") > np.searchsorted(ends, first, "left")


def _hashes(events: Edges) -> Longs:
    """Hash each event to 32 bits, so that sums do not overflow. Stored states depend on this."""
    mixed = events.pair_keys().view(np.uint64)
    fields = [events.stamps()]
    fields += [events.columns[x] for x in ("end", "amount", "reversed") if x in events.columns]
    fields += [events.weight] if "reversed" in events.columns else []
    for added in (None, *fields, None):
        if added is not None:
            mixed += added.astype(np.int64, copy=False).view(np.uint64)
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    return (mixed >> np.uint64(32)).view(np.int64)
