"""Let one run at a time write to a folder, without a killed run blocking the next for good.

On a local disk the operating system holds the lock, and frees it when the process ends. Elsewhere
the lock is a lease: a file that its holder keeps renewing, and that others may take once it lapses.
"""

from __future__ import annotations

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from tempodense.errors import StorageError
from tempodense.io.files import Files, LocalFiles, is_local, join

LOCK = "_lock"
LEASE_SECONDS = 120
RENEWALS_PER_LEASE = 8


@contextmanager
def locked(files: Files, folder: str) -> Iterator[Callable[[], None]]:
    """Hold `folder`, or raise `StorageError`. Call what it yields just before a commit: it raises
    if the lock has been lost, as after a long pause."""
    files.mkdirs(folder)
    path = join(files.absolute(folder), LOCK)
    if is_local(path) and (held := _lock_on_disk(LocalFiles().absolute(path), folder)):
        with held:
            yield lambda: None
    else:
        with _Lease(files, folder) as lease:
            yield lease.confirm


def _lock_on_disk(path: str, folder: str) -> IO[bytes] | None:
    """The open file that holds the lock, or None where the disk offers no locks."""
    if os.name != "posix":
        return None
    import fcntl

    file = open(path, "ab")  # noqa: SIM115
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise StorageError(f"Another run is using {folder}. Wait until it has ended.") from None
    except OSError:
        file.close()
        if not os.path.getsize(path):
            os.remove(path)
        return None
    return file


class _Lease:
    def __init__(self, files: Files, folder: str) -> None:
        self._files, self._folder, self._path = files, folder, join(folder, LOCK)
        self._holder = {"token": uuid.uuid4().hex, "host": socket.gethostname(), "pid": os.getpid()}
        self._ended = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)

    def __enter__(self) -> _Lease:
        if self._has_lapsed():
            self._files.delete(self._path)
        if not self._files.create(self._path, json.dumps(self._holder).encode()):
            host = self._read().get("host", "another machine")
            raise StorageError(
                f"Another run, on {host}, is using {self._folder}. Wait until it has ended. If it "
                f"was killed, its lock lapses within {LEASE_SECONDS} seconds."
            )
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._renewer.join()
        with suppress(OSError):
            if self._read() == self._holder:
                self._files.delete(self._path)

    def confirm(self) -> None:
        if self._read() != self._holder:
            raise StorageError(
                f"Another run took over {self._folder}, so this one saved nothing. "
                "Run it again when the other has ended."
            )

    def _renew(self) -> None:
        while not self._ended.wait(LEASE_SECONDS / RENEWALS_PER_LEASE):
            with suppress(OSError):
                if self._read() == self._holder:
                    self._files.replace(self._path, json.dumps(self._holder).encode())

    def _read(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._files.read(self._path)))
        except (FileNotFoundError, ValueError, TypeError):  # gone, or still being written
            return {}

    def _has_lapsed(self) -> bool:
        entry = self._files.stat(self._path)
        if entry is None:
            return False
        holder = self._read()
        ended_here = holder.get("host") == self._holder["host"] and _has_ended(holder["pid"])
        return ended_here or time.time() - entry.modified > LEASE_SECONDS


def _has_ended(pid: int) -> bool:
    if os.name != "posix":
        return False
    try:
        os.kill(pid, 0)  # sends nothing: it only asks whether the process exists
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
