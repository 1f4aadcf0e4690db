"""When each edge exists. Interactions, horizons and change logs all come down to this.

Events are `Edges` whose layer is 2 · time, plus 1 for a removal. An addition holds until the pair's
next event or until the horizon passes. Of an addition and a removal at one time, the removal wins.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.edges import Edges, run_starts

NEVER = np.iinfo(np.int64).max


class Lifetimes(NamedTuple):
    """An edge exists at the times in [start, end). Two lifetimes of one pair never touch."""

    src: Nodes
    dst: Nodes
    start: Longs
    end: Longs

    @classmethod
    def of(cls, events: Edges, horizon: int | None) -> Lifetimes:
        """In O(events). The events of a pair must be adjacent, and ordered by layer."""
        time, keys = events.layer >> 1, events.pair_keys()
        end = np.where(np.roll(run_starts(keys), -1), NEVER, np.roll(time, -1))
        if horizon is not None:
            end = np.minimum(end, time + horizon)
        added = (events.layer & 1 == 0) & (end > time)
        each = cls(events.src, events.dst, time, end).take(added)
        opens = run_starts(keys[added]) | (each.start != np.roll(each.end, 1))
        return each.take(opens)._replace(end=each.end[np.roll(opens, -1)])

    @classmethod
    def unpacked(cls, edges: Edges, checkpoints: int) -> Lifetimes:
        """The reverse of `packed`. Time is then the number of the checkpoint."""
        return cls(edges.src, edges.dst, *np.divmod(edges.layer, checkpoints + 1))

    def packed(self, times: Longs) -> Edges:
        """Those that cover one of `times`, with the first and last that they cover as the layer."""
        first, stop = np.searchsorted(times, self.start), np.searchsorted(times, self.end)
        return Edges(self.src, self.dst, first * (len(times) + 1) + stop).take(first < stop)

    def take(self, index: Any) -> Lifetimes:
        return Lifetimes(self.src[index], self.dst[index], self.start[index], self.end[index])

    def followed_by(self, other: Lifetimes) -> Lifetimes:
        columns: Any = zip(self, other, strict=True)
        return Lifetimes(*map(np.concatenate, columns))

    def edges(self) -> Edges:
        """Each lifetime's pair, in the layer of its start."""
        return Edges(self.src, self.dst, self.start)


def continued(old: Lifetimes, events: Edges, horizon: int | None) -> tuple[Lifetimes, Lifetimes]:
    """The edges of one moment as later `events` end or prolong them, and the new lifetimes."""
    new, keys = Lifetimes.of(events, horizon), old.edges().pair_keys()
    touched, event = _first_matches(keys, events.pair_keys())
    end = old.end.copy()
    end[touched] = np.minimum(end[touched], events.layer[event] >> 1)
    found, sequel = _first_matches(keys[touched], new.edges().pair_keys())
    seamless = end[touched[found]] == new.start[sequel]
    end[touched[found[seamless]]] = new.end[sequel[seamless]]
    return old._replace(end=end), new.take(np.delete(np.arange(len(new.src)), sequel[seamless]))


def _first_matches(keys: Longs, others: Longs) -> tuple[Longs, Longs]:
    """The positions of the keys that occur in `others`, and where each first does."""
    where = pc.index_in(pa.array(keys), value_set=pa.array(others))
    found = pc.indices_nonzero(where.is_valid()).to_numpy().astype(np.int64)
    return found, where.drop_null().to_numpy().astype(np.int64)
