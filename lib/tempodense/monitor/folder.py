"""The files of a state folder.

Data files are written once, under new names. The manifest, `state.json`, lists the committed ones
with their sizes and checksums.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import uuid
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyarrow as pa

from tempodense.arrow_arrays import deserialized, serialized
from tempodense.engines.engine import Engine
from tempodense.engines.local.threads import parallel_map
from tempodense.errors import StorageError, UsageError
from tempodense.fs.commit import Commit, Folder, committing
from tempodense.fs.files import Files, join
from tempodense.fs.folders import canonical, contents
from tempodense.fs.lock import tell_if_not_exclusive
from tempodense.incremental.options import MonitorOptions
from tempodense.monitor.migration import migrated

FORMAT = 5  # the one that is written; every earlier one is read
MANIFEST = "state.json"
FILE_ROWS = 8_000_000  # keeps a file small enough to pass through the JVM in one piece
_DATA = re.compile(r"(arrays|log)-[0-9a-f]{12}")


class StoredFile(NamedTuple):
    path: str  # within the folder
    size: int
    crc: int | None  # None if an executor wrote it


@contextmanager
def open_folder(files: Files, path: str) -> Iterator[StateFolder]:
    """Lock the state in `path`, or make an empty one. On leaving, remove all uncommitted data."""
    found, names = files.stat(path), sorted(contents(files, path))
    has_data = any(map(_DATA.fullmatch, names))
    if found and not (MANIFEST in names or has_data) and (names or not found.is_folder):
        what = f"holds {names[0]} and no state" if names else "is a file"
        raise StorageError(f"--state {path} {what}. Give a new or empty folder.")
    tell_if_not_exclusive(files, path)
    folder = StateFolder(files, path)
    with committing(folder.layout, folder.unlisted) as folder.changes:
        if not has_data and folder.layout.read_manifest() is None:
            folder.changes.publish(_manifest({}))  # so that data without a manifest means damage
        yield folder


class StateFolder:
    """Reads and writes the files of a state, and reports any damage to them."""

    changes: Commit  # set while the folder is locked

    def __init__(self, files: Files, path: str) -> None:
        self.files, self.path, self.layout = files, path, Folder(files, path, MANIFEST)
        self._latest: tuple[bytes | None, dict[str, Any]] = None, {}  # a manifest, and its content

    def content(self) -> dict[str, Any]:
        """Return the content of the committed manifest, in the latest format."""
        if (text := self.layout.read_manifest()) is None:
            raise self.damaged(f"{MANIFEST} is missing")
        if text != self._latest[0]:
            self._latest = text, self._parsed(text)
        return self._latest[1]

    def commit(self, content: dict[str, Any]) -> None:
        self.changes.begin()  # so that the data which this commit replaces is removed
        self._latest = _manifest(content), content
        self.changes.publish(self._latest[0])

    def unlisted(self) -> list[str]:
        """Return the subfolders of data that the committed manifest does not list."""
        content = self.content()
        lists = [files for key in ("log", "things") for files, *_ in content.get(key, [])]
        lists += content.get("arrays", {}).values()
        listed = {path.partition("/")[0] for files in lists for path, *_ in files}
        entries = self.files.list(self.path)
        return [x.path for x in entries if _DATA.fullmatch(x.name) and x.name not in listed]

    def new_subfolder(self, kind: str) -> str:
        """Return an unused name for `arrays`, or for a segment of a `log`."""
        self.changes.begin()
        return f"{kind}-{uuid.uuid4().hex[:12]}"

    def write(self, path: str, data: bytes) -> StoredFile:
        self.files.write(join(self.path, path), data)
        return StoredFile(path, len(data), zlib.crc32(data))

    def read(self, file: StoredFile) -> bytes:
        try:
            data = self.files.read(join(self.path, file.path))
        except FileNotFoundError:
            raise self.damaged(f"{file.path} is missing") from None
        if len(data) != file.size or file.crc not in (None, zlib.crc32(data)):
            raise self.damaged(f"{file.path} has changed")
        return data

    def check_size(self, file: StoredFile) -> None:
        entry = self.files.stat(join(self.path, file.path))
        if entry is None or entry.size != file.size:
            raise self.damaged(f"{file.path} {'has changed' if entry else 'is missing'}")

    def write_arrays(self, arrays: dict[str, pa.Array]) -> dict[str, list[StoredFile]]:
        """Write each array as one or more Arrow streams, and return the files of each."""
        subfolder = self.new_subfolder("arrays")

        def write(name: str) -> list[StoredFile]:
            written = []
            for part, first in enumerate(range(0, len(arrays[name]) + 1, FILE_ROWS)):
                data = serialized(pa.table({"value": arrays[name].slice(first, FILE_ROWS)}))
                written.append(self.write(f"{subfolder}/{name}.{part}.arrow", data))
            return written

        files = parallel_map(write, arrays, self.files.requests_at_once)
        return dict(zip(arrays, files, strict=True))

    def read_arrays(self, parts: Mapping[str, Iterable[Sequence[Any]]]) -> dict[str, pa.Array]:
        arrays = parallel_map(self.read_array, parts.values(), self.files.requests_at_once)
        return dict(zip(parts, arrays, strict=True))

    def read_array(self, parts: Iterable[Sequence[Any]]) -> pa.Array:
        tables = [deserialized(self.read(StoredFile(*part))) for part in parts]
        column = pa.concat_tables(tables)["value"]
        return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()

    def damaged(self, fault: str) -> StorageError:
        return StorageError(
            f"The state in {self.path} is damaged: {fault}. Restore the whole folder from a copy, "
            "or give a new --state and pass the whole input once."
        )

    def _parsed(self, text: bytes) -> dict[str, Any]:
        try:
            document = json.loads(text)
            if (version := document["format"]) > FORMAT:
                raise StorageError(
                    f"The state in {self.path} has format {version}, and this release reads "
                    f"formats up to {FORMAT}. Upgrade tempodense, or give a new --state."
                )
            content, checksum = document["content"], document["sha256"]
        except (ValueError, KeyError, TypeError):
            raise self.damaged(f"{MANIFEST} cannot be read") from None
        if version < 1 or checksum != _checksum(content):
            raise self.damaged(f"{MANIFEST} does not match its checksum")
        return content if version >= 4 else migrated(content)


def check_apart(engine: Engine, options: MonitorOptions, sources: Sequence[str]) -> None:
    """Refuse a state inside the input or the output, where it would be read as rows or deleted."""

    def absolute(path: str) -> str:
        try:
            return canonical(engine.files(path), path).rstrip("/") + "/"
        except OSError:  # the step that opens the path will report this
            return path

    if options.state is None:
        return
    state = absolute(options.state)
    names = {*state.split("/"), ".", ".."}  # a folder above the state has one of these names
    others = [("the input", path) for path in sources if os.path.basename(path) in names]
    for what, path in others + ([("--output", options.output)] if options.output else []):
        if state.startswith(absolute(path)):
            raise UsageError(
                f"--state {options.state} lies inside {what} {path}. Give it a folder of its own."
            )


def _manifest(content: dict[str, Any]) -> bytes:
    return json.dumps({"format": FORMAT, "sha256": _checksum(content), "content": content}).encode()


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
