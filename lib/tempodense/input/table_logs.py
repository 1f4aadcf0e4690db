"""Honour the commit logs found around input files, so no deleted or uncommitted row is read."""

import functools
import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from tempodense.errors import InputError, StorageError
from tempodense.fs.files import Entry, Files, join, path_of
from tempodense.input.left_out import LeftOut, Reason

SINK_LOG = "_spark_metadata"
MAX_REMOTE_FOLDERS = 50  # beyond that, a folder named KEY=VALUE is not searched for a log
_BY_PATH = "Pass it by its own path alone, and narrow it with --from and --to."
_BY_CATALOG = "Pass the table's name in the catalog, or a DataFrame of it."
_TRANSACTION = re.compile(r"-tid-(\d+)-")  # in the name of a file that Databricks wrote
# Hive pads a write ID to seven digits. More digits may be a date, so they are taken for an ID only
# if the folder's files are also named as Hive names them.
_HIVE_FOLDER = r"(base|(delete_)?delta_{id})_{id}(_\d{{4}})?(_v\d+)?"
_HIVE_FILE = re.compile(r"(bucket_\d{5}|\d{6}_\d+).*")

Listings = Mapping[str, Mapping[str, Entry]]  # by a folder's absolute path, its children by name


def committed(
    store: Files, entries: list[Entry], inputs: Sequence[str], listings: Listings, left_out: LeftOut
) -> set[str]:
    """Return the paths of the committed `entries`, and add the others to `left_out`.

    Files of Delta, Iceberg, Hudi and transactional Hive tables are refused. `listings` has the
    folders that were listed to find the entries under the user's paths, `inputs`.
    """
    absolute = functools.cache(store.absolute)
    by_folder: dict[str, list[Entry]] = {}
    for entry in entries:
        folder, slash, _ = entry.path.rpartition("/")
        by_folder.setdefault(absolute(folder or slash or "."), []).append(entry)
    below: dict[str, list[Entry]] = {}
    for folder, files in by_folder.items():
        for above in _folders_above(folder + "/"):
            below.setdefault(above, []).extend(files)
    _refuse_hive(below, inputs)

    folders = _Folders(store, listings)
    has_many = not store.is_local and len(below) > MAX_REMOTE_FOLDERS
    dropped: dict[str, Reason] = {}
    for folder, files in sorted(below.items()):
        if has_many and folder not in listings and "=" in folder.rpartition("/")[2]:
            continue
        if any(file.name.endswith((".parquet", ".orc")) for file in files):
            _refuse_table(folders, folder)
        if folders.has(folder, SINK_LOG):
            names = _sink_files(store, join(folder, SINK_LOG))
            dropped |= {x.path: Reason.UNCOMMITTED for x in files if x.name not in names}
    for folder, files in by_folder.items():
        if folder in listings or any(_TRANSACTION.search(file.name) for file in files):
            dropped.update(_hidden_by_markers(store, folders.children(folder), files))
    for path, reason in dropped.items():
        left_out.add([path], reason)
    return {entry.path for entry in entries} - dropped.keys()


class _Folders:
    """Looks into the folders in and above the input, and treats one that fails to list as empty.

    Credentials are often limited to the input's own prefix, and each store has its own error for
    a denial. The input's own folders are never missed in this way, as they are in `listings`.
    """

    def __init__(self, store: Files, listings: Listings) -> None:
        self._store, self._listings = store, listings

    def has(self, folder: str, name: str) -> bool:
        if folder in self._listings:
            return name in self._listings[folder]
        try:
            return self._store.exists(join(folder, name))
        except (OSError, StorageError):
            return False

    def children(self, folder: str) -> Mapping[str, Entry]:
        if folder in self._listings:
            return self._listings[folder]
        try:
            return {entry.name: entry for entry in self._store.list(folder)}
        except (OSError, StorageError):
            return {}


def _folders_above(path: str) -> Iterator[str]:
    """Yield the folders that contain `path`, innermost first, up to the bucket or top folder."""
    while (path := path.rpartition("/")[0]) and not path.endswith((":", "/")):
        yield path


def _refuse_hive(below: Mapping[str, list[Entry]], user_paths: Sequence[str]) -> None:
    """Refuse the folders of a transactional Hive table, except one base that the user has named."""
    found = []
    for folder, files in sorted(below.items()):
        root, _, name = folder.rpartition("/")
        digits = r"\d{7,}" if _HIVE_FILE.fullmatch(files[0].name) else r"\d{7}"
        if re.fullmatch(_HIVE_FOLDER.format(id=digits), name):
            found.append((root, name))
    for root, name in found:
        is_named = any(name in path.split("/") for path in user_paths)
        if len(found) > 1 or not (is_named and name.startswith("base_")):
            raise InputError(
                f"The input has the folder {name} of the transactional Hive table {root}, and only "
                "Hive's metastore knows which of its rows were replaced, deleted or never "
                "committed. Copy the rows to an external table in Hive, and pass that. If one "
                "base_ folder holds the whole table, as after a major compaction, pass it alone."
            )


def _refuse_table(folders: _Folders, root: str) -> None:
    """Raise `InputError` if `root` is the folder of a Delta, Hudi or Iceberg table."""
    if folders.has(root, "_delta_log"):
        kind, cure = "Delta", _BY_PATH
    elif folders.has(root, ".hoodie"):
        kind, cure = "Hudi", _BY_CATALOG
    elif folders.has(root, "metadata") and any(
        ".metadata.json" in name for name in folders.children(join(root, "metadata"))
    ):
        kind, cure = "Iceberg", _BY_PATH
    else:
        return
    raise InputError(
        f"The input has files of the {kind} table {root}, and only its log knows which of their "
        f"rows are current. {cure}"
    )


def _sink_files(store: Files, log: str) -> set[str]:
    """Return the names of the files that a Structured Streaming sink has committed.

    The log has a file for each batch: a version line, then one JSON object a line. A file named
    N.compact replaces all before it.
    """
    files = [x for x in store.list(log) if re.fullmatch(r"\d+(\.compact)?", x.name)]
    batches = {int(file.name.removesuffix(".compact")): file.path for file in files}
    first = max((n for n, path in batches.items() if path.endswith(".compact")), default=0)
    names: set[str] = set()
    for number in range(first, max(batches, default=-1) + 1):
        try:
            version, *lines = store.read(batches[number]).decode().splitlines()
            actions = [json.loads(line) for line in lines if version == "v1"]
            added = (path_of(action["path"]) for action in actions if action["action"] == "add")
            names.update(path.rpartition("/")[2] for path in added)
        except (OSError, ValueError, KeyError, TypeError):
            version = ""
        if version != "v1":
            raise InputError(
                f"Batch {number} of the streaming sink's log {log} is missing or cannot be read, "
                "so it is not known which files are committed. Restore it, or pass a DataFrame."
            )
    return names


def _hidden_by_markers(
    store: Files, children: Mapping[str, Entry], files: Sequence[Entry]
) -> Iterator[tuple[str, Reason]]:
    """Yield the path of each of a folder's `files` that Databricks would not read, and the reason.

    A job writes `_started_ID`, then files with `-tid-ID-` in their names, and last `_committed_ID`,
    which lists the files that it added and removed. An empty marker is still being written. Old
    markers get cleaned up, so a file with no marker is read.
    """
    started = [name.removeprefix("_started_") for name in children if name.startswith("_started_")]
    added: dict[str, Collection[str]] = dict.fromkeys(started, ())
    removed: set[str] = set()
    for name, marker in children.items():
        if not (re.fullmatch(r"_committed_(vacuum)?\d+", name) and marker.size):
            continue
        try:
            changes = json.loads(store.read(marker.path))
            added[name.removeprefix("_committed_")] = set(changes["added"])
            removed.update(changes["removed"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"The commit marker {marker.path} cannot be read, so it is not known which files "
                "are committed. Restore it, or run again if a job is writing there."
            ) from None
    for file in files:
        job = _TRANSACTION.search(file.name)
        if file.name in removed:
            yield file.path, Reason.OVERWRITTEN
        elif job and job[1] in added and file.name not in added[job[1]]:
            yield file.path, Reason.UNCOMMITTED
