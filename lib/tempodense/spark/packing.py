"""Pack decoded rows into blocks with their own dictionaries, and take a census on the way."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.kernels.edges import Edges
from tempodense.spark import names as naming
from tempodense.spark.blocks import Packed
from tempodense.spark.store import BLOCK_EDGES

# What a job wants as each edge's layer. "changes" is 2 · time, plus 1 for a removal.
Axis = Literal["none", "snapshots", "time", "changes"]

SHOWN_FAULTS = 5


class Census(NamedTuple):
    """What some rows held. Names, keys and times are those of rows that are edges."""

    rows: int = 0
    self_loops: int = 0
    faults: int = 0
    examples: tuple[str, ...] = ()
    names: pa.Array = pa.array([], pa.int64())
    keys: pa.Array = pa.array([], pa.int64())
    span: tuple[int, ...] = ()  # the first and the last time
    parts: int = 0

    def merge(self, other: Census) -> Census:
        times = self.span + other.span
        return Census(
            self.rows + other.rows,
            self.self_loops + other.self_loops,
            self.faults + other.faults,
            tuple(sorted(self.examples + other.examples)[:SHOWN_FAULTS]),
            naming.union(self.names, other.names),
            naming.union(self.keys, other.keys),
            (min(times), max(times)) if times else (),
            self.parts + other.parts,
        )


class NamedBlock(NamedTuple):
    """Edges whose ends, and snapshots if any, are positions in the block's own dictionaries."""

    packed: Packed
    names: pa.Array
    keys: pa.Array

    def numbered(self, names: pa.Array, snapshot_of: dict[int | str, int] | None) -> Edges:
        """The edges with the whole input's numbers for nodes and snapshots."""
        src, dst, layer = self.packed.edges()
        number = naming.locate(self.names, names)
        if snapshot_of is not None:
            layer = np.array([snapshot_of[key] for key in self.keys.to_pylist()], np.int64)[layer]
        src, dst = number[src], number[dst]
        return Edges(np.minimum(src, dst), np.maximum(src, dst), layer)


def pack_rows(
    batches: Iterable[pa.RecordBatch], decode: Callable[[pa.Table], pa.Table], axis: Axis
) -> Iterator[tuple[NamedBlock, Census]]:
    waiting: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        waiting.append(batch)
        rows += batch.num_rows
        if rows >= BLOCK_EDGES:
            yield _pack(decode(pa.Table.from_batches(waiting)), axis)
            waiting, rows = [], 0
    if rows:
        yield _pack(decode(pa.Table.from_batches(waiting)), axis)


def _pack(table: pa.Table, axis: Axis) -> tuple[NamedBlock, Census]:
    rows, faults = table.num_rows, pa.array([], pa.string())
    if "fault" in table.column_names and table["fault"].null_count < rows:
        faults = table["fault"].drop_null().combine_chunks()
        table = table.filter(pc.is_null(table["fault"]))
    loops = pc.equal(table["src"], table["dst"])
    self_loops = pc.sum(loops).as_py() or 0
    if self_loops:
        table = table.filter(pc.invert(loops))

    size = table.num_rows
    ends = pa.chunked_array(table["src"].chunks + table["dst"].chunks, table["src"].type)
    names, codes = naming.encode(ends)
    names = naming.as_integers_if_exact(names)
    keys, span = Census().keys, Census().span
    layer = np.zeros(size, np.int64)
    if axis == "snapshots":
        keys, position = naming.encode(table["snapshot"])
        layer = position.astype(np.int64)
    elif axis != "none" and size:
        layer = table["time"].to_numpy()
        span = int(layer.min()), int(layer.max())
        if axis == "changes":
            removes = table["removes"].to_numpy() if "removes" in table.column_names else 0
            layer = 2 * layer + removes

    block = NamedBlock(Packed.of(Edges(codes[:size], codes[size:], layer)), names, keys)
    examples = tuple(naming.ordered(faults)[:SHOWN_FAULTS].to_pylist())
    return block, Census(rows, self_loops, len(faults), examples, names, keys, span)
