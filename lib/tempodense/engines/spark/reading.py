"""Choose who reads the input on Spark: the driver, the tasks themselves, or the JVM.

Turning rows into Arrow batches takes the JVM several times as long as Arrow needs to read them. So
Python opens the files wherever it can, and the JVM reads the rest.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TypeVar

from pyspark.sql import DataFrame

from tempodense import progress
from tempodense.engines.engine import UnreadRows
from tempodense.engines.spark.clients import check_reader
from tempodense.engines.spark.file_tasks import read_in_tasks, rebatched
from tempodense.engines.spark.handover import Task, hand_over
from tempodense.engines.spark.scans.build import frame_of
from tempodense.engines.spark.scans.plans import file_query
from tempodense.engines.spark.workspace import Workspace
from tempodense.errors import InputError
from tempodense.fs.data_file import StoreFailure
from tempodense.fs.files import Files, NeedsJvm

T = TypeVar("T")


class Reading:
    """Reads rows for one job, and tells the user once of each reader that it takes."""

    def __init__(self, workspace: Workspace, files_of: Callable[[str], Files]) -> None:
        self._workspace, self._files_of = workspace, files_of
        self._told = progress.RecentLines()

    @contextmanager
    def staged(
        self,
        rows: UnreadRows,
        driver_rows: int,
        on_driver: Callable[[UnreadRows], AbstractContextManager[T]],
        on_executors: Callable[[Callable[[Task], DataFrame]], AbstractContextManager[T]],
    ) -> Iterator[T]:
        """Enter `on_driver` for input of up to `driver_rows` rows, and else `on_executors`.

        The latter is given a function that maps a task over the rows. If Python fails to open a
        file, all rows are read again by the JVM.
        """
        frame = functools.cache(lambda: frame_of(rows.scan, self._workspace.spark))
        # A state's own log, a stream's batch and a table in memory leave no choice to tell of.
        has_choice = rows.why_jvm or rows.query_readers or any(x.path for x in rows.readers or ())
        tell = self._tell if has_choice else progress.log.debug
        with ExitStack() as stack:
            try:
                direct = self._with_readers(rows, frame) if has_choice else rows
                readers, count = direct.readers, len(direct.readers or ())
                files = "the file" if count == 1 else f"the {count:,} files"
                if readers is None:
                    raise NeedsJvm(rows.why_jvm)
                if direct.max_rows is not None and direct.max_rows <= driver_rows:
                    tell(f"The driver reads {files} itself, with Arrow.")
                    staged = stack.enter_context(on_driver(direct))
                elif readers and all(reader.split for reader in readers):
                    tell(f"Spark's tasks read {files} themselves, with Arrow.")
                    read = functools.partial(read_in_tasks, self._workspace, readers)
                    staged = stack.enter_context(on_executors(read))
                else:
                    path = next((reader.path for reader in readers if not reader.split), "a file")
                    raise NeedsJvm(rows.why_jvm or f"tasks cannot read {path} by themselves")
            except Exception as error:
                if (reason := _reason_for_jvm(error, rows)) is None:
                    raise
                tell(f"Spark's JVM reads the rows, because {reason}.")
                staged = stack.enter_context(on_executors(functools.partial(_by_jvm, frame())))
            yield staged

    def _with_readers(self, rows: UnreadRows, frame: Callable[[], DataFrame]) -> UnreadRows:
        """Return `rows`, with the readers of its files if it is a query of some."""
        check_reader(self._workspace.spark)
        if rows.query_readers is None or rows.readers is not None:
            return rows
        readers, max_rows = rows.query_readers(file_query(frame(), self._files_of))
        return rows._replace(readers=readers, max_rows=max_rows)

    def _tell(self, line: str) -> None:
        if self._told.is_new(re.sub(r"the ([\d,]+ )?files?", "", line)):
            progress.tell(line)


def _by_jvm(frame: DataFrame, task: Task) -> DataFrame:
    return hand_over(frame, lambda tables: task(rebatched(tables)))


def _reason_for_jvm(error: Exception, rows: UnreadRows) -> str | None:
    """Return why the JVM must read the rows, if that is what `error` means, also from a task."""
    if isinstance(error, NeedsJvm):
        return str(error)
    if isinstance(error, StoreFailure):
        return f"Python's client for the store failed ({error.cause})"
    if rows.query_readers and isinstance(error, InputError | OSError):  # Spark may skip the file
        return f"Arrow cannot read one of the files ({str(error).partition('. ')[0]})"
    found = re.search(rf"^tempodense[\w.]*\.{NeedsJvm.__name__}: (.*)", str(error), re.MULTILINE)
    return found[1] if found else None
