"""What each window of `--every` holds: enough to place the checkpoints, and to know rows again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tempodense.errors import UsageError
from tempodense.io.windows import Windows
from tempodense.kernels.arrays import Longs
from tempodense.kernels.edges import Edges
from tempodense.spark.store import EdgeStore

MOST_CHECKPOINTS = 200_000
_MERGED = [("events", "sum"), ("digest", "sum"), ("first", "min"), ("last", "max")]


class Tally(NamedTuple):
    """One entry for each window that has events, in order. `digest` sums a hash of each event."""

    window: Longs
    events: Longs
    digest: Longs
    first: Longs
    last: Longs

    @classmethod
    def empty(cls) -> Tally:
        return cls(*np.empty((5, 0), np.int64))

    @classmethod
    def of(cls, events: EdgeStore, windows: Windows, until: int | None = None) -> Tally:
        """One pass over distinct `events`, or over those up to the time `until`."""

        def count(edges: Edges) -> Tally:
            if until is not None:
                edges = edges.take(edges.layer >> 1 <= until)
            time = edges.layer >> 1
            if not edges.size:
                return cls.empty()
            return cls(
                windows.index(time), np.ones_like(time), _hashes(edges), time, time
            )._summed()

        return events.fold(count, cls.merge)

    def merge(self, other: Tally) -> Tally:
        """The tally of both, if they share no event."""
        return Tally(*map(np.concatenate, zip(self, other, strict=True)))._summed()

    def before(self, window: int) -> Tally:
        return Tally(*(column[self.window < window] for column in self))

    def since(self, window: int) -> Tally:
        return Tally(*(column[self.window >= window] for column in self))

    def unlike(self, other: Tally) -> Longs:
        """The windows here whose events are not just those that `other` has."""
        known = set(zip(*(column.tolist() for column in other[:3]), strict=True))
        mine = zip(*(column.tolist() for column in self[:3]), strict=True)
        return np.array([entry[0] for entry in mine if entry not in known], np.int64)

    def schedule(self, windows: Windows, keep_empty: bool) -> tuple[Longs, Longs]:
        """The window and time of each checkpoint: its last event, or an empty window's end."""
        count = len(self.window)
        if keep_empty and count:
            count = int(self.window[-1] - self.window[0]) + 1
        if count > MOST_CHECKPOINTS:
            raise UsageError(
                f"--every gives {count:,} checkpoints, and the limit is {MOST_CHECKPOINTS:,}. "
                "Give a longer --every, or narrow the input with --from and --to."
            )
        if count == len(self.window):
            return self.window, self.last
        every = np.arange(self.window[0], self.window[-1] + 1)
        times = np.array([windows.start(window + 1) - 1 for window in every.tolist()], np.int64)
        times[self.window - self.window[0]] = self.last
        return every, times

    def _summed(self) -> Tally:
        table = pa.table(self._asdict()).group_by("window").aggregate(_MERGED).sort_by("window")
        names = ["window", *(f"{column}_{how}" for column, how in _MERGED)]
        return Tally(*(table[name].to_numpy() for name in names))


def _hashes(events: Edges) -> Longs:
    """32 bits for each event, so that sums do not overflow. Stored states depend on this."""
    mixed = events.pair_keys().view(np.uint64)
    for added in (0, events.layer.view(np.uint64), 0):
        mixed += added
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    return (mixed >> np.uint64(32)).view(np.int64)
