"""ZIP archives. Their members are read in place, as files under the archive's path."""

from __future__ import annotations

import fnmatch
import re
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

from tempodense.errors import InputError
from tempodense.fs.data_file import DataFile, HeldFile
from tempodense.fs.files import is_hidden, without_braces
from tempodense.input.cells import excerpt
from tempodense.input.listing import is_data
from tempodense.input.snapshots import in_order
from tempodense.input.text.encodings import damaged

MAX_MEMBERS, MAX_UNPACKED = 20_000, 8 << 30  # against ZIP bombs; docs/formats.md lists the limits
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError)
_END_MARK, _END_BYTES = b"PK\x05\x06", 22 + (1 << 16)  # the last record, with its comment


class Archive:
    """A ZIP file whose directory has been read and checked. Members are unpacked on demand."""

    def __init__(self, file: DataFile) -> None:
        self.file, self._per_thread = file, threading.local()
        self._open = file.open if isinstance(file, HeldFile) else file.open_by_ranges
        stream = self._open()
        stream.seek(max(file.size - _END_BYTES, 0))
        tail = stream.read(_END_BYTES)
        if (end := tail.rfind(_END_MARK)) < 0:
            raise damaged(file.path, "the list of its members is missing")
        self._check_count(count := int.from_bytes(tail[end + 10 : end + 12], "little"))
        with _reporting_damage(file.path):
            entries = self.zip.infolist()
        self._check_count(len(entries))
        if len({entry.filename for entry in entries}) != count:
            raise damaged(file.path, "its member count is wrong, or a member name is repeated")
        self.entries = {x.filename: x for x in entries if not x.filename.endswith("/")}

    @property
    def workbook(self) -> str | None:
        """`xlsx` or `ods` if the archive is a workbook, and else None."""
        if "xl/workbook.xml" in self.entries:
            return "xlsx"
        if "mimetype" in self.entries and b".spreadsheet" in self.member("mimetype").read(100):
            return "ods"
        if self.entries.keys() & {"[Content_Types].xml", "META-INF/manifest.xml"}:
            raise InputError(
                f"{self.file.path} is an office document, but not a valid .xlsx or .ods workbook. "
                "Save the edges as one of those, or as CSV."
            )
        return None

    def member(self, name: str) -> Member:
        entry, file = self.entries[name], self.file
        if entry.flag_bits & 0x41:
            raise InputError(f"{file.path} has a password. Unpack it first.")
        # With other methods, a single read in `zipfile` can decompress any amount of data.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{file.path} uses a compression other than Deflate. Unpack it first.")
        path = f"{file.path}/" + re.sub(r"(^|/)\.\.(?=/|$)", r"\1__", name.replace("\\", "/"))
        return Member(file.store, path, entry.file_size, archive=self, name=name)

    def tables(self, each_is_snapshot: bool) -> list[Member]:
        """Return the members to read as edges, in natural order.

        Several are accepted if their names differ only in digits, or if the user asked for them.
        """
        path, pattern = self.file.path, self.file.members
        names = [x for x in self.entries if is_wanted(x.replace("\\", "/"), pattern)]
        if not names:
            what = f"nothing that matches {pattern}" if pattern else "no data file"
            listing = excerpt(", ".join(self.entries)) or "none"
            raise InputError(f"{path} holds {what}. Its members are: {listing}.")
        names = in_order(names)
        self.check_size(names, MAX_UNPACKED, "Unpack it, and pass the files")
        is_series = len({re.sub(r"\d+", "0", name) for name in names}) == 1
        if not (is_series or pattern or each_is_snapshot):
            largest = max(names, key=lambda name: self.entries[name].file_size)
            raise InputError(
                f"{path} holds {len(names):,} files: {excerpt(', '.join(names))}. Name one, as "
                f"in '{path}/{excerpt(largest)}', or all with '{path}/*', or give "
                "--snapshot-per-file."
            )
        return list(map(self.member, names))

    def check_size(self, names: list[str], limit: int, cure: str) -> None:
        """Refuse members whose stated sizes exceed `limit`. `zipfile` never unpacks more."""
        if (size := sum(self.entries[name].file_size for name in names)) > limit:
            raise InputError(
                f"{self.file.path} unpacks to {size:,} bytes, and the limit is "
                f"{limit >> 30} GiB. {cure}."
            )

    @property
    def zip(self) -> zipfile.ZipFile:
        """The calling thread's own handle, so that threads can unpack members at once."""
        if not hasattr(self._per_thread, "zip"):
            self._per_thread.zip = zipfile.ZipFile(self._open())
        return self._per_thread.zip

    def _check_count(self, count: int) -> None:
        if count > MAX_MEMBERS:
            raise InputError(
                f"{self.file.path} has more members than the limit of {MAX_MEMBERS:,}. "
                "Unpack it, and pass the files."
            )


@dataclass(frozen=True, kw_only=True)
class Member(DataFile):
    """The member `name` of a ZIP archive. Its `size` and content are those after unpacking."""

    archive: Archive
    name: str

    def read(self, max_bytes: int | None = None) -> bytes:
        with self.open() as stream:
            return stream.read(self.size + 1 if max_bytes is None else max_bytes)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the member, and report damage as `InputError`. Reading to the end checks its CRC."""
        with _reporting_damage(self.path), self.archive.zip.open(self.name) as stream:
            yield stream


@contextmanager
def _reporting_damage(path: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise damaged(path, error) from None


def is_wanted(name: str, pattern: str | None) -> bool:
    """Return whether the member `name` is read if the user asks for `pattern`."""
    parts = [part for part in name.split("/") if part != "."]
    if name == pattern:
        return True
    if any(map(is_hidden, parts)) or not is_data(parts[-1] if parts else name):
        return False
    globs = (y for x in without_braces(pattern or "*") for y in (x, f"{x.rstrip('/')}/*"))
    return any(fnmatch.fnmatchcase(name, glob) for glob in globs)
