"""Let Spark's tasks open files themselves: divide the readers among them, and send them out."""

from __future__ import annotations

import copyreg
import io
import itertools
import math
import pickle
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.cloudpickle import dumps
from pyspark.sql import DataFrame

from tempodense.engines.engine import Reader
from tempodense.engines.local.threads import parallel_map, pieces_of
from tempodense.engines.spark.handover import Task
from tempodense.engines.spark.workspace import Workspace
from tempodense.errors import InputError
from tempodense.fs.data_file import StoreFailure
from tempodense.fs.files import Files, NeedsJvm
from tempodense.graph.store import BLOCK_EDGES
from tempodense.kernels.arrays import cuts_of

TASK_ROWS = 16 * BLOCK_EDGES  # roughly the most rows that one task reads
FILE_ROWS = 2000  # opening a file takes about as long as reading so many rows
BLOCK_BYTES = 64 << 20  # roughly the most bytes of undecoded rows in one block
PIECES_AHEAD = 3  # of remote files, fetched while a task packs the piece before
INLINE_BYTES = 256 << 10  # more is broadcast, and not sent with each task


def read_in_tasks(workspace: Workspace, readers: Sequence[Reader], task: Task) -> DataFrame:
    """Return the `TAGGED` rows that `task` makes of the `readers`' rows, as block-sized tables.

    The stores hold credentials, so they travel apart from all that may be large: PySpark writes a
    broadcast, and any function of over a megabyte, to the driver's disk.
    """
    stores: list[Files] = []
    lists = [_pickled(each, stores) for each in _assign_to_tasks(readers, workspace.cores)]
    context, inline, shared = vars(workspace.spark).get("_sc"), [*lists, dumps(task)], None
    if context is not None and sum(map(len, inline)) > INLINE_BYTES:
        shared, inline = context.broadcast(inline), []

    def run(numbers: list[int]) -> Iterator[pa.RecordBatch]:
        pickles = inline if shared is None else shared.value
        own = [reader for number in numbers for reader in _unpickled(pickles[number], stores)]
        return pickle.loads(pickles[-1])(rebatched(_tables(own)))

    return workspace.map_numbers(len(lists), run)


def _assign_to_tasks(readers: Sequence[Reader], cores: int) -> list[list[Reader]]:
    """Split the readers among tasks with similar work, a multiple of `cores` in number."""
    total = max(sum(reader.rows for reader in readers), 1)
    tasks = cores * math.ceil(total / (cores * TASK_ROWS))
    parts = [x for each in readers if each.split for x in each.split(total // (8 * tasks) + 1)]
    sizes = np.array([part.rows + FILE_ROWS for part in parts], np.int64)
    cuts = cuts_of(sizes, math.ceil(max(sizes.sum(), 1) / tasks))
    return [parts[start:stop] for start, stop in itertools.pairwise(cuts)] or [[]]


def _pickled(readers: list[Reader], stores: list[Files]) -> bytes:
    """Pickle `readers`, with each store replaced by its index in `stores`, to which it is added."""

    def by_index(store: Files) -> tuple[Any, ...]:
        if store not in stores:
            stores.append(store)
        return _store_at, (stores.index(store),)

    pickler = pickle.Pickler(data := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {**copyreg.dispatch_table, **dict.fromkeys(_kinds_of(Files), by_index)}
    pickler.dump(readers)
    return zlib.compress(data.getvalue(), 1)


def _kinds_of(kind: type) -> list[type]:
    return [kind, *itertools.chain.from_iterable(map(_kinds_of, kind.__subclasses__()))]


def _store_at(index: int) -> Files:
    """Stands for the list of stores in a pickle. `_unpickled` puts the real one in its place."""
    raise pickle.UnpicklingError("A list of files cannot be read without its stores.")


def _unpickled(data: bytes, stores: list[Files]) -> list[Reader]:
    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            is_store = (module, name) == (__name__, _store_at.__name__)
            return stores.__getitem__ if is_store else super().find_class(module, name)

    return Unpickler(io.BytesIO(zlib.decompress(data))).load()


def _tables(readers: Sequence[Reader]) -> Iterator[pa.Table]:
    """Read the rows. Raise `NeedsJvm` for a failure that the JVM may not meet."""
    threads = PIECES_AHEAD if any(reader.is_remote for reader in readers) else 1
    try:
        yield from parallel_map(lambda piece: piece.read(), pieces_of(readers), threads, threads)
    except StoreFailure as error:
        raise NeedsJvm(f"an executor cannot open the files ({error.cause})") from None
    except ImportError as error:
        raise NeedsJvm(f"an executor lacks the package {error.name}") from None
    except OSError as error:
        raise InputError(
            f"An executor cannot open an input file ({error}). A local path must be the same on "
            "every machine; else put the input on a shared store."
        ) from None


def rebatched(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Merge or split `tables` to the size of a block, as each block costs a pass over its names."""
    waiting, rows, size = [], 0, 0
    for table in tables:
        length, table_bytes = len(table), table.nbytes
        step = max(math.ceil(length / max(math.ceil(table_bytes / BLOCK_BYTES), 1)), 1)
        for start in range(0, length, step):
            waiting.append(part := table if step == length else table.slice(start, step))
            rows, size = rows + len(part), size + table_bytes * len(part) // length
            if rows >= 0.9 * BLOCK_EDGES or size >= 0.6 * BLOCK_BYTES:
                yield pa.concat_tables(waiting, promote_options="permissive")
                waiting, rows, size = [], 0, 0
    if rows:
        yield pa.concat_tables(waiting, promote_options="permissive")
