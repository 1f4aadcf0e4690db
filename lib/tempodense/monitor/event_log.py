"""Every event that a state has taken in, as Parquet, in one segment for each step.

Segments may repeat each other's events, and reading merges them. Where they count the copies of a
row, the highest count holds.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tempodense import progress
from tempodense.engines.engine import Engine, Piece, Reader, UnreadRows
from tempodense.engines.local.tables import LocalTable, encoded
from tempodense.engines.local.threads import parallel_map
from tempodense.engines.scans import ColumnarScan
from tempodense.fs.data_file import DataFile
from tempodense.fs.files import join
from tempodense.graph.edges import Edges
from tempodense.graph.packed import Packed
from tempodense.graph.store import EdgeStore
from tempodense.graph.table import Table
from tempodense.incremental.events_per_window import EventsPerWindow, overlapping
from tempodense.incremental.protocol import Continuation
from tempodense.input.table_history import Span
from tempodense.kernels.arrays import Mask
from tempodense.monitor.folder import FILE_ROWS, StateFolder, StoredFile

THING_COLUMNS = {"node": pa.string(), "thing": pa.string(), "time": pa.int64()}
COLUMN_BYTES = 16  # an estimate of the memory that each column of an event needs when it is read
# These are round figures. Merging keeps a stream of small batches from piling up files.
SMALL_SEGMENT, MERGED_AT_ONCE = 100_000, 16
# Many events are cut by time into segments, of which the latest has about this many, and each
# earlier one four times as many as the next. Reading the last few windows is then cheap.
LATEST_SEGMENT = 500_000
EARLIEST, LATEST = -(1 << 62), (1 << 62) - 1
CHECKED_BYTES = 256 << 20  # `check` confirms the checksums of this much of the latest segments


def event_columns(job: Continuation[Any]) -> dict[str, pa.DataType]:
    """Return the columns of the log of `job`. `change` holds `Edges.stamps`."""
    kind, options = job.kind, job.kind.options
    columns = {"src": pa.int32(), "dst": pa.int32(), "change": pa.int64()}
    if kind.has_spells:
        columns["end"] = pa.int64()
    if job.has_weights:
        columns |= {"amount": pa.float64()} if kind.has_amounts else {}
        columns |= {"reversed": pa.bool_(), "count": pa.int64()}
    elif job.logs_rows and (options.directed or options.mutual or options.via is not None):
        columns["reversed"] = pa.bool_()
    return columns


class Segment(NamedTuple):
    files: list[StoredFile]
    events: int
    last: int  # no event is later
    first: int = EARLIEST  # no event is earlier; formats 1 to 4 did not store it


class Log:
    """The `segments` that a manifest lists. Changes to them count once a manifest lists them."""

    def __init__(
        self, folder: StateFolder, listed: Sequence[Any], columns: dict[str, Any], engine: Engine
    ) -> None:
        self.segments = [Segment([StoredFile(*x) for x in files], *rest) for files, *rest in listed]
        self.columns, self.schema = columns, pa.schema(columns)
        self._folder, self._engine = folder, engine

    def check(self) -> None:
        """Raise if a file is damaged, so that this shows before a late row needs the file."""
        size = 0
        for file in reversed([file for segment in self.segments for file in segment.files]):
            size += file.size
            if file.crc is not None and size <= CHECKED_BYTES:
                self._folder.read(file)
            else:
                self._folder.check_size(file)

    def append(self, events: EdgeStore, summary: EventsPerWindow) -> list[Segment]:
        """Write the `events`, of which `summary` tells the times. Return the new segments."""
        self._merge_latest()
        spans, before = _spans_of_segments(summary), len(self.segments)
        for span in spans:
            as_rows = functools.partial(_as_rows, self.schema, span if len(spans) > 1 else None)
            table = events.table(as_rows, self.schema, events.size if len(spans) == 1 else None)
            self._write(table, span)
        return self.segments[before:]

    def append_table(self, table: Table, span: Span) -> None:
        self._merge_latest()
        self._write(table, span)

    def remove(
        self,
        is_removed: Callable[[pa.Table], Mask],
        is_wanted: Callable[[Segment], bool] = lambda segment: True,
    ) -> int:
        """Remove stored rows from the segments that are wanted, and return their number.

        A segment that loses a row is written anew, one file at a time, so no old file stays.
        """
        segments, removed = [], 0
        for segment in self.segments:
            files = segment.files if is_wanted(segment) else []
            lost = sum(int(is_removed(self._read(file)).sum()) for file in files)
            if 0 < lost < segment.events:
                name, tables = self._folder.new_subfolder("log"), map(self._read, files)
                kept = (encoded(rows.filter(~is_removed(rows)), "parquet") for rows in tables)
                files = [self._folder.write(f"{name}/{n}.parquet", x) for n, x in enumerate(kept)]
                segment = segment._replace(files=files, events=segment.events - lost)
                segments.append(segment)
            elif not lost:
                segments.append(segment)
            removed += lost
        self.segments = segments
        return removed

    def withdraw(self, spans: Sequence[Span], spared: Sequence[Segment] = ()) -> int:
        """Remove the rows within `spans`, but not from the `spared` segments. Return how many."""

        def is_within(rows: pa.Table) -> Mask:
            is_thing = "time" in rows.column_names
            times = rows["time"].to_numpy() if is_thing else rows["change"].to_numpy() >> 1
            return overlapping(times, times, spans)

        def is_wanted(segment: Segment) -> bool:
            touches = any(a <= segment.last and b >= segment.first for a, b in spans)
            return touches and segment not in spared

        return self.remove(is_within, is_wanted)

    def table(self, since: int) -> pa.Table:
        """Return the stored rows of all segments that reach the time `since`."""
        return self._collect([segment for segment in self.segments if segment.last >= since])

    def read(self, nodes: int, since: int | None, until: int | None = None) -> EdgeStore:
        """Return the events from `since` to `until` inclusive, distinct and partitioned by pair."""
        progress.step("Reading the earlier events")
        first, last = EARLIEST if since is None else since, LATEST if until is None else until
        wanted = [each for each in self.segments if each.last >= first and each.first <= last]
        files = [file for segment in wanted for file in segment.files]
        size = sum(segment.events for segment in wanted)
        pieces = [Piece(FILE_ROWS, functools.partial(self._read, file)) for file in files]
        store, root = self._folder.files, self._folder.path
        on_disk = [DataFile(store, join(root, file.path), file.size) for file in files]
        scan = ColumnarScan(on_disk, "parquet", self.schema)
        rows = UnreadRows(scan, [Reader(None, size, lambda: pieces)], size)
        as_block, row_bytes = (
            functools.partial(_as_block, max(first, EARLIEST), last),
            COLUMN_BYTES * (len(self.schema) + 1),
        )
        with self._engine.stage(rows, as_block, lambda _: None, row_bytes) as staged:
            events = staged.store(Packed.edges, nodes, size)
        with events:
            return events.deduplicated()

    def read_touching(self, nodes: int, since: int | None) -> EdgeStore:
        """Return at least the events that start at `since` or later, or that last until then."""
        return self.read(nodes, None if "end" in self.columns else since)

    def _merge_latest(self) -> None:
        latest = self.segments[-MERGED_AT_ONCE:]
        if len(latest) == MERGED_AT_ONCE and all(each.events < SMALL_SEGMENT for each in latest):
            merged = LocalTable(self._collect(latest))
            del self.segments[-MERGED_AT_ONCE:]
            self._write(merged, (min(x.first for x in latest), max(x.last for x in latest)))

    def _write(self, table: Table, span: Span) -> None:
        progress.step("Saving the new events")
        folder = self._folder
        name, files = folder.new_subfolder("log"), []
        if table.is_local:
            table = LocalTable(rows := table.collect())
            for part, first in enumerate(range(0, len(rows), FILE_ROWS)):
                data = encoded(rows.slice(first, FILE_ROWS), "parquet")
                files.append(folder.write(f"{name}/{part}.parquet", data))
        else:
            table.write(folder.files, path := join(folder.path, name), "parquet")
            files = [StoredFile(f"{name}/{x.name}", x.size, None) for x in folder.files.walk(path)]
        self.segments.append(Segment(files, table.count(), span[1], span[0]))

    def _collect(self, segments: list[Segment]) -> pa.Table:
        files = (file for each in segments for file in each.files)
        tables = parallel_map(self._read, files, self._folder.files.requests_at_once)
        parts = (table.cast(self.schema) for table in tables)
        return pa.concat_tables([self.schema.empty_table(), *parts])

    def _read(self, file: StoredFile) -> pa.Table:
        try:
            return pq.ParquetFile(pa.BufferReader(self._folder.read(file))).read()
        except pa.ArrowException:
            raise self._folder.damaged(f"{file.path} cannot be read") from None


def _spans_of_segments(summary: EventsPerWindow) -> list[Span]:
    """Cut the windows of `summary` into spans that shrink towards the present, in time order."""
    spans, stop, size = list[Span](), len(summary.window), LATEST_SEGMENT
    before = np.concatenate([[0], np.cumsum(summary.events)])
    while stop:
        is_last = before[stop] < 2 * size
        start = 0 if is_last else int(np.searchsorted(before, before[stop] - size, "right")) - 1
        spans.insert(0, (int(summary.first[start]), int(summary.last[stop - 1])))
        stop, size = start, 4 * size
    return spans


def _as_rows(schema: pa.Schema, span: Span | None, events: Edges) -> pa.Table:
    if span is not None:
        events = events.take((events.time >= span[0]) & (events.time <= span[1]))
    if not events.size:
        return schema.empty_table()
    columns = events.columns | {"src": events.src, "dst": events.dst, "change": events.stamps()}
    if "count" in schema.names:
        columns["count"] = events.weight
    if "amount" in schema.names:
        columns["amount"] = events.columns["amount"].view(np.float64)
    return pa.table([columns[name] for name in schema.names], schema=schema)


def _as_block(first: int, last: int, rows: pa.Table) -> tuple[Packed, None]:
    if (first, last) != (EARLIEST, LATEST):
        times = rows.column("change").to_numpy() >> 1
        rows = rows.filter((times >= first) & (times <= last))
    columns = {name: rows.column(name).to_numpy() for name in rows.column_names}
    src, dst, stamps = (columns.pop(name) for name in ("src", "dst", "change"))
    if "count" in columns:
        columns["max_copies"] = columns.pop("count")
    if "amount" in columns:
        columns["amount"] = columns["amount"].view(np.int64)
    return Packed.of(Edges(src, dst, time=stamps >> 1, change=stamps & 1 == 1, **columns)), None
