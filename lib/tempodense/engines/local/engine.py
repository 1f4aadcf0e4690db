"""The local engine: all data stays in this process, and threads do the work."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import pyarrow as pa

from tempodense.engines.engine import (
    Block,
    DeltaCommit,
    Engine,
    NeedsSpark,
    Piece,
    Staged,
    Summary,
    UnreadRows,
)
from tempodense.engines.local.memory import SMALL, THREAD_BYTES, threads_that_fit
from tempodense.engines.local.store import Guard, LocalStore, unguarded
from tempodense.engines.local.tables import LocalTable, map_by_pair, write_delta
from tempodense.engines.local.threads import parallel_map, pieces_of
from tempodense.fs.files import Files, LocalFiles, is_local
from tempodense.fs.objects import ObjectFiles, is_object_store
from tempodense.graph.edges import Edges
from tempodense.graph.store import EdgeStore, Limits, Plan
from tempodense.graph.table import Table

Item = TypeVar("Item")
T = TypeVar("T")

BATCH_ROWS = 1_000_000
EDGE_BYTES = 32  # estimated memory for an edge, including the copies that pruning makes
NAME_BYTES = 40  # estimated memory for a node's name, while the names of all blocks are merged


@dataclass
class HeldBlocks(Staged[Block, Summary]):
    """Blocks in this process's memory."""

    blocks: list[Block]
    summary: Summary
    limits: Limits
    guard: Guard = unguarded

    def store(self, to_edges: Callable[[Block], Edges], nodes: int, size: int) -> EdgeStore:
        self.guard(8 * size + NAME_BYTES * nodes, "Numbering the nodes")
        handed_over = (self.blocks.pop() for _ in range(len(self.blocks)))  # frees each once used
        blocks = list(parallel_map(to_edges, handed_over, threads_that_fit()))
        store = LocalStore(nodes, blocks, self.limits, guard=self.guard)
        return store if size > self.limits.driver else store.collected()

    def table(self, schema: pa.Schema, convert: Callable[[Block], pa.Table] = lambda x: x) -> Table:
        return LocalTable(pa.concat_tables([schema.empty_table(), *map(convert, self.blocks)]))


class LocalEngine(Engine):
    """Runs a job in this process. `guard` raises `NeedsSpark` before a step that would not fit.

    `open_store` returns the file system of a path on an object store, or raises `NeedsSpark`.
    """

    name = "local"

    def __init__(
        self,
        limits: Limits | None = None,
        guard: Guard = unguarded,
        open_store: Callable[[str], Files] = ObjectFiles,
    ) -> None:
        self.limits, self._guard, self._open_store = limits or Limits(2**62), guard, open_store

    def files(self, path: str) -> Files:
        if is_object_store(path):
            return self._open_store(path)
        if not is_local(path):
            raise NeedsSpark(f"{path} is not on this machine")
        return LocalFiles()

    @contextmanager
    def stage(
        self,
        rows: UnreadRows,
        pack: Callable[[pa.Table], tuple[Block, Summary]],
        merge: Callable[[Sequence[Summary]], Summary],
        row_bytes: int = 0,
        sent: Callable[[Summary], Summary] = lambda summary: summary,
    ) -> Iterator[Staged[Block, Summary]]:
        packed = self._read(rows, pack, row_bytes)
        blocks, summary = [block for block, _ in packed], merge([each for _, each in packed])
        del packed
        yield HeldBlocks(blocks, summary, self.limits, self._guard)

    def expand(
        self, store: EdgeStore, plan: Plan[T], make: Callable[[T], Edges], nodes: int, size: int
    ) -> EdgeStore:
        self._guard(EDGE_BYTES * size, f"Making {size:,} edges")
        items = [item for part in store.scan(lambda edges: list(plan(edges))) for item in part]
        blocks = list(parallel_map(make, items, threads_that_fit()))
        made = LocalStore(nodes, blocks, self.limits, guard=self._guard)
        return made if made.size > self.limits.driver else made.collected()

    @contextmanager
    def stage_by_pair(
        self,
        tables: Sequence[Table],
        pack: Callable[[pa.Table], tuple[Block, Summary]],
        merge: Callable[[Sequence[Summary]], Summary],
        rows: int,
    ) -> Iterator[Staged[Block, Summary]]:
        whole = pa.concat_tables(table.collect() for table in tables)
        working = threads_that_fit() * THREAD_BYTES if whole.nbytes > SMALL else 0
        self._guard(2 * whole.nbytes + working, "Comparing with the table")
        packed = map_by_pair(whole, pack)
        blocks, summary = [block for block, _ in packed], merge([each for _, each in packed])
        yield HeldBlocks(blocks, summary, self.limits, self._guard)

    def commit_delta(self, table: Table, folder: str, commit: DeltaCommit) -> None:
        rows = table.collect()
        marked = rows.set_column(0, rows.field(0).with_metadata(commit.metadata), rows[0])
        write_delta(marked, self.files(folder), folder, commit.by, commit)

    def map(
        self, task: Callable[[Item], T], items: Sequence[Item], seconds: float, spare_driver: bool
    ) -> list[T]:
        return list(parallel_map(task, items, ahead=len(items)))

    def _read(self, rows: UnreadRows, task: Callable[[pa.Table], T], row_bytes: int) -> list[T]:
        """Return `task(batch)` for each batch. Check the memory at first and for each batch."""
        if rows.readers is None:
            raise NeedsSpark("Only Spark can read this input")
        estimate, threads = sum(reader.rows for reader in rows.readers), threads_that_fit()
        working = THREAD_BYTES * min(estimate, threads * BATCH_ROWS) // BATCH_ROWS
        self._guard(estimate * row_bytes + working, f"The input of about {estimate:,} rows")

        def run(pieces: list[Piece]) -> T:
            self._guard(working // threads, "Reading more of the input")
            return task(pa.concat_tables([x.read() for x in pieces], promote_options="permissive"))

        return list(parallel_map(run, _batches(pieces_of(rows.readers)), threads))


def _batches(pieces: Iterator[Piece]) -> Iterator[list[Piece]]:
    """Group small pieces into batches, because each block costs a pass over its node names."""
    batch, rows = [], 0
    for piece in pieces:
        batch.append(piece)
        rows += piece.rows
        if rows >= 0.75 * BATCH_ROWS:
            yield batch
            batch, rows = [], 0
    if batch:
        yield batch
