"""Bring rows to Spark's tasks as Arrow tables: through the JVM, or straight from their files.

Turning rows into Arrow batches takes the JVM about ten times as long as Arrow needs to read them.
So tasks open local Parquet files themselves, and the JVM reads what only it can open.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from tempodense.engines.engine import Reader, UnreadRows
from tempodense.engines.spark.handover import Task, hand_over
from tempodense.engines.spark.scans.build import frame_of
from tempodense.engines.spark.workspace import Workspace
from tempodense.errors import InputError
from tempodense.graph.store import BLOCK_EDGES
from tempodense.kernels.arrays import cuts_of

TASK_ROWS = 16 * BLOCK_EDGES  # roughly the most rows that one task reads
BLOCK_BYTES = 64 << 20  # roughly the most bytes of undecoded rows in one block
MAX_FILES = 2000  # with more, the JVM reads them, as every task would be sent all their footers


def map_rows(workspace: Workspace, rows: UnreadRows, task: Task) -> DataFrame:
    """Return the `TAGGED` rows that `task` makes of each partition, read as block-sized tables."""
    readers = rows.readers or ()
    if not 0 < len(readers) <= MAX_FILES or not all(reader.split for reader in readers):
        frame = frame_of(rows.scan, workspace.spark)
        return hand_over(frame, lambda tables: task(_rebatched(tables)))
    by_task = _assign_to_tasks(readers, workspace.cores)

    def run(numbers: list[int]) -> Iterator[pa.RecordBatch]:
        own = [reader for number in numbers for reader in by_task[number]]
        return task(_rebatched(table for reader in own for table in _tables(reader)))

    return workspace.map_numbers(len(by_task), run)


def _assign_to_tasks(readers: Sequence[Reader], cores: int) -> list[list[Reader]]:
    """Split the readers among tasks with similar row counts, a multiple of `cores` in number."""
    total = sum(reader.rows for reader in readers)
    rows = math.ceil(max(total, 1) / (cores * math.ceil(max(total, 1) / (cores * TASK_ROWS))))
    parts = [x for reader in readers if reader.split for x in reader.split(rows // 8 + 1)]
    cuts = cuts_of(np.array([part.rows for part in parts], np.int64), rows)
    return [parts[start:stop] for start, stop in itertools.pairwise(cuts)] or [[]]


def _tables(reader: Reader) -> Iterator[pa.Table]:
    try:
        yield from (piece.read() for piece in reader.pieces())
    except OSError as error:
        raise InputError(
            f"An executor cannot open {reader.path} ({error.strerror}). A local path must be the "
            "same on every machine; else put the input on a shared store."
        ) from None


def _rebatched(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Merge or split `tables` to the size of a block, as each block costs a pass over its names."""
    waiting, rows, size = [], 0, 0
    for table in tables:
        step = max(math.ceil(len(table) / max(math.ceil(table.nbytes / BLOCK_BYTES), 1)), 1)
        for start in range(0, len(table), step):
            waiting.append(part := table.slice(start, step))
            rows, size = rows + len(part), size + part.nbytes
            if rows >= 0.9 * BLOCK_EDGES or size >= 0.6 * BLOCK_BYTES:
                yield pa.concat_tables(waiting, promote_options="permissive")
                waiting, rows, size = [], 0, 0
    if rows:
        yield pa.concat_tables(waiting, promote_options="permissive")
