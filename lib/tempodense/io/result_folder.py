"""Replace a result folder file by file, so that a kill at any point loses nothing.

`result.json` is the commit. While it is in the folder, the tables beside it are whole and its own.
A new result is staged in `_publishing/new`. Then the earlier one moves to `_publishing/earlier`,
`result.json` first, and the new one moves in, `result.json` last. Until that last move the earlier
result is the one that counts: `committed` finds it wherever its files are, and `recover` puts it
back. Each step moves or deletes one file, and `recover` may itself be killed and run again.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tempodense.errors import StorageError
from tempodense.io.files import Files, files_at, is_local, join
from tempodense.io.folders import check_version, contents, every_file, move_file, read_document
from tempodense.results.result import FORMAT

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

RESULT, REPORT, WORK = "result.json", "report.html", "_publishing"
TABLES = ("groups", "members", "edges")


@dataclass(frozen=True)
class ResultFolder:
    files: Files
    path: str

    @classmethod
    def at(cls, spark: SparkSession | None, path: str) -> ResultFolder:
        return cls(files_at(spark, path), path)

    @classmethod
    def published(cls, path: str) -> ResultFolder:
        """The folder of a finished job. Spark starts only for one that is not local."""
        return cls.at(_session_for(path), path)

    @property
    def staging(self) -> str:
        return join(self.path, WORK, "new")

    def document(self) -> dict[str, Any] | None:
        """The `result.json` that counts, if there is one and it is ours."""
        for folder in (self.path, self._earlier, self.path):  # it may move while we look
            found = read_document(self.files, join(folder, RESULT))
            if found and {"format", "job", "objective", "upper_bound", "groups"} <= set(found):
                return found
        return None

    def checked_document(self) -> dict[str, Any]:
        """`document`, or a `StorageError` if there is none that this release can read."""
        if (document := self.document()) is None:
            raise StorageError(
                f"{self.path} holds no whole result: it has no readable {RESULT}. "
                "Give the folder that a job's --output named."
            )
        check_version(document, FORMAT, self.path)
        return document

    def is_free(self) -> bool:
        """Whether it holds nothing, or only what a first run left when it was killed."""
        names = contents(self.files, self.path)
        if self.files.exists(self._cleared):
            names -= {*TABLES, REPORT}
        return names <= {WORK} and self.document() is None

    def committed(self, table: str) -> list[str]:
        """The files of a table of the result that counts."""
        folders = [self.path]
        if not self.files.exists(join(self.path, RESULT)):
            folders = [self._earlier] + [self.path] * (not self.files.exists(self._cleared))
        found = (entry for folder in folders for entry in self.files.walk(join(folder, table)))
        return [entry.path for entry in sorted(found, key=lambda entry: entry.name)]

    def commit(self) -> None:
        """Put what is in `staging` in the earlier result's place. The caller holds the lock."""
        arriving = self._parts(self.staging)
        with _uninterrupted():
            for part in reversed(self._parts(self.path)):
                move_file(self.files, join(self.path, part), join(self._earlier, part))
            self._clear()
            self.files.write(self._cleared, b"")
            self._bring(self.staging, arriving)

    def recover(self) -> None:
        """Undo a commit that did not finish, and tidy up. The caller holds the lock."""
        if not self.files.exists(join(self.path, WORK)):
            return
        with _uninterrupted():
            if not self.files.exists(join(self.path, RESULT)):
                if self.files.exists(self._cleared):
                    self._clear()
                    self.files.delete(self._cleared)
                self._bring(self._earlier, self._parts(self._earlier))
            self.files.delete(self._cleared)
            self.files.delete(join(self.path, WORK))

    @property
    def _earlier(self) -> str:
        return join(self.path, WORK, "earlier")

    @property
    def _cleared(self) -> str:
        """While this file exists, no table in the folder belongs to the earlier result."""
        return join(self.path, WORK, "cleared")

    def _parts(self, folder: str) -> list[str]:
        """The files of the result in `folder`, with `result.json` last."""
        tables = [join(x, name) for x in TABLES for name in every_file(self.files, join(folder, x))]
        return tables + [x for x in (REPORT, RESULT) if self.files.exists(join(folder, x))]

    def _bring(self, folder: str, parts: list[str]) -> None:
        for part in parts:
            move_file(self.files, join(folder, part), join(self.path, part))

    def _clear(self) -> None:
        for name in (*TABLES, REPORT):
            self.files.delete(join(self.path, name))


def _session_for(path: str) -> SparkSession | None:
    if is_local(path) and files_at(None, path).exists(path):
        return None
    from pyspark.sql import SparkSession

    from tempodense.spark.session import get_session

    return SparkSession.getActiveSession() if is_local(path) else get_session()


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
        for number_received in received[:1]:
            signal.raise_signal(number_received)
