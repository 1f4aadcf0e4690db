"""Atomic changes to the folder of an edge table, a result, a state or a checkpoint.

A folder's manifest says which data is committed. Under the folder's lock, a run

1. writes its data under names of its own, in place or in the work folder;
2. sets aside the files whose names it needs, the manifest first;
3. moves its staged files in;
4. replaces the manifest, which is the commit;
5. deletes the data that the new manifest does not list, and the work folder.

A move may be a copy and a delete, and a kill may fall between the two. Until step 4 the earlier
version is valid: `Folder.committed` finds it wherever its files are, and the next run puts it back.
That holds for the manifest too, on a store where step 4 must first move it to a backup.
"""

import signal
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass

from tempodense.errors import StorageError
from tempodense.fs.files import Entry, Files, backup_of, is_draft, join, original_of
from tempodense.fs.lock import Lock, LockLost, locked


@dataclass(frozen=True)
class Folder:
    """A folder that changes by commits, with the names of its `manifest` and its `work` folder.

    `reused` names the files and subfolders that have the same names in every version.
    """

    files: Files
    path: str
    manifest: str
    work: str = "_publishing"
    reused: tuple[str, ...] = ()

    def at(self, *names: str) -> str:
        return join(self.path, *names)

    def read_manifest(self) -> bytes | None:
        """Return the committed manifest, if any. Its usual place is tried twice, as it may move."""
        path = self.at(self.manifest)
        aside = [join(self.aside, self.manifest)] if self.reused else []
        for place in (path, backup_of(path), *aside, path):
            with suppress(FileNotFoundError, IsADirectoryError, NotADirectoryError):
                return self.files.read(place)
        return None

    def has_manifest(self) -> bool:
        """Return whether the manifest, or its backup during a replacement, is in the folder."""
        path = self.at(self.manifest)
        return any(map(self.files.has_file, (path, backup_of(path), path)))

    def committed(self, subfolder: str) -> list[Entry]:
        """Return the committed version's data files in one of the `reused` subfolders."""
        folders = [self.path]
        if not self.has_manifest():
            folders = [self.aside] if self.files.has_file(self.cleared) else [self.path, self.aside]
        found = {x.name: x for top in folders for x in self.files.walk(join(top, subfolder))}
        return [found[name] for name in sorted(found)]

    @property
    def aside(self) -> str:
        """The folder to which step 2 moves the earlier version."""
        return self.at(self.work, "earlier")

    @property
    def cleared(self) -> str:
        """The marker file that exists while all of the earlier version is set aside."""
        return self.at(self.work, "cleared")


class Commit:
    """The operations that change a folder while its lock is held."""

    def __init__(self, folder: Folder, lock: Lock) -> None:
        self.folder, self.files, self.lock = folder, folder.files, lock
        self.run = uuid.uuid4().hex[:12]
        # A paused run may have confirmed its lock just before it lost it. It cannot replace a file
        # once its draft is gone, or the file has changed: see `Files.replace`.
        names = {entry.name for entry in self.files.list(folder.path)}
        self._delete(folder.at(name) for name in names if is_draft(name))
        for name in filter(None, map(original_of, names)):
            self._restore(folder.at(name))
        if lock.took_over:
            with suppress(FileNotFoundError):
                self.put(folder.manifest, self.files.read(folder.at(folder.manifest)) + b"\n")

    def begin(self) -> str:
        """Mark the folder as being written, and return a place for this run to stage files."""
        self.files.write(self.folder.at(self.folder.work, "started"), b"")
        return self.folder.at(self.folder.work, self.run)

    def put(self, name: str, data: bytes) -> None:
        """Replace one file atomically. Raise `LockLost` if another run has taken the lock."""
        self.files.replace(self.folder.at(name), data, self.lock.confirm)

    def publish(self, manifest: bytes, staged: Mapping[str, str] | None = None) -> None:
        """Commit a new version (steps 2 to 4). `staged` maps staged paths to their final names."""
        folder = self.folder
        with _uninterrupted() if folder.reused else nullcontext():
            if folder.reused:
                names = reversed(self._version_in(folder.path))
                self._move({folder.at(name): join(folder.aside, name) for name in names})
                kept = {name.partition("/")[0] for name in (staged or {}).values()}
                left = (x for x in self.files.list(folder.path) if x.name in folder.reused)
                for top in left:  # delete the emptied subfolders, but keep those that are refilled
                    inside = self.files.list(top.path) if top.name in kept else [top]
                    self._delete(entry.path for entry in inside)
                self.files.write(folder.cleared, b"")
            self._move_in({path: folder.at(name) for path, name in (staged or {}).items()})
            self.put(folder.manifest, manifest)

    def sweep(self, unlisted: Iterable[str] = ()) -> None:
        """Delete `unlisted` and the work folder (step 5), unless the lock has been lost."""
        work = self.folder.at(self.folder.work)
        with suppress(LockLost):
            self._delete([*unlisted, work] if self.files.has_folder(work) else unlisted)

    def recover(self, unlisted: Callable[[], Iterable[str]]) -> None:
        """Roll back an earlier run that did not commit, or finish the clean-up of one that did."""
        folder = self.folder
        if not self.files.has_folder(folder.at(folder.work)):
            return
        if folder.reused and not folder.has_manifest():
            with _uninterrupted():
                if self.files.has_file(folder.cleared):
                    self._delete([*map(folder.at, folder.reused), folder.cleared])
                names = self._version_in(folder.aside)
                self._move({join(folder.aside, name): folder.at(name) for name in names})
        self.sweep(unlisted())

    def _restore(self, path: str) -> None:
        """Put back the backup that an interrupted `put` left, unless the file is in place."""
        if self.files.exists(path):
            self._delete([backup_of(path)])
        else:
            self._move({backup_of(path): path})

    def _version_in(self, top: str) -> list[str]:
        """Return the relative paths of the version's files under `top`, with the manifest last."""
        wanted = (*self.folder.reused, self.folder.manifest)
        found = {x.name: x for x in self.files.list(top)}
        return list(files_in(self.files, [found[name] for name in wanted if name in found]))

    def _move_in(self, targets: Mapping[str, str]) -> None:
        """Move staged files, several at once where that pays. Their order does not matter."""
        if (step := self.files.requests_at_once) == 1:
            self._move(targets)
            return
        paths = list(targets)
        with ThreadPoolExecutor(step) as pool:
            for batch in (paths[start : start + step] for start in range(0, len(paths), step)):
                self.lock.confirm()
                list(pool.map(self.files.move, batch, map(targets.get, batch)))

    def _move(self, targets: Mapping[str, str]) -> None:
        for path, target in targets.items():
            self.lock.confirm()
            try:
                self.files.move(path, target)
            except FileExistsError:  # the copy that an interrupted move left
                self._delete([target])
                self.files.move(path, target)

    def _delete(self, paths: Iterable[str]) -> None:
        for path in list(paths):
            self.lock.confirm()
            self.files.delete(path)


@contextmanager
def committing(folder: Folder, unlisted: Callable[[], Iterable[str]] = tuple) -> Iterator[Commit]:
    """Lock `folder` for the block, and clean up after unfinished runs before and after it.

    `unlisted` returns the paths of data files that the stored manifest does not list.
    """
    with locked(folder.files, folder.path) as lock:
        commit = Commit(folder, lock)
        commit.recover(unlisted)
        try:
            yield commit
        except BaseException:
            with suppress(OSError, StorageError):  # which would hide the first error
                commit.recover(unlisted)
            raise
        with suppress(LockLost):
            commit.recover(unlisted)


def files_in(files: Files, entries: Iterable[Entry]) -> Iterator[str]:
    """Yield the relative paths of all files among and under `entries`, including hidden ones."""
    for entry in entries:
        if entry.is_folder:
            yield from (join(entry.name, x) for x in files_in(files, files.list(entry.path)))
        else:
            yield entry.name


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the block has ended."""
    signals = [x for x in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(x) is not None]
    if threading.current_thread() is not threading.main_thread():
        signals = []
    received: list[int] = []
    before = {x: signal.signal(x, lambda number, _: received.append(number)) for x in signals}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
