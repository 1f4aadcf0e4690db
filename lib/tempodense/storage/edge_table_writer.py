"""Create, replace or append to an edge table.

Parquet files are staged, and moved into their partitions under names that hold the run's id. They
are committed once the manifest lists that id. For a Delta table the manifest is Delta's own log.
"""

import json
import re
from collections.abc import Iterator, Set
from contextlib import ExitStack
from dataclasses import dataclass, replace
from urllib.parse import unquote

from tempodense import progress
from tempodense.engines.engine import DeltaCommit, Engine
from tempodense.engines.local.tables import LocalTable
from tempodense.errors import StorageError
from tempodense.fs.commit import Commit, Folder
from tempodense.fs.files import UNSHARED, Entry
from tempodense.fs.folders import contents
from tempodense.graph.table import Table
from tempodense.input.sources.delta import is_delta
from tempodense.storage.edge_table import (
    MANIFEST,
    METADATA_KEY,
    OWN_FILE,
    WORK,
    EdgeTable,
    staged_rows,
)
from tempodense.storage.edge_table_delta import LEDGER, log_entries, write_ledger
from tempodense.storage.edge_table_ledger import Ledger
from tempodense.storage.edge_table_settings import FORMAT, NEW_STATE, Settings

_FIRST_RUN = re.compile(rf"snapshot=|edges-[0-9a-f]{{12}}-|\.?part-\d{{5}}-|_delta_log$|{LEDGER}$")
# Delta's log would otherwise list the least and the greatest name of each file.
_DELTA_PROPERTIES = {"delta.dataSkippingStatsColumns": "time"}


class NotATable(StorageError):
    """A folder holds something other than an edge table."""


@dataclass(frozen=True)
class Change:
    """One commit. Its `rows`, if any, are added after the `replaced` snapshots have been emptied.

    `replaced` is None if the rows replace the whole table. A table without snapshots has one, "".
    """

    settings: Settings
    ledger: Ledger
    rows: Table | None = None
    replaced: Set[str] | None = frozenset()


def table_in(engine: Engine, path: str) -> EdgeTable | None:
    """Return the edge table at `path`, or None if it is empty or its first run never committed."""
    store = engine.files(path)
    names = contents(store, path)
    if not names or (WORK in names and MANIFEST not in names and not log_entries(store, path)):
        return None
    table = EdgeTable.in_delta(engine, path) if is_delta(store, path) else EdgeTable.at(store, path)
    if table is None:
        raise NotATable(
            f"{path} holds files that are not a tempodense edge table, and neither --append nor "
            "--overwrite touches those. Give a new or empty folder."
        )
    return table


def check_ledger(table: EdgeTable) -> None:
    """Raise `StorageError` if `table` cannot be changed, as its ledger is missing."""
    if table.ledger_file == "missing":
        raise StorageError(
            f"{table.path} lacks its file {LEDGER}, which lists its inputs and its erased names. "
            "Copy that file from the original table, or ingest everything anew with --overwrite. "
            + NEW_STATE
        )


def ready_for_ledger(engine: Engine, commit: Commit, table: EdgeTable) -> EdgeTable:
    """Return `table`, such that its next commit can have a ledger and bar earlier releases.

    Delta takes new settings only from a version that replaces all rows. So a Delta table of an
    earlier format is first written again, with the same rows.
    """
    if table.settings.has_ledger or table.format != "delta":
        return table
    progress.tell(f"{table.path} is written again in format {FORMAT}, which happens only once.")
    settings = replace(table.settings, format=FORMAT)
    with ExitStack() as stack:
        rows: Table = LocalTable(settings.traced_schema().empty_table())
        if (stored := table.stored_rows(engine, lambda _: True)) is not None:
            staged = stack.enter_context(staged_rows(engine, stored, settings))
            rows = engine.in_few_files(staged.table(rows.schema), staged.summary)
        _write_delta(engine, commit, table, Change(settings, table.ledger, rows, None))
    upgraded = EdgeTable.in_delta(engine, table.path)
    assert upgraded is not None
    return upgraded


def write(
    engine: Engine, commit: Commit, earlier: EdgeTable | None, change: Change, format: str
) -> None:
    """Commit `change` to the `earlier` table, if it changes anything."""
    if earlier is not None and change.rows is None:
        is_same = not change.settings.has_ledger or change.ledger == earlier.ledger
        if is_same and earlier.ledger_file == "settled":
            return
    (_write_delta if format == "delta" else _write_parquet)(engine, commit, earlier, change)


def _write_parquet(
    engine: Engine, commit: Commit, earlier: EdgeTable | None, change: Change
) -> None:
    settings, replaced = change.settings, change.replaced
    staging, staged = commit.begin(), {}
    if change.rows is not None and change.rows.count():
        engine.write(change.rows, staging, "parquet", settings.partitioned_by)
    for number, file in enumerate(commit.files.walk(staging)):
        partition = [file.path.split("/")[-2]] if settings.snapshots else []
        staged[file.path] = "/".join([*partition, f"edges-{commit.run}-{number}.parquet"])
    kept_runs = earlier.runs if earlier and replaced is not None else ()
    manifest = settings.document() | {"runs": [*kept_runs, commit.run]}
    old: list[Entry] = []
    if earlier and replaced is None:
        old = [x for x in earlier.files() if not OWN_FILE.fullmatch(x.name)]
    elif earlier and replaced:
        old = earlier.files(replaced.__contains__)
    if earlier and old:
        manifest["dropped"] = {earlier.name_of(x): x.modified for x in old}
    if settings.has_ledger:
        manifest["rewritten"] = commit.run if old else earlier and earlier.rewritten
        manifest["ledger"] = change.ledger.document()
    commit.publish(json.dumps(manifest, indent=1).encode() + b"\n", staged)
    if replaced is not None:  # the old files are known, so no other partition has to be listed
        commit.sweep(_with_emptied_folders(commit.folder, old))


def _with_emptied_folders(folder: Folder, old: list[Entry]) -> Iterator[str]:
    """Yield the paths of the `old` files, or of their partition if it holds nothing else."""
    by_parent: dict[str, set[str]] = {}
    for entry in old:
        by_parent.setdefault(entry.path.rpartition("/")[0], set()).add(entry.name)
    for parent, names in by_parent.items():
        yield from _to_delete(parent, folder.files.list(parent), names)


def _to_delete(parent: str, inside: list[Entry], names: Set[str]) -> list[str]:
    """Return the files `names` with Hadoop's checksums of them, or `parent` if that is all."""
    doomed = {*names, *(f".{name}.crc" for name in names)}
    found = [entry.path for entry in inside if entry.name in doomed]
    return found if len(found) < len(inside) else [parent]


def _write_delta(engine: Engine, commit: Commit, earlier: EdgeTable | None, change: Change) -> None:
    """Write a new version of a Delta table, with the settings on the column `src`."""
    settings, version = change.settings, earlier.version if earlier else -1
    if change.rows is not None:
        rows = engine.stage_for_delta(change.rows, commit.begin())
        if settings.has_ledger:
            write_ledger(commit, earlier.ledger if earlier else Ledger(), version, change.ledger)
        # Only a new table may state the settings: Delta refuses them unless their text is the same.
        is_new = change.replaced is None
        metadata = {METADATA_KEY: json.dumps(settings.document())} if is_new else {}
        properties = _DELTA_PROPERTIES if is_new else {}
        note, by = f"tempodense run {commit.run}", settings.partitioned_by
        commit.lock.confirm()
        engine.commit_delta(
            rows, commit.folder.path, DeltaCommit(by, change.replaced, metadata, properties, note)
        )
        version = _confirmed_version(engine, commit.folder)
    if settings.has_ledger:
        write_ledger(commit, change.ledger, version)
    commit.sweep()


def unlisted(folder: Folder) -> Iterator[str]:
    """Yield the files of killed or replaced runs, or a whole partition that has only such files."""
    files = folder.files
    if log_entries(files, folder.path):
        return  # Delta's VACUUM does it
    if not folder.has_manifest():
        yield from (x.path for x in files.list(folder.path) if _FIRST_RUN.match(x.name))
        return
    table = EdgeTable.at(files, folder.path)
    assert table is not None
    for top in files.list(folder.path):
        if top.name.startswith("snapshot="):
            inside = files.list(top.path)
            yield from _to_delete(top.path, inside, {x.name for x in inside if table.disowns(x)})
        elif table.disowns(top):
            yield from (folder.at(f".{top.name}.crc"), top.path)


def _confirmed_version(engine: Engine, folder: Folder) -> int:
    """Return the last version, and check that the driver sees the files that executors wrote."""
    version, last = max(log_entries(folder.files, folder.path).items())
    if engine.name == "local":
        return version
    for action in map(json.loads, folder.files.read(last.path).splitlines()):
        if "add" in action and not folder.files.has_file(folder.at(unquote(action["add"]["path"]))):
            raise StorageError(
                f"The driver does not find all files of version {version} of "
                f"{folder.path}. RESTORE the table to the version before. {UNSHARED}"
            )
    return version
