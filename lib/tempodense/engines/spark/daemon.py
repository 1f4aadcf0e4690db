"""Spark's daemon of Python workers, for local sessions, with their imports made once and for all.

The daemon forks each worker. Spark's own leaves every worker to import NumPy, Arrow and Numba, and
takes PySpark from an archive that has no bytecode. That costs each worker about two seconds.
"""

import gc
import importlib
import os
import sys
from contextlib import suppress
from pathlib import Path

from tempodense.engines import alone

PRELOADED = ("pyspark.worker", "tempodense.engines.spark.engine", "tempodense.loading.packing")


def without_archive(paths: list[str]) -> list[str]:
    """Return `paths` without PySpark's archive, if the package that holds it is on them too."""
    archives = {Path(path, "pyspark/python/lib/pyspark.zip") for path in paths}
    return [path for path in paths if Path(path) not in archives]


def main() -> None:
    sys.path[:] = without_archive(sys.path)
    gc.disable()  # imports make many objects and no garbage
    with suppress(ImportError):  # only a task that needs the module should fail
        if os.environ.get(alone.VARIABLE):
            alone.declare()
        # Workers would otherwise all draw the same numbers in a user's functions.
        os.register_at_fork(after_in_child=importlib.import_module("numpy.random").seed)
        for module in PRELOADED:
            importlib.import_module(module)
    gc.freeze()  # a worker collects after each task, and would visit all those objects
    gc.enable()
    importlib.import_module("pyspark.daemon").manager()


if __name__ == "__main__":
    main()
