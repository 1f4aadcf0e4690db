"""Run `forget`: lock the states, commit the erasure to the table, and then to each state.

The table's commit decides. If the command is killed after it, a repeat finishes the states, and so
does the next run of each state's job on that table, before it publishes anything.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack

import pyarrow as pa

from tempodense.engines.engine import Engine
from tempodense.errors import StorageError, UsageError
from tempodense.fs.commit import Folder
from tempodense.fs.files import is_local
from tempodense.fs.folders import canonical
from tempodense.graph.names import TEXT, numbers_in
from tempodense.input.erased_names import SIDES, ErasedNames
from tempodense.input.names import normalized
from tempodense.input.node_files import read_nodes
from tempodense.monitor.erasure import erase
from tempodense.monitor.folder import MANIFEST
from tempodense.monitor.state import State, open_state
from tempodense.pipeline.job import Source
from tempodense.pipeline.read import with_source
from tempodense.results.wording import counted
from tempodense.storage.erasure import TableErasure, erase_from_table
from tempodense.tools.forget.command import ForgetOptions, Forgotten


def run(tables: Sequence[str], options: ForgetOptions) -> Forgotten:
    if len(tables) > 1 or not (tables or options.state):
        raise UsageError(
            "Give one TABLE: the folder that `ingest` wrote. For a stream, --state DIR."
        )

    def forget(engine: Engine, _: Source) -> Forgotten:
        return _forget(engine, tables[0] if tables else None, options)

    return with_source(forget, list(tables or options.state), "forget", options)


def _forget(engine: Engine, table: str | None, options: ForgetOptions) -> Forgotten:
    listed = read_nodes(engine.files(x), x) if (x := options.nodes) else options.members
    names, erased, rows = list(dict.fromkeys(listed)), ErasedNames(), {}
    count, done = len(names), None
    paths = {canonical(engine.files(path), path): path for path in options.state}.values()
    with ExitStack() as locks:  # a state that is missing or busy stops all before any change
        states = {
            path: locks.enter_context(open_state(_found(engine, path), engine)) for path in paths
        }
        if table is not None:
            done = erase_from_table(engine, table, names)
            names, erased, rows[table] = done.names, done.erased, done.rows
        spelled = {path: _spelled(state, names, table is None) for path, state in states.items()}
        for path, state in states.items():
            added = [name for name in spelled[path] if table is None or name not in names]
            every = (state.erased | erased).adding(added)
            rows[path] = erase(state, every, [*listed, *spelled[path]])
    places = list(_out_of_reach(table, done, options))
    return Forgotten(count, len(done.unknown) if done else 0, rows, places)


def _found(engine: Engine, path: str) -> str:
    if not Folder(engine.files(path), path, MANIFEST).has_manifest():
        raise StorageError(f"--state {path} holds no state. Check the path. Nothing was erased.")
    return path


def _spelled(state: State, names: Sequence[str], adds_sides: bool) -> list[str]:
    """Return `names` as `state` spells them. With `adds_sides`, no table has chosen their sides."""
    settings, texts = state.content.get("settings", {}), pa.array(names, pa.string())
    names = (normalized(texts) if settings.get("normalize_names") else texts).to_pylist()
    if adds_sides and settings.get("shared_things"):
        return [name if name.startswith(SIDES) else SIDES[0] + name for name in names]
    if not (adds_sides and settings.get("bipartite") and "arrays" in state.content):
        return list(names)
    assert state.folder is not None
    known, spelled = state.folder.read_array(state.content["arrays"]["names"]), list[str]()
    for name in names:
        sided = pa.array([side + name for side in SIDES], TEXT)
        found = sided.filter(numbers_in(known, sided).is_valid()).to_pylist()
        if len(found) > 1:
            raise UsageError(f"Both sides have {name!r}. Write src:{name} or dst:{name}.")
        is_erased = any(state.erased.matches(pa.array([name]), side)[0] for side in SIDES)
        spelled += found or ([] if is_erased else [name])
    return spelled


def _out_of_reach(
    table: str | None, done: TableErasure | None, options: ForgetOptions
) -> Iterator[str]:
    yield "Earlier result folders, with their reports and exports. Delete all but any `history`."
    yield "The input files or topics, alerts that were delivered, logs and backups."
    if table is None:
        yield "Any edge table, as none was given."
    else:
        other = "Any other state" if options.state else "A state"
        yield f"{other} that has read the table. Its next run on the table erases them."
    if done and done.other_files:
        others = counted(len(done.other_files), "other file")
        yield f"{others} in {table} that the table does not use, such as {done.other_files[0]}."
    if done and done.format == "delta":
        yield f"Delta's earlier versions of {table}, until VACUUM and the clean-up of its log."
    kept = "A versioned bucket's earlier objects, or the snapshots and trash of a file system"
    is_remote = not all(map(is_local, [table or ".", *options.state]))
    yield f"{kept}. Expire those there." if is_remote else f"{kept}, if these folders are on one."
