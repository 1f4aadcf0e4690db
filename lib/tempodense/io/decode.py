"""Turn a batch of an input's rows into edges. This runs on executors too, with no Spark in it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.io.arrays import NO_TEXT, distinct, exact_integers, mask, trimmed
from tempodense.io.cells import Cells, shortened
from tempodense.io.columns import ADDS, REMOVES, change_words
from tempodense.io.dialect import blank_to_null
from tempodense.io.snapshots import LabelRange
from tempodense.io.times import TimeReader
from tempodense.io.windows import Windows

_PIECE = 100_000  # rows at a time, which keeps the arrays in the processor's cache


class _Faults:
    """The first reason why each row of a batch cannot be read."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self.rows = np.zeros(len(cells.columns["src"]), bool)
        self._reasons: dict[int, str] = {}
        for rows, reason in cells.problems:
            self.add(rows, reason)

    def add(self, rows: np.ndarray, reason: str, values: pa.Array | None = None) -> None:
        """`reason` has a `{}` for the row's value if there are `values`."""
        if not rows.any():
            return
        places = np.flatnonzero(rows & ~self.rows)
        self.rows |= rows
        reasons = [reason] * len(places)
        if values is not None:
            shown = values.take(places).cast(pa.string()).to_pylist()
            reasons = [reason.replace("{}", repr(shortened(x or "", 60)), 1) for x in shown]
        self._reasons.update(zip(places.tolist(), reasons, strict=True))

    def add_missing(self, values: pa.Array, what: str) -> None:
        if values.null_count:
            self.add(mask(values.is_null()), f"{what} is empty")

    def column(self) -> pa.Array:
        places = np.flatnonzero(self.rows)
        quoted = zip(self._cells.quote(places), places.tolist(), strict=True)
        lines = pa.array([f"{row}: {self._reasons[place]}" for row, place in quoted])
        return pc.replace_with_mask(
            pa.nulls(len(self.rows), pa.string()), pa.array(self.rows), lines
        )


@dataclass(frozen=True)
class Decoder:
    """The `decode` of a `TemporalEdges`. It keeps the rows in `span` (closed) and in `labels`."""

    cut: Callable[[pa.Table], list[Cells]]
    titles: dict[str, str]
    times: TimeReader | None = None
    windows: Windows | None = None
    span: tuple[int | None, int | None] = (None, None)
    labels: LabelRange | None = None

    def __call__(self, batch: pa.Table) -> pa.Table:
        pieces = (batch.slice(start, _PIECE) for start in range(0, batch.num_rows, _PIECE))
        tables = [self._edges(cells) for piece in pieces for cells in self.cut(piece)]
        if len(tables) == 1:
            return tables[0]
        if not tables:
            return self._no_edges()
        if len({table["src"].type for table in tables}) > 1:
            tables = [with_text_names(table) for table in tables]
        return pa.concat_tables(tables, promote_options="default")

    def _edges(self, cells: Cells) -> pa.Table:
        faults = _Faults(cells)
        edges = dict(zip(("src", "dst"), _names(cells), strict=True))
        for end, names in edges.items():
            faults.add_missing(names, f"the name in {self.titles[end]}")
        wanted = np.ones(len(faults.rows), bool)
        if self.times is not None:
            edges["time"] = self._times(cells, faults, wanted)
        if self.windows is not None:
            edges["snapshot"] = self.windows.index(edges["time"])
        elif "snapshot" in cells.columns:
            edges["snapshot"] = self._keys(cells.columns["snapshot"], faults, wanted)
        if "change" in cells.columns:
            edges["removes"] = _removes(cells.columns["change"], faults)
        if faults.rows.any():
            edges["fault"] = faults.column()
        return pa.table(edges) if wanted.all() else pa.table(edges).filter(wanted)

    def _times(self, cells: Cells, faults: _Faults, wanted: np.ndarray) -> np.ndarray:
        assert self.times is not None
        values = cells.times()
        times, valid = self.times(values)
        if not valid.all():
            faults.add_missing(_present(values), f"the time in {self.titles['time']}")
            reason = f"the time {{}} is not one of the column's {self.times.meaning}"
            faults.add(~valid, f"{reason} (see {self.times.cure})", values)
            times = times * valid
        for compare, end in zip((np.greater_equal, np.less_equal), self.span, strict=True):
            if end is not None:
                wanted &= compare(times, end) | ~valid
        return times

    def _keys(self, values: pa.Array, faults: _Faults, wanted: np.ndarray) -> pa.Array:
        keys = _keys(values)
        faults.add_missing(keys, f"the snapshot in {self.titles['snapshot']}")
        if self.labels is not None:
            found, places = distinct(keys)
            wanted &= np.array([key is None or key in self.labels for key in found], bool)[places]
        return keys

    def _no_edges(self) -> pa.Table:
        numbers = pa.array([], pa.int64())
        edges = {"src": numbers, "dst": numbers}
        if self.times is not None:
            edges["time"] = numbers
        if self.windows is not None or "snapshot" in self.titles:
            edges["snapshot"] = numbers
        if "change" in self.titles:
            edges["removes"] = pa.array([], pa.bool_())
        return pa.table(edges)


def with_text_names(edges: pa.Table) -> pa.Table:
    for place, end in enumerate(("src", "dst")):
        edges = edges.set_column(place, end, edges[end].cast(pa.string()))
    return edges


def _names(cells: Cells) -> list[pa.Array]:
    """Both ends as integers where that loses nothing, and else as text. An empty name is null."""
    ends = [_plain(cells.columns[end]) for end in ("src", "dst")]
    numbers = [exact_integers(x) if pa.types.is_string(x.type) else x for x in ends]
    if all(each is not None for each in numbers):
        return numbers
    return [blank_to_null(end.cast(pa.string())) for end in ends]


def _keys(values: pa.Array) -> pa.Array:
    """Of one type for each type of column, whatever the batch holds."""
    if pa.types.is_timestamp(values.type):
        times, places = distinct(values.cast(pa.timestamp("us"), safe=False))
        mark = "Z" * bool(values.type.tz)
        return pa.array([x and x.isoformat() + mark for x in times], pa.string()).take(places)
    keys = _plain(values)
    return keys if pa.types.is_signed_integer(values.type) else _present(keys.cast(pa.string()))


def _plain(values: pa.Array) -> pa.Array:
    """Integers as int64, and all else as text. pandas turns a column with a gap into floats."""
    if pa.types.is_signed_integer(values.type):
        return values.cast(pa.int64())
    if not pa.types.is_floating(values.type):
        return values.cast(pa.string())
    numbers = values.cast(pa.float64()).to_numpy(zero_copy_only=False)
    exact = np.abs(numbers) <= (2**24 if values.type.bit_width < 64 else 2**53)
    whole = exact & (numbers == np.floor(numbers))
    integers = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.string())
    return pc.if_else(whole, integers, pc.if_else(exact, values.cast(pa.string()), NO_TEXT))


def _present(values: pa.Array) -> pa.Array:
    return blank_to_null(trimmed(values)) if pa.types.is_string(values.type) else values


def _removes(values: pa.Array, faults: _Faults) -> np.ndarray:
    words = change_words(values)
    adds, removes = (mask(pc.is_in(words, pa.array(known))) for known in (ADDS, REMOVES))
    faults.add(~(adds | removes), "the change {} says neither add nor remove", values)
    return removes
