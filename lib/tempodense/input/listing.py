"""Expand paths, folders and globs into the files to read."""

import fnmatch
import functools
import os
import re
from collections.abc import Sequence

from tempodense.engines.engine import Engine
from tempodense.errors import InputError
from tempodense.fs.data_file import DataFile
from tempodense.fs.files import Entry, Files, has_scheme, is_hidden, join, without_braces
from tempodense.input.left_out import LeftOut, Reason, is_unfinished
from tempodense.input.snapshots import in_order
from tempodense.input.table_logs import committed

_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|changelog|citation)(\..*)?|thumbs\.db|desktop\.ini|~\$.*"
    r"|.*(\.(md|crc|pdf|png|jpg|html|py|ipynb|toml)|~|_\$folder\$)",
    re.IGNORECASE,
)
_LIKE_DATA = re.compile(
    r"[^.].*\.(csv|tsv|jsonl|parquet|orc|arrow|feather)(\.(gz|bz2|xz|zst))?", re.IGNORECASE
)
_WILDCARD = re.compile(r"[*?\[{]")
_INTO_ARCHIVE = re.compile(r"(.+?\.zip)/(.+)", re.IGNORECASE)


class NoRows(InputError):
    """The files are empty, so they have no layout."""


class NoFiles(InputError):
    """The `paths` exist, but hold no file to read."""

    def __init__(self, message: str, paths: Sequence[str] = (), warnings: Sequence[str] = ()):
        super().__init__(" ".join([message, *warnings]))
        self.paths, self.warnings = paths, warnings


def list_files(engine: Engine, paths: Sequence[str], left_out: LeftOut) -> list[DataFile]:
    """Return the files that `paths` name, each once, with those of a folder or glob sorted.

    Hidden files, READMEs, unfinished uploads and uncommitted files are skipped, and those that a
    user could take for data are added to `left_out`. Files named like unfinished uploads are read
    if the user asks for nothing else, as with `edges.tmp` or `*.part`.
    """
    listers: dict[str, _Lister] = {}  # one for each bucket or file system
    listed: list[tuple[_Lister, list[Entry], str | None]] = []
    for path in paths:
        authority = "/".join(path.split("/")[:3]) if has_scheme(path) else ""
        if authority not in listers:
            listers[authority] = _Lister(engine.files(path), left_out)
        lister = listers[authority]
        outer, members = _split_archive_path(lister.store, path)
        listed.append((lister, lister.entries(outer), members))
    kept: set[str] = set()
    for lister in listers.values():
        own = [entry for owner, entries, _ in listed if owner is lister for entry in entries]
        if not all(map(is_unfinished, paths)):
            left_out.add((x.path for x in own if is_unfinished(x.name)), Reason.UNFINISHED)
            own = [entry for entry in own if not is_unfinished(entry.name)]
        kept |= committed(lister.store, own, paths, lister.listings, left_out)
    found: dict[tuple[str, str | None], DataFile] = {}
    for lister, entries, members in listed:
        by_path = {entry.path: entry for entry in entries if entry.path in kept}
        for name in in_order(list(by_path)):
            entry = by_path[name]
            file = DataFile(lister.store, name, entry.size, len(found), members, entry.modified)
            found.setdefault((lister.absolute(name), members), file)
    if not found:
        raise NoFiles(f"{paths[0]} has no file to read.", paths, left_out.warnings())
    return list(found.values())


def counted(files: Sequence[DataFile]) -> str:
    """Return what messages call `files`: the path of a single one, or else their number."""
    return files[0].path if len(files) == 1 else f"{len(files):,} files"


def is_data(name: str) -> bool:
    """Return whether a file in a folder or archive may be data, unlike a README or an image."""
    return not _NOT_DATA.fullmatch(name)


def _split_archive_path(store: Files, path: str) -> tuple[str, str | None]:
    """Split `data.zip/edges.csv` into the archive and the member. Other paths have no member."""
    if found := _INTO_ARCHIVE.fullmatch(path):
        named = store.stat(found[1])
        if any(not x.is_folder for x in ([named] if named else store.glob(found[1]))):
            return found[1], found[2]
    return path, None


class _Lister:
    """Finds the data files on one file system, and keeps its `listings` for `committed`."""

    def __init__(self, store: Files, left_out: LeftOut) -> None:
        self.store, self._left_out = store, left_out
        self.listings: dict[str, dict[str, Entry]] = {}
        self._folder_of = functools.cache(store.absolute)

    def absolute(self, path: str) -> str:
        """Return `store.absolute(path)`. On a disk, the links of a folder are followed once."""
        folder, _, name = path.rpartition("/")
        if self.store.is_local and folder.startswith("/") and not os.path.islink(path):
            return join(self._folder_of(folder), name)
        return self.store.absolute(path)

    def entries(self, path: str) -> list[Entry]:
        named = self.store.stat(path) if path else None
        if named is not None and not named.is_folder:
            if self.store.is_local and not os.path.isfile(named.path):
                raise InputError(f"{path} is a pipe or a device. Save the edges to a file first.")
            return [named]
        tops = [named] if named else self._matches(path)
        entries = [x for top in tops for x in (self._walk(top.path) if top.is_folder else [top])]
        self._note_skipped([entry for entry in entries if not is_data(entry.name)])
        if data := [entry for entry in entries if is_data(entry.name)]:
            return data
        warnings = self._left_out.warnings()
        if tops:
            raise NoFiles(f"{path} holds no data file. Check the path.", [path], warnings)
        what = "matches no file" if _WILDCARD.search(path) else "does not exist"
        fault = f"{path or 'The empty path'} {what}."
        raise InputError(" ".join([fault, "Check the path.", *warnings]))

    def _matches(self, pattern: str) -> list[Entry]:
        """Return what a glob matches, except in hidden folders that it does not spell out."""
        matches = list(self.store.glob(pattern))
        if not matches:
            return []
        start = _WILDCARD.split(pattern)[0].rpartition("/")[0] or "."
        patterns = [*without_braces(pattern), self.store.for_spark(start)]
        wanted = {part for path in patterns for part in path.split("/") if is_hidden(part)}

        def is_visible(entry: Entry) -> bool:
            folders = filter(is_hidden, entry.path.split("/")[:-1])
            return not is_hidden(entry.name) and all(
                any(name == x or fnmatch.fnmatchcase(name, x) for x in wanted) for name in folders
            )

        self._note_skipped([entry for entry in matches if not is_visible(entry)])
        return list(filter(is_visible, matches))

    def _walk(self, folder: str) -> list[Entry]:
        children = {child.name: child for child in self.store.list(folder)}
        if "_tempodense.json" in children:
            raise InputError(f"{folder} is an edge table. Pass it by its own path, and alone.")
        if "_publishing" in children or {"result.json", "groups", "members"} <= children.keys():
            return []  # a result of ours, written beside its input
        self.listings[self.store.absolute(folder)] = children
        self._note_skipped([child for name, child in children.items() if is_hidden(name)])
        visible = [child for name, child in children.items() if not is_hidden(name)]
        return [y for x in visible for y in (self._walk(x.path) if x.is_folder else [x])]

    def _note_skipped(self, entries: Sequence[Entry]) -> None:
        """Record for a warning those of the skipped `entries` that a user could take for data."""
        for entry in entries:
            if "_temporary" in entry.path.split("/"):
                self._left_out.add([entry.path], Reason.UNCOMMITTED)
            elif _LIKE_DATA.fullmatch(entry.name):
                self._left_out.add([entry.path], Reason.NAMED_AS_NO_DATA)
