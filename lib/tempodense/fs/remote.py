"""Remote file systems for a Spark Connect client, which has no JVM."""

import fnmatch
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyarrow import fs

from tempodense.errors import StorageError
from tempodense.fs.files import Entry, Files, without_braces
from tempodense.fs.object_errors import Refused
from tempodense.fs.objects import ObjectFiles

# Arrow's other drivers, such as that of HDFS, may delete a file before they move another there.
_ARROW_MOVES_OVER = ("local", "s3", "gcs")


def client_files(uri: str) -> Files:
    """Return `ObjectFiles`, whose lock is exclusive, or else Arrow's driver, which opens more."""
    # Arrow also has forms with an account or a user in place of the bucket.
    if re.match(r"(s3[an]?|gs)://[^/@:]+(/|$)|abfss?://[^/@:]+@[^/:]+\.windows\.net", uri):
        with suppress(Refused):
            (files := ObjectFiles(uri)).storage_options()
            return files
    return ArrowFiles(uri)


class ArrowFiles(Files):
    """A store opened with the client's own credentials. Its `create` is not atomic."""

    creates_exclusively = False

    def __init__(self, uri: str) -> None:
        scheme, _, rest = uri.partition(":")
        authority = rest[2:].partition("/")[0] if rest.startswith("//") else ""
        self._root = f"{scheme}://{authority}/" if rest.startswith("//") else f"{scheme}:/"
        arrow_scheme = re.sub("^s3[an]$", "s3", scheme)
        try:
            self._fs, top = fs.FileSystem.from_uri(f"{arrow_scheme}://{authority}/")
        except pa.ArrowException as error:
            raise OSError(f"a client with no JVM cannot open {scheme}: paths ({error})") from None
        # Arrow's name for the root: a bucket, the container of container@account, a slash, or "".
        self._top = top and top.rstrip("/") + "/"

    def absolute(self, path: str) -> str:
        return path.rstrip("/")

    def stat(self, path: str) -> Entry | None:
        info = self._fs.get_file_info(self._inner(path))
        return None if info.type.name == "NotFound" else self._entry(info)

    def list(self, folder: str) -> list[Entry]:
        found = self.stat(folder)
        return self._under(folder, recursive=False) if found and found.is_folder else []

    def glob(self, pattern: str) -> Iterator[Entry]:
        for plain in without_braces(pattern):
            root = re.split(r"[*?\[]", plain)[0].rpartition("/")[0]
            for entry in self._under(root, recursive=True):
                same_depth = entry.path.count("/") == plain.count("/")
                if same_depth and fnmatch.fnmatchcase(entry.path, plain):
                    yield entry

    def read(self, path: str, max_bytes: int | None = None, start: int = 0) -> bytes:
        with self._fs.open_input_file(self._inner(path)) as file:
            file.seek(start)
            return file.read(max_bytes)

    def write(self, path: str, data: bytes) -> None:
        self._make_parent(path)
        with self._fs.open_output_stream(self._inner(path), compression=None) as file:
            file.write(data)

    def create(self, path: str, data: bytes) -> bool:
        if self.exists(path):
            return False
        self.write(path, data)
        return True

    def move(self, path: str, target: str) -> None:
        if self._fs.type_name not in _ARROW_MOVES_OVER and self.exists(target):
            if not self.exists(path):
                raise FileNotFoundError(f"{path} does not exist")
            raise FileExistsError(f"{target} exists already")
        self._make_parent(target)
        try:
            self._fs.move(self._inner(path), self._inner(target))
        except NotImplementedError as error:  # as on Azure without a hierarchical namespace
            raise StorageError(
                f"A Spark Connect client cannot move {path} ({error}). Use spark-submit, or "
                "write to another store."
            ) from None

    def delete(self, path: str) -> None:
        if found := self.stat(path):
            (self._fs.delete_dir if found.is_folder else self._fs.delete_file)(self._inner(path))

    def _make_parent(self, path: str) -> None:
        self._fs.create_dir(self._inner(path).rpartition("/")[0])

    def _inner(self, path: str) -> str:
        return (self._top + f"{path}/".removeprefix(self._root)).rstrip("/") or self._top

    def _under(self, folder: str, recursive: bool) -> Any:
        infos = self._fs.get_file_info(fs.FileSelector(self._inner(folder), True, recursive))
        return sorted(map(self._entry, infos), key=lambda entry: entry.path)

    def _entry(self, info: Any) -> Entry:
        modified = (info.mtime_ns or 0) / 1e9
        path = self._root + f"{info.path}/".removeprefix(self._top)
        return Entry(path.rstrip("/"), not info.is_file, info.size or 0, modified)
