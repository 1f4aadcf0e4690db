"""Erase nodes from an edge table: remove their rows, and list their names' hashes in its ledger."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from tempodense import progress
from tempodense.engines.engine import Engine
from tempodense.errors import StorageError, UsageError
from tempodense.fs.commit import Commit, committing, files_in
from tempodense.fs.files import join
from tempodense.fs.folders import storage_errors
from tempodense.fs.lock import is_lock, tell_if_not_exclusive
from tempodense.input.erased_names import SIDES, ErasedNames
from tempodense.input.names import normalized
from tempodense.storage.edge_table import MANIFEST, ROW_BYTES, EdgeTable, as_stored, table_folder
from tempodense.storage.edge_table_ledger import Ledger, span_of
from tempodense.storage.edge_table_merge import Fate, Finding, Tally, snapshots_in
from tempodense.storage.edge_table_settings import FORMAT, GIVEN_BY, Settings
from tempodense.storage.edge_table_writer import (
    Change,
    NotATable,
    check_ledger,
    ready_for_ledger,
    table_in,
    unlisted,
    write,
)


@dataclass(frozen=True)
class TableErasure:
    """What `erase_from_table` did. It removed `rows` rows, and the table now lists `erased`."""

    rows: int
    erased: ErasedNames
    names: list[str]  # those given, as the table spells them, with `src:` or `dst:` if it has sides
    unknown: list[str]  # those that had no row, as they were given
    format: str  # "parquet" or "delta"
    other_files: Sequence[str] = ()  # in a Parquet table's folder, but no part of it; not searched


class _Node(NamedTuple):
    side: str  # "src:", "dst:", or "" for both
    name: str


Sightings = Set[tuple[str, str, str]]  # side, name and snapshot


def erase_from_table(engine: Engine, path: str, names: Sequence[str]) -> TableErasure:
    """Remove each row that has one of the nodes `names` at either end, in one commit.

    Later ingests leave such rows out. A repeat changes nothing, except that it finishes the
    clean-up of a killed run. Delta keeps the rows in its earlier versions until VACUUM.
    """
    with storage_errors(path):
        _table_at(engine, path)  # before the lock, which would create the folder
        folder = table_folder(engine.files(path), path)
        tell_if_not_exclusive(folder.files, path)
        with committing(folder, lambda: unlisted(folder)) as commit:
            table = _table_at(engine, path)
            progress.step("Searching the table")
            seen = _sightings(engine, table, names)
            present = {_Node(side, name) for side, name, _ in seen}
            nodes = [_node_named(name, table, present) for name in names]
            wanted = _by_side(nodes)
            snapshots = {label for side, name, label in seen if name in wanted[side]}
            progress.step("Writing the table")
            rows, ledger = _erase(engine, commit, table, nodes, snapshots)
            commit.sweep(unlisted(folder))
            commit.lock.confirm()
            others = list(_other_files(_table_at(engine, path))) if table.delta is None else []
    unknown = [
        name
        for name, node in zip(names, nodes, strict=True)
        if present.isdisjoint(_Node(side, node.name) for side in _sides_of(node))
    ]
    spelt = list(dict.fromkeys(node.side + node.name for node in nodes))
    return TableErasure(rows, ledger.erased, spelt, unknown, table.format, others)


def _table_at(engine: Engine, path: str) -> EdgeTable:
    try:
        table = table_in(engine, path)
    except NotATable:
        table = None
    if table is None:
        raise StorageError(f"{path} is no edge table. Give the folder that `ingest` wrote.")
    check_ledger(table)
    return table


def _spelt(name: str, settings: Settings) -> str:
    return normalized(pa.array([name]))[0].as_py() if settings.normalize_names else name


def _split(name: str, settings: Settings) -> _Node:
    """Return the side that `name` begins with, if any, and the rest as the table spells it."""
    side = name[:4] if name.startswith(SIDES) else ""
    return _Node(side, _spelt(name.removeprefix(side), settings))


def _sightings(engine: Engine, table: EdgeTable, names: Sequence[str]) -> Sightings:
    """Return where the table has any node that one of `names` may stand for."""
    settings = table.settings
    spellings = {x for name in names for x in (_spelt(name, settings), _split(name, settings).name)}
    wanted = pa.array(sorted(spellings), pa.string())

    def find(batch: pa.Table) -> tuple[None, Sightings]:
        found = set()
        for side in SIDES:
            rows = batch.filter(pc.is_in(batch[side[:3]], wanted))
            pairs = pa.table({"name": rows[side[:3]], "label": snapshots_in(rows)})
            distinct = pairs.group_by(["name", "label"]).aggregate([]).to_pylist()
            found |= {(side, each["name"], each["label"]) for each in distinct}
        return None, found

    columns = ["src", "dst", *filter(None, [settings.partitioned_by])]
    if (rows := table.stored_rows(engine, lambda _: True, columns)) is None:
        return set()
    with engine.stage(rows, find, lambda parts: frozenset().union(*parts)) as staged:
        return staged.summary


def _node_named(given: str, table: EdgeTable, present: Set[_Node]) -> _Node:
    """Return the node that the user means by `given`, or raise `UsageError`."""
    settings, erased = table.settings, table.ledger.erased
    side, name = node = _split(given, settings)
    if not (settings.bipartite or settings.shared_things):
        whole = _spelt(given, settings)
        is_literal = any(_Node(x, whole) in present for x in SIDES)
        if side and not (is_literal or erased.matches(pa.array([whole]))[0]):
            raise UsageError(
                f"{table.path} has no node {given!r}. Names have a side only in a table that was "
                f"ingested with --bipartite or --via. Leave out {side}"
            )
        return _Node("", whole)
    if side or settings.shared_things:
        return _Node(side or "src:", name)
    if erased.matches(pa.array([name]))[0]:
        return node
    # A side that is erased counts as well, so that a repeat does not go on to the other one.
    sides = [
        x for x in SIDES if _Node(x, name) in present or erased.matches(pa.array([name]), x)[0]
    ]
    if len(sides) > 1 and any(_Node(x, name) in present for x in SIDES):
        raise UsageError(
            f"Both sides of {table.path} have {given!r}. Write src:{given} or dst:{given}, or both."
        )
    return _Node(sides[0], name) if len(sides) == 1 else node


def _sides_of(node: _Node) -> Sequence[str]:
    return [node.side] if node.side else SIDES


def _by_side(nodes: Sequence[_Node]) -> dict[str, set[str]]:
    return {side: {x.name for x in nodes if side in _sides_of(x)} for side in SIDES}


def _erase(
    engine: Engine, commit: Commit, table: EdgeTable, nodes: Sequence[_Node], snapshots: Set[str]
) -> tuple[int, Ledger]:
    """Commit `snapshots` without the rows of `nodes`. Return their number and the new ledger."""
    table = ready_for_ledger(engine, commit, table)
    settings, ledger = replace(table.settings, format=FORMAT), _listing(table, nodes)
    stored = table.stored_rows(engine, snapshots.__contains__) if snapshots else None
    if stored is None:
        write(engine, commit, table, Change(settings, ledger), table.format)
        return 0, ledger
    schema = settings.traced_schema()
    without = functools.partial(_without, _by_side(nodes), schema)
    with engine.stage(stored, without, Tally.merged, ROW_BYTES) as staged:
        tally = staged.summary
        before, after = tally.by_input(Fate.HELD_BEFORE), tally.by_input(Fate.HELD_AFTER)
        inputs = {}
        for key, record in ledger.inputs.items():
            emptied = before.get(record.id, set()) - after.get(record.id, set())
            kept = tuple(label for label in record.snapshots if label not in emptied)
            inputs[key] = replace(record, snapshots=kept)
        spans = filter(None, tally.spans.values())
        ledger = replace(ledger, inputs=inputs)
        ledger = ledger.withdrawing(commit.run, settings, snapshots, spans, is_erasure=True)
        rows = engine.in_few_files(staged.table(schema), tally.total(Fate.STAYS))
        write(engine, commit, table, Change(settings, ledger, rows, snapshots), table.format)
    return tally.total(Fate.WITHDRAWN), ledger


def _listing(table: EdgeTable, nodes: Sequence[_Node]) -> Ledger:
    """Return the table's ledger with `nodes` among the erased."""
    ledger = table.ledger
    return replace(
        ledger,
        erased=ledger.erased.adding(node.side + node.name for node in nodes),
        erased_normalized=ledger.erased_normalized or table.settings.normalize_names,
    )


def _without(
    names: dict[str, set[str]], schema: pa.Schema, batch: pa.Table
) -> tuple[pa.Table, Tally]:
    """Return the rows of `batch` that have none of the `names` on their side, and what is found."""
    rows = as_stored(schema, batch)
    ends = (pc.is_in(rows[x[:3]], pa.array(sorted(names[x]), pa.string())) for x in SIDES)
    is_erased = pc.or_(*ends)
    keys = {"label": snapshots_in(rows), "ids": rows[GIVEN_BY], "is_erased": is_erased}
    marked, counts = pa.table(keys | {"time": rows["time"]}), Counter[Finding]()
    for group in marked.group_by(list(keys)).aggregate([([], "count_all")]).to_pylist():
        fates = [Fate.HELD_BEFORE] if group["is_erased"] else [Fate.HELD_BEFORE, Fate.HELD_AFTER]
        found = [Finding(fate, id) for fate in fates for id in group["ids"].split(",")]
        found.append(Finding(Fate.WITHDRAWN if group["is_erased"] else Fate.STAYS))
        counts.update({x._replace(snapshot=group["label"]): group["count_all"] for x in found})
    gone = marked.filter(is_erased)
    labels = pc.unique(gone["label"]).to_pylist()
    spans = {x: span_of(gone["time"].filter(pc.equal(gone["label"], x))) for x in labels}
    return rows.filter(pc.invert(is_erased)), Tally(counts, spans)


def _other_files(table: EdgeTable) -> Iterator[str]:
    """Yield the files in the table's folder that are not its own, nor checksums or markers."""
    own = {MANIFEST, *map(table.name_of, table.files())}
    for name in files_in(table.store, table.store.list(table.path)):
        is_marker = name.endswith((".crc", "_SUCCESS", "_$folder$")) or is_lock(name)
        if name not in own and not is_marker:
            yield join(table.path, name)
