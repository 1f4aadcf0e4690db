"""How much memory this machine, or the container on it, really offers."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

GIB = 1 << 30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_bytes() -> int:
    try:
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError):  # no sysconf: assume a small laptop
        limits = [8 * GIB]
    for path in map(Path, _CONTAINER_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def local_heap_bytes() -> int:
    """A third of memory for the JVM leaves the rest to the driver's and workers' Python."""
    return min(max(memory_bytes() // 3, GIB), 16 * GIB)


def default_driver_edges(spark: SparkSession) -> int:
    """Two million edges for each GiB of the driver's heap, and at most twenty million.

    Python needs up to 200 bytes an edge beside the JVM, so that is under 40% of the heap's size.
    """
    jvm = vars(spark).get("_jvm")
    heap = local_heap_bytes() if jvm is None else jvm.java.lang.Runtime.getRuntime().maxMemory()
    return min(2_000_000 * max(round(heap / GIB), 1), 20_000_000)
