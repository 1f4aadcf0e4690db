"""Keep the ledger of a Delta edge table in step with the table's versions.

Delta's writers cannot change a table's metadata in the version that replaces some partitions. So
the ledger is a file beside the log, which VACUUM leaves alone as its name is hidden. A run first
adds its new ledger to that file as `pending`, then commits a version whose log entry has the run's
id, and then makes the pending ledger the only one. A pending ledger counts exactly if the log has
that id, so the version commits both.
"""

import json
import re
from dataclasses import replace
from typing import Any, NamedTuple

from tempodense.errors import StorageError
from tempodense.fs.commit import Commit, Folder
from tempodense.fs.files import Entry, Files, join
from tempodense.fs.folders import parsed
from tempodense.storage.edge_table_ledger import Ledger

LEDGER = "_tempodense_ledger.json"


class StoredLedger(NamedTuple):
    """A `ledger` that holds from `version` on. `is_settled` is False if a run left one pending."""

    ledger: Ledger
    version: int
    is_settled: bool = True


def log_entries(files: Files, path: str) -> dict[int, Entry]:
    """Return the entries that the log of a Delta table still has, by version."""
    listed = files.list(join(path, "_delta_log"))
    return {int(x.name[:-5]): x for x in listed if re.fullmatch(r"\d+\.json", x.name)}


def read_ledger(files: Files, path: str, version: int) -> StoredLedger | None:
    """Return the ledger at `version`, or a later one if that has replaced it, or None if none."""
    where = join(path, LEDGER)
    if (text := Folder(files, path, LEDGER).read_manifest()) is None:
        return None
    if (document := parsed(text)) is None or "version" not in document:
        raise StorageError(f"The ledger in {where} is damaged. Restore that file.")
    ledger = Ledger.parse(document.get("ledger"), where)
    if (pending := document.get("pending")) is None:
        return StoredLedger(ledger, document["version"])
    new, entries = Ledger.parse(pending["ledger"], where), log_entries(files, path)
    since = range(document["version"] + 1, version + 1)
    for number in since:
        if number in entries and pending["run"].encode() in files.read(entries[number].path):
            return StoredLedger(new, number, False)
    if any(number not in entries for number in since):
        return StoredLedger(_either(ledger, new), version, False)
    return StoredLedger(ledger, document["version"], False)


def write_ledger(
    commit: Commit, ledger: Ledger, version: int, pending: Ledger | None = None
) -> None:
    """Store the `ledger` of `version`, and any that the next version of this run will commit."""
    document: dict[str, Any] = {"version": version, "ledger": ledger.document()}
    if pending is not None:
        document["pending"] = {"run": commit.run, "ledger": pending.document()}
    commit.put(LEDGER, json.dumps(document, indent=1).encode() + b"\n")


def _either(old: Ledger, new: Ledger) -> Ledger:
    """Return a ledger that is safe whether or not `new` was committed, as the log has forgotten.

    A needless withdrawal only costs work, and the inputs in doubt are read again.
    """
    inputs = {**old.inputs, **new.inputs}
    for key, after in inputs.items():
        if (before := old.inputs.get(key)) != new.inputs.get(key):
            snapshots = {*after.snapshots, *(before.snapshots if before else ())}
            inputs[key] = replace(after, stamp=None, snapshots=tuple(sorted(snapshots)))
    return replace(new, inputs=inputs)
