"""Read HDFS with no JVM, through the client that `deltalake` includes."""

import functools
import os
from collections.abc import Mapping
from typing import Any

from tempodense.fs.remote import ArrowFiles


class HdfsFiles(ArrowFiles):
    """The file system at the URI `root`, for reading only. `settings` has Hadoop's own keys."""

    def __init__(self, root: str, settings: Mapping[str, str]) -> None:
        self._root, self._top, self._settings = root, "", tuple(sorted(settings.items()))

    def storage_options(self) -> dict[str, str]:
        return dict(self._settings)

    @property
    def _fs(self) -> Any:
        return _client(self._root, self._settings, os.getpid())

    def read(self, path: str, max_bytes: int | None = None, start: int = 0) -> bytes:
        try:
            with self._fs.open_input_file(self._inner(path)) as file:
                left = file.size() - start
                wanted = left if max_bytes is None else min(left, max_bytes)
                return file.read_at(wanted, start) if wanted > 0 else b""
        except Exception as error:  # the library has classes of its own, and colours its messages
            kind = FileNotFoundError if isinstance(error, FileNotFoundError) else OSError
            raise kind(str(error).partition("\n")[0]) from None


@functools.lru_cache(maxsize=16)
def _client(root: str, settings: tuple[tuple[str, str], ...], process: int) -> Any:
    """Return a client for `root`. A forked `process` must not share its connections."""
    from deltalake.fs import DeltaStorageHandler
    from pyarrow.fs import PyFileSystem

    return PyFileSystem(DeltaStorageHandler(root, dict(settings)))
