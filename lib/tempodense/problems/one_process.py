"""Refuse input that is too large for a method that cannot run in Spark rounds."""

from __future__ import annotations

from tempodense.errors import UsageError
from tempodense.spark.store import EdgeStore


def require_in_reach(store: EdgeStore, method: str) -> EdgeStore:
    """`store`, without its repeats if one process needs that to hold it."""
    store = store if store.in_reach else store.deduplicated()
    if not store.in_reach:
        raise out_of_reach(store, method)
    return store


def out_of_reach(store: EdgeStore, method: str) -> UsageError:
    return UsageError(
        f"--method {method} runs in one process, and needs {store.size:,} edges there. "
        f"Raise --driver-edges from {store.limits.driver:,}, or use --method auto."
    )
