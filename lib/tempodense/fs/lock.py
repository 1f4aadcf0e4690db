"""Let one run at a time write to a folder, in such a way that a killed run does not block it.

On a local disk the operating system holds the lock, and frees it when the process ends. Elsewhere
the lock is a lease, which needs nothing of the store but to create a file exclusively:

- The first run creates `_lock`, with a token of its own, and keeps rewriting `_lock.TOKEN.alive`.
- Once that has stopped, one run can take over, by creating `_lock.TOKEN` with its own token.
- The last of this chain holds the lease, and frees it by deleting `_lock`.
"""

from __future__ import annotations

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, NamedTuple

from tempodense import progress
from tempodense.errors import StorageError
from tempodense.fs.files import Files, LocalFiles, is_local, join
from tempodense.fs.mounts import mount_with_local_locks

LOCK = "_lock"
LEASE_SECONDS = 120
RENEWALS_PER_LEASE = 8
_NOT_EXCLUSIVE = (
    "The store of {} may let two runs create the same file, so its lock cannot keep them apart. "
    "Let the scheduler start one at a time."
)


class LockLost(StorageError):
    """Another run has taken the folder over."""


class Lock:
    """A held lock on a folder. This base class stands for one that the operating system holds."""

    can_lapse = False  # it is a lease, which expires unless it is renewed
    took_over = False  # it was taken from a run that may be paused, and not dead

    def confirm(self) -> None:
        """Raise `StorageError` unless the lock is still held."""


@contextmanager
def locked(files: Files, folder: str) -> Iterator[Lock]:
    """Lock `folder` for the block, or raise `StorageError` if another run has locked it."""
    path = join(files.absolute(folder), LOCK)
    if is_local(path) and (held := _lock_on_disk(LocalFiles().absolute(path), folder)):
        with held:
            yield Lock()
    else:
        with _Lease(files, folder) as lease:
            yield lease


def is_lock(name: str) -> bool:
    return name.partition(".")[0] == LOCK


def tell_if_not_exclusive(files: Files, folder: str) -> None:
    """Warn the user if the store of `folder` cannot guarantee that its lock is exclusive."""
    if not files.creates_exclusively:
        progress.tell(_NOT_EXCLUSIVE.format(folder))
    elif is_local(path := files.absolute(folder)) and (
        kind := mount_with_local_locks(LocalFiles().absolute(path))
    ):
        progress.tell(
            f"{folder} is on a {kind} mount, where its lock may hold on this machine only. If "
            "other machines write there too, let the scheduler start one run at a time."
        )


def _lock_on_disk(path: str, folder: str) -> IO[bytes] | None:
    """Return the open file that holds the lock, or None if the disk does not support locks."""
    if os.name != "posix":
        return None
    import fcntl

    LocalFiles().create(path, b"")
    file = _open_unchanged(path)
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


def _open_unchanged(path: str) -> IO[bytes]:
    """Open `path` for writing, as NFS needs for a lock, or for reading if that is refused."""
    try:
        return open(path, "r+b")
    except OSError:
        return open(path, "rb")


class _Claim(NamedTuple):
    path: str
    token: str
    host: str


class _Lease(Lock):
    can_lapse = True

    def __init__(self, files: Files, folder: str) -> None:
        self._files, self._folder, self._first = files, folder, join(folder, LOCK)
        self._token, self._ended = uuid.uuid4().hex, threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def __enter__(self) -> _Lease:
        self._renewed = time.time()
        try:
            if self._acquire():
                self._renewer.start()
                return self
        except FileNotFoundError:
            pass  # the holder has just left, and tidied up
        except OSError:
            with suppress(OSError):
                self._free()  # or a rerun would have to wait until our claim lapses
            raise
        self._files.delete(self._heartbeat(self._token))
        host = next((x.host for x in reversed(self._claims())), "another machine")
        raise StorageError(
            f"Another run, on {host}, is using {self._folder}. Wait until it has ended. If it "
            f"was killed, its lock lapses within {LEASE_SECONDS} seconds."
        )

    def __exit__(self, _: object, error: BaseException | None, trace: object) -> None:
        self._ended.set()
        self._renewer.join()
        try:
            is_held = self._free()
        except (OSError, StorageError) as failure:
            progress.tell(f"The lock of {self._folder} was not freed, and will lapse: {failure}")
            return
        if isinstance(error, Exception) and not isinstance(error, LockLost) and not is_held:
            raise self._lost() from error

    def confirm(self) -> None:
        if time.time() - self._renewed > LEASE_SECONDS / 2:
            self._renew()
        if not self._is_held():
            raise self._lost()

    def _acquire(self) -> bool:
        before, path, renewed = self._claims(), self._first, 0.0
        if before:
            path, renewed = f"{self._first}.{before[-1].token}", self._last_renewal(before[-1])
            self._files.write(self._heartbeat(self._token), b"now")  # to read the store's own clock
            if not renewed + LEASE_SECONDS < self._modified(self._heartbeat(self._token)):
                return False
        ours = _Claim(path, self._token, socket.gethostname())
        text = json.dumps({"token": ours.token, "host": ours.host, "pid": os.getpid()}).encode()
        self._files.create(path, text)  # a retried request can refuse the very file that it made
        if self._claims() != [*before, ours] or (
            before and self._last_renewal(before[-1]) != renewed
        ):
            if before and self._files.read(path) == text:
                self._files.delete(path)
            return False
        if self._files.creates_exclusively and self._files.create(path, text):
            progress.tell(_NOT_EXCLUSIVE.format(self._folder))  # the store created it twice
        self.took_over = bool(before)
        return True

    def _free(self) -> bool:
        """Delete the lease's files if this run holds it, and return whether it did."""
        lock_files = [x.path for x in self._files.list(self._folder) if is_lock(x.name)]
        is_held = self._is_held()
        for path in sorted(lock_files) if is_held else [self._heartbeat(self._token)]:
            self._files.delete(path)
        return is_held

    def _claims(self) -> list[_Claim]:
        claims: list[_Claim] = []
        path = self._first
        with suppress(FileNotFoundError):
            while not claims or self._files.has_file(path):
                try:
                    holder = json.loads(self._files.read(path))
                    claims.append(_Claim(path, holder["token"], holder["host"]))
                except (ValueError, KeyError, TypeError):  # cut short, or still being written
                    token = f"{len(claims)}-{self._modified(path)}"
                    claims.append(_Claim(path, token, "another machine"))
                path = f"{self._first}.{claims[-1].token}"
        return claims

    def _is_held(self) -> bool:
        return [claim.token for claim in self._claims()][-1:] == [self._token]

    def _renew(self) -> None:
        started = time.time()
        try:
            self._files.write(self._heartbeat(self._token), b"alive")
        except OSError as error:
            raise StorageError(
                f"The lock of {self._folder} cannot be renewed: {error}. Nothing is saved until "
                "it can. Check the store, and the permission to write there."
            ) from error
        self._renewed = started

    def _keep_renewing(self) -> None:
        while not self._ended.wait(LEASE_SECONDS / RENEWALS_PER_LEASE):
            try:
                self._renew()
            except StorageError as error:
                self._renewed = 0.0  # so that `confirm` tries again, and raises
                progress.tell(str(error))

    def _heartbeat(self, token: str) -> str:
        return f"{self._first}.{token}.alive"

    def _last_renewal(self, claim: _Claim) -> float:
        return max(self._modified(claim.path), self._modified(self._heartbeat(claim.token)))

    def _modified(self, path: str) -> float:
        return entry.modified if (entry := self._files.stat(path)) else 0.0

    def _lost(self) -> LockLost:
        return LockLost(
            f"Another run took over {self._folder}, so this one saved nothing. "
            "Run it again when the other has ended."
        )
