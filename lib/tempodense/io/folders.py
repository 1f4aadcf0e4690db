"""What writing a result and writing an edge table share: guards, and Spark's staged files."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from tempodense.errors import StorageError
from tempodense.io.files import Files, files_at, join
from tempodense.io.lock import LOCK

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_LITTER = {LOCK, ".DS_Store", "Thumbs.db", "desktop.ini"}


@contextmanager
def storage_errors(folder: str, verb: str = "written") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"{folder} cannot be {verb}: {error}. Check the path, its permissions and free space."
        ) from error


def check_folder(spark: SparkSession | None, folder: str, sources: Sequence[str]) -> None:
    """Refuse an `--output` that is a file, holds any of the input, or cannot be made."""
    files = files_at(spark, folder)
    if not folder.strip():
        raise StorageError("--output is empty. Give the path of a folder.")
    inside = _comparable(files, folder)
    for source in sources:
        store = files_at(spark, source)
        found = [source] if store.exists(source) else [x.path for x in store.glob(source)]
        if any(_comparable(store, path).startswith(inside) for path in found):
            raise StorageError(
                f"--output {folder} is or holds the input {source}. Choose another folder."
            )
    if (entry := files.stat(folder)) and not entry.is_folder:
        raise StorageError(f"--output {folder} is a file. Give a new or empty folder.")
    files.check_writable(folder)


def _comparable(files: Files, path: str) -> str:
    full = files.absolute(path)
    return join(files_at(None, full).absolute(full) if full.startswith("file:") else full, "")


def contents(files: Files, folder: str) -> set[str]:
    """The names in `folder`, less what desktops and locks leave in one that is empty."""
    return {entry.name for entry in files.list(folder)} - _LITTER


def every_file(files: Files, folder: str) -> list[str]:
    """The paths, relative to `folder`, of all files under it."""
    return [
        path
        for entry in files.list(folder)
        for path in (
            [join(entry.name, name) for name in every_file(files, entry.path)]
            if entry.is_folder
            else [entry.name]
        )
    ]


def move_file(files: Files, path: str, target: str) -> None:
    files.mkdirs(target.rpartition("/")[0])
    files.move(path, target)


def read_document(files: Files, path: str) -> dict[str, Any] | None:
    """A JSON object, or None if the file is missing or holds something else."""
    entry = files.stat(path)
    try:
        document = json.loads(files.read(path)) if entry and not entry.is_folder else None
    except (FileNotFoundError, ValueError):
        return None
    return document if isinstance(document, dict) else None


def check_version(document: dict[str, Any], known: int, folder: str) -> None:
    if not isinstance(document.get("format"), int) or document["format"] > known:
        raise StorageError(
            f"{folder} has format {document.get('format')}, and this release knows formats up to "
            f"{known}. Upgrade tempodense."
        )
