"""Checks on the folders that tempodense writes: their contents, manifests and free space."""

import errno
import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tempodense.errors import StorageError, TempodenseError
from tempodense.fs.files import Files, LocalFiles, is_draft, join, original_of, spellings
from tempodense.fs.lock import is_lock
from tempodense.fs.object_errors import StoreError

_DESKTOP_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}
# How Python, Arrow, Delta, Hadoop and Spark report a full disk.
_FULL = re.compile(
    r"No space left on device|Dis[ck] quota exceeded|not enough space on the disk"
    r"|DiskSpace quota of \S+ is exceeded|NameSpace quota .{0,300}? is exceeded"  # HDFS
    r"|No space available in any of the local directories"  # where S3A buffers an upload
)
_SPARKS_FOLDERS = "Spark's temporary folders (spark.local.dir, or else TMPDIR)"


@contextmanager
def storage_errors(folder: str, verb: str = "written") -> Iterator[None]:
    """Turn an `OSError` or a full disk in the block into a `StorageError` about `folder`."""
    try:
        with full_disk_errors(folder):
            yield
    except StoreError as error:  # it names its own cure
        raise StorageError(f"{folder} cannot be used: {error}.") from None
    except OSError as error:
        raise StorageError(
            f"{folder} cannot be {verb}: {error}. Check the path, its permissions and free space."
        ) from error


@contextmanager
def full_disk_errors(folder: str | None = None) -> Iterator[None]:
    """Raise `StorageError` if the block fills a disk: that of `folder`, or else one of Spark's."""
    try:
        yield
    except TempodenseError:
        raise
    except Exception as error:  # each library has classes of its own for it
        if (cause := lack_of_space(error)) is None:
            raise
        if folder is None:
            fault, place = "A disk is full", f"in {_SPARKS_FOLDERS}"
        else:
            fault, place = f"{folder} cannot be written, as a disk is full", "there"
            if "pyspark" in sys.modules:  # Spark may have failed on a file of its own
                place += f" and in {_SPARKS_FOLDERS}"
        raise StorageError(
            f"{fault} ({cause}). Free some space {place}, and run the same command again."
        ) from error


def lack_of_space(error: BaseException) -> str | None:
    """Return the system's message if `error` reports a lack of space, and else None."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return error.strerror
    found = _FULL.search(str(error))
    return found[0] if found else None


def check_folder(files_at: Callable[[str], Files], folder: str, sources: Sequence[str]) -> None:
    """Refuse an `--output` that is a file, holds any of the input, or cannot be made."""
    files = files_at(folder)
    if not folder.strip():
        raise StorageError("--output is empty. Give the path of a folder.")
    inside = _comparable(files, folder)
    for source in sources:
        store = files_at(source)
        found = [source] if store.exists(source) else [x.path for x in store.glob(source)]
        if any(_comparable(store, path).startswith(inside) for path in found):
            raise StorageError(
                f"--output {folder} is or holds the input {source}. Choose another folder."
            )
    if (entry := files.stat(folder)) and not entry.is_folder:
        raise StorageError(f"--output {folder} is a file. Give a new or empty folder.")
    files.check_writable(folder)


def _comparable(files: Files, path: str) -> str:
    return join(canonical(files, path), "")


def canonical(files: Files, path: str) -> str:
    """Return the one spelling of `path`, which is the same on both engines."""
    full = files.absolute(path)
    return LocalFiles().absolute(full) if full.startswith("file:") else min(spellings(full))


def contents(files: Files, folder: str) -> set[str]:
    """Return the names in `folder`, apart from lock files, drafts and files like .DS_Store."""
    names = {original_of(entry.name) or entry.name for entry in files.list(folder)} - _DESKTOP_FILES
    return {name for name in names if not is_lock(name) and not is_draft(name)}


def parsed(text: bytes | None) -> dict[str, Any] | None:
    """Return the JSON object in `text`, or None if it holds anything else."""
    try:
        document = json.loads(text or b"")
    except ValueError:
        return None
    return document if isinstance(document, dict) else None


def check_version(document: dict[str, Any], known: int, folder: str) -> None:
    """Raise `StorageError` if a manifest's `format` is later than the `known` one."""
    if not isinstance(document.get("format"), int) or document["format"] > known:
        raise StorageError(
            f"{folder} has format {document.get('format')}, and this release knows formats up to "
            f"{known}. Upgrade tempodense."
        )
