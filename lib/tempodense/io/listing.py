"""Expand paths, folders and globs into the files to read, and tell their formats apart."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tempodense.errors import InputError
from tempodense.io.files import Entry, Files, files_at, has_scheme, is_hidden, join, literal
from tempodense.io.paths import path_of
from tempodense.io.snapshots import in_order

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|changelog|citation)(\..*)?|thumbs\.db|desktop\.ini|~\$.*"
    r"|.*(\.(md|crc|pdf|png|jpg|html|py|ipynb|toml)|~|_\$folder\$)",
    re.IGNORECASE,
)
_UNREADABLE = {
    rb"PK\x03\x04": "a ZIP archive or an Excel workbook. Unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or use gzip",
    rb"Obj\x01|ARROW1": "an Avro or Arrow file. Convert it to Parquet, or pass it as a DataFrame",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html|graphml|gexf)": "XML or HTML. Export it as CSV",
}


@dataclass(frozen=True)
class DataFile:
    """One file to read, the `place`th of the input."""

    store: Files
    path: str
    size: int
    place: int = 0

    @property
    def uri(self) -> str:
        return self.store.for_spark(self.path)

    @property
    def full_path(self) -> str:
        """The path as `paths.path_of` gives it for Spark's rows."""
        return path_of(self.uri.replace("%", "%25"))

    @property
    def spark_can_read(self) -> bool:
        """Spark passes over hidden names in silence, and Hadoop takes a colon for a scheme."""
        name = self.path.rpartition("/")[2]
        has_pattern = (
            ":" in self.full_path and self.store.is_local and literal(self.uri) != self.uri
        )
        return not (is_hidden(name) or ":" in name or has_pattern)

    def read(self, most: int | None = None) -> bytes:
        return self.store.read(self.path, most)

    def format(self) -> str:
        """`parquet`, `orc` or `text`."""
        if self.path.endswith((".parquet", ".orc")):
            return self.path.rpartition(".")[2]
        head = self.read(64)
        for magic, what in _UNREADABLE.items():
            if re.match(magic, head):
                raise InputError(f"{self.path} is {what}.")
        is_orc = re.match(rb"ORC.{0,8}[\x00-\x08]", head, re.DOTALL)
        return "parquet" if head.startswith(b"PAR1\x15") else "orc" if is_orc else "text"


def is_delta(store: Files, path: str) -> bool:
    return store.exists(join(path, "_delta_log"))


def list_files(spark: SparkSession | None, paths: Sequence[str]) -> list[DataFile]:
    """Each file once: those of a folder or glob in natural order, less hidden files and READMEs."""
    found: dict[str, DataFile] = {}
    stores: dict[str, Files] = {}
    for path in paths:
        authority = "/".join(path.split("/")[:3]) if has_scheme(path) else ""
        if authority not in stores:
            stores[authority] = files_at(spark, path)
        store = stores[authority]
        entries = {entry.path: entry for entry in _entries(store, path)}
        for name in in_order(list(entries)):
            file = DataFile(store, name, entries[name].size)
            found.setdefault(store.absolute(name), replace(file, place=len(found)))
    return list(found.values())


def counted(files: Sequence[DataFile]) -> str:
    return files[0].path if len(files) == 1 else f"{len(files):,} files"


def _entries(store: Files, path: str) -> list[Entry]:
    named = store.stat(path) if path else None
    if named is not None and not named.is_folder:
        if store.is_local and not os.path.isfile(named.path):
            raise InputError(f"{path} is a pipe or a device. Save the edges to a file first.")
        return [named]
    tops = [named] if named else [x for x in store.glob(path) if not is_hidden(x.name)]
    if not tops:
        what = "matches no file" if re.search(r"[*?\[{]", path) else "does not exist"
        raise InputError(f"{path or 'The empty path'} {what}. Check the path.")
    entries = [x for top in tops for x in (_walk(store, top.path) if top.is_folder else [top])]
    data = [entry for entry in entries if not _NOT_DATA.fullmatch(entry.name)]
    if not data:
        raise InputError(f"{path} holds no data file. Check the path.")
    return data


def _walk(store: Files, folder: str) -> list[Entry]:
    children = store.list(folder)
    names = {child.name for child in children}
    if "_delta_log" in names or ".hoodie" in names or {"metadata", "data"} <= names:
        raise InputError(
            f"{folder} is a table with a log, whose files include deleted rows. Pass a Delta "
            "table by its own path alone, and any other by its name in the catalog."
        )
    if "_tempodense.json" in names:
        raise InputError(f"{folder} is an edge table. Pass it by its own path, and alone.")
    if "_publishing" in names or {"result.json", "groups", "members"} <= names:
        return []  # a result of ours, written beside its input
    shown = [child for child in children if not is_hidden(child.name)]
    return [
        x for child in shown for x in (_walk(store, child.path) if child.is_folder else [child])
    ]
