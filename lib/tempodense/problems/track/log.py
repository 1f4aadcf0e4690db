"""Every event that a state has taken in, as Parquet: one segment for each run that brought news.

A normal run only appends to it. It is read when a late row makes checkpoints be computed again, and
when the graph is above --driver-edges. Segments may repeat each other's events.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from tempodense import progress
from tempodense.io.files import join, literal
from tempodense.kernels.edges import Edges
from tempodense.problems.track.folder import FILE_ROWS, Folder, Stored, new_name
from tempodense.spark.blocks import BLOCK, Packed, SparkStore, joined
from tempodense.spark.store import EdgeStore, Limits, LocalStore
from tempodense.spark.workspace import TAGGED, Workspace, pack

COLUMNS = pa.schema([("src", pa.int32()), ("dst", pa.int32()), ("change", pa.int64())])
CHECKED_BYTES = 256 << 20  # of the latest segments, whose checksums every run confirms


class Segment(NamedTuple):
    files: list[Stored]
    events: int
    last: int  # the time of its latest event

    @classmethod
    def of(cls, listed: list[Any]) -> Segment:
        files, events, last = listed
        return cls([Stored(*file) for file in files], events, last)


class Log:
    """Without a workspace, the driver reads and writes it whatever its size."""

    def __init__(
        self, folder: Folder, segments: list[Segment], workspace: Workspace | None, limits: Limits
    ) -> None:
        self.segments = segments
        self._folder, self._workspace, self._limits = folder, workspace, limits

    def check(self) -> None:
        """Find damage now, rather than on the night when a late row needs the log."""
        read = 0
        for file in reversed([file for segment in self.segments for file in segment.files]):
            read += file.size
            if file.crc is not None and read <= CHECKED_BYTES:
                self._folder.read(file)
            else:
                self._folder.check_size(file)

    def append(self, events: EdgeStore, last: int) -> None:
        """Write a segment. It counts once a manifest lists it."""
        progress.step("Saving the new events")
        name = new_name("log")
        on_driver = events.fits or self._workspace is None
        files = self._write(events, name) if on_driver else self._write_on_spark(events, name)
        self.segments.append(Segment(files, events.size, last))

    def read(self, nodes: int, since: int | None) -> EdgeStore:
        """At least the events from the time `since` on, distinct and by pair."""
        progress.step("Reading the earlier events")
        wanted = [segment for segment in self.segments if since is None or segment.last >= since]
        files = [file for segment in wanted for file in segment.files]
        size = sum(segment.events for segment in wanted)
        if size > self._limits.driver and self._workspace is not None:
            return self._read_on_spark(self._workspace, files, nodes)
        parts = [_events(self._read(file)) for file in files]
        return LocalStore(nodes, [Edges.concat(parts).distinct()], self._limits, distinct=True)

    def _read(self, file: Stored) -> pa.Table:
        try:
            return pq.ParquetFile(pa.BufferReader(self._folder.read(file))).read()
        except pa.ArrowException:
            raise self._folder.damaged(f"{file.path} cannot be read") from None

    def _write(self, events: EdgeStore, name: str) -> list[Stored]:
        table, files = pa.concat_tables(events.scan(_table)), []
        for part, first in enumerate(range(0, len(table), FILE_ROWS)):
            sink = pa.BufferOutputStream()
            pq.write_table(table.slice(first, FILE_ROWS), sink, use_dictionary=False)
            files.append(self._folder.write(f"{name}/{part}.parquet", sink.getvalue().to_pybytes()))
        return files

    def _write_on_spark(self, events: EdgeStore, name: str) -> list[Stored]:
        files, path = self._folder.files, join(self._folder.path, name)
        events.to_frame(_table, COLUMNS).write.parquet(files.for_spark(path))
        return [Stored(f"{name}/{entry.name}", entry.size, None) for entry in files.walk(path)]

    def _read_on_spark(self, workspace: Workspace, files: list[Stored], nodes: int) -> EdgeStore:
        folder = self._folder
        paths = [literal(folder.files.for_spark(join(folder.path, file.path))) for file in files]
        rows = workspace.spark.read.schema("src int, dst int, change long").parquet(*paths)
        repeated = SparkStore(
            workspace,
            rows.mapInArrow(_blocks, TAGGED),
            lambda blocks: (block.edges() for block in blocks),
            nodes=nodes,
            partitions=max(len(files), workspace.cores),
            limits=self._limits,
            distinct=False,
        )
        events = repeated.by_pair()
        repeated.release()
        return events


def _table(events: Edges) -> pa.Table:
    return pa.table(list(events), schema=COLUMNS)


def _events(rows: pa.Table | pa.RecordBatch) -> Edges:
    return Edges(*(rows.column(name).to_numpy() for name in COLUMNS.names))


def _blocks(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for block in joined(map(_events, batches)):
        yield pack(BLOCK, Packed.of(block))
