"""One input file on any file system, with the names by which Python and Spark know it."""

import io
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import IO, Any

from tempodense.fs.files import Files, is_hidden, literal, path_of

HADOOP_UPLOAD = "._COPYING_"  # ends the name of a file that Hadoop is still uploading
_REMOTE_BUFFER = 1 << 18


@dataclass(frozen=True)
class DataFile:
    """A file to read. `place` is its index among the files of the input."""

    store: Files
    path: str
    size: int
    place: int = 0
    members: str | None = None  # for a ZIP archive: the pattern of members that the user asked for
    modified: float = 0.0  # when it was listed

    @property
    def uri(self) -> str:
        return self.store.for_spark(self.path)

    @property
    def full_path(self) -> str:
        """The absolute path, spelt as `path_of` spells the file name that Spark gives a row."""
        return path_of(self.uri.replace("%", "%25"))

    @property
    def spark_can_read(self) -> bool:
        """False if Spark would skip the file as hidden or unfinished, or trip on a colon in it."""
        name = self.path.rpartition("/")[2]
        if is_hidden(name) or name.endswith(HADOOP_UPLOAD) or ":" in name:
            return False
        return not (":" in self.full_path and self.store.is_local and literal(self.uri) != self.uri)

    def read(self, max_bytes: int | None = None) -> bytes:
        return self.store.read(self.path, max_bytes)

    def open(self) -> AbstractContextManager[IO[bytes]]:
        return open(self.full_path, "rb") if self.store.is_local else self.open_by_ranges()

    def open_by_ranges(self) -> IO[bytes]:
        """Return a seekable stream that requests each range anew, and so needs no closing."""
        return io.BufferedReader(_RangeReader(self), _REMOTE_BUFFER)


@dataclass(frozen=True, kw_only=True)
class HeldFile(DataFile):
    """A file whose `content` is in this process's memory. Its `path` only names it in messages."""

    content: bytes = field(repr=False)

    @property
    def spark_can_read(self) -> bool:
        return False

    def read(self, max_bytes: int | None = None) -> bytes:
        return self.content[:max_bytes]

    def open(self) -> IO[bytes]:
        return io.BytesIO(self.content)


class _RangeReader(io.RawIOBase):
    def __init__(self, file: DataFile) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(offset + (0, self._position, self._file.size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._file.size:
            return 0
        data = self._file.store.read(self._file.path, len(buffer), self._position)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
