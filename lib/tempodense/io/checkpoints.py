"""`--checkpoint-dir`: save the outcome of each Spark round, and replay them after a kill.

The rounds are deterministic, so a second run asks for the same ones in the same order. Each is a
vector over the nodes. The folder holds `checkpoint.json` and one `round-*.npz` a round.
"""

from __future__ import annotations

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from tempodense import progress
from tempodense.errors import StorageError
from tempodense.io.files import Files, is_hidden, join
from tempodense.kernels.arrays import Longs
from tempodense.kernels.edges import Edges
from tempodense.spark.checkpoints import Checkpoints
from tempodense.spark.network import Network
from tempodense.spark.store import EdgeStore

FORMAT = 1
MANIFEST = "checkpoint.json"


class SavedRounds(Checkpoints):
    def __init__(self, files: Files, folder: str) -> None:
        self.files, self.folder = files, folder
        self.asked = self.replayed = 0

    def round(
        self, store: EdgeStore, given: np.ndarray, compute: Callable[[], np.ndarray]
    ) -> np.ndarray:
        if store.fits:  # cheap to repeat, and possibly one of many on threads
            return compute()
        self.asked += 1
        digest = hashlib.sha256(store.degrees.tobytes() + given.tobytes()).hexdigest()[:16]
        path = join(self.folder, f"round-{self.asked:05}-{digest}.npz")
        try:
            outcome = np.load(io.BytesIO(self.files.read(path)), allow_pickle=False)["outcome"]
            self.replayed += 1
        except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile, zlib.error):
            outcome, packed = compute(), io.BytesIO()  # not saved, or damaged
            np.savez(packed, outcome=outcome)
            self.files.replace(path, packed.getvalue())
        return outcome


@contextmanager
def saving_rounds(
    files: Files, folder: str, network: Network, settings: dict[str, Any]
) -> Iterator[Checkpoints]:
    """Resume from `folder` if it holds this very job. A job that ends well leaves nothing there."""
    manifest = {"format": FORMAT, "input": _fingerprint(network), "settings": settings}
    try:
        _claim(files, folder, json.loads(json.dumps(manifest)))
    except OSError as error:
        raise StorageError(
            f"--checkpoint-dir {folder} cannot be used ({error}). Choose another."
        ) from error
    rounds = SavedRounds(files, folder)
    yield rounds
    if rounds.replayed:
        progress.tell(f"Resumed from {folder}, which saved {rounds.replayed} Spark rounds.")
    for entry in files.list(folder):
        if entry.name.lstrip(".").startswith("round-"):
            files.delete(entry.path)
    files.delete(join(folder, MANIFEST))
    if not files.list(folder):
        files.delete(folder)


def _claim(files: Files, folder: str, manifest: dict[str, Any]) -> None:
    path = join(folder, MANIFEST)
    names = {entry.name for entry in files.list(folder) if not is_hidden(entry.name)}
    if MANIFEST not in names or names == {MANIFEST}:  # no round was saved, so nothing is lost
        if names - {MANIFEST}:
            raise StorageError(
                f"--checkpoint-dir {folder} holds other files. Give an empty folder."
            )
        files.replace(path, json.dumps(manifest).encode())
        return
    cure = f"Delete {folder} to start afresh, or give another --checkpoint-dir."
    try:
        saved = dict(json.loads(files.read(path)))
    except (ValueError, TypeError) as error:
        raise StorageError(f"{path} is damaged. {cure}") from error
    for key, what in {
        "format": "release",
        "input": "input",
        "settings": "job or its options",
    }.items():
        if saved.get(key) != manifest[key]:
            raise StorageError(f"The {what} changed since the checkpoint was saved. {cure}")


def _fingerprint(network: Network) -> str:
    """A digest of the names and edges that ignores the order of rows. It costs one pass."""

    def mix(edges: Edges) -> Longs:
        mixed = edges.pair_keys().view(np.uint64)
        for salt in (edges.layer.view(np.uint64), np.uint64(1)):
            mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15) + salt
        return (mixed ^ mixed >> np.uint64(29)).sum(keepdims=True).view(np.int64)

    progress.step("Comparing the input with the checkpoint")
    digest = hashlib.sha256(network.edges.total(mix).tobytes())
    digest.update(json.dumps(list(network.snapshots)).encode())
    for start in range(0, network.nodes, 1_000_000):
        names = network.names[start : start + 1_000_000].cast(pa.large_string())
        digest.update(json.dumps(names.to_pylist()).encode())
    return digest.hexdigest()
