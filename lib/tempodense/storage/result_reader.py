"""Read a result back from its folder."""

import dataclasses
from typing import Any

import numpy as np
import pyarrow as pa

from tempodense.engines.local.tables import LocalTable
from tempodense.engines.machine import free_bytes
from tempodense.errors import StorageError
from tempodense.fs.commit import Folder
from tempodense.fs.files import Entry, Files
from tempodense.fs.folders import storage_errors
from tempodense.fs.objects import ObjectFiles
from tempodense.graph.table import Table
from tempodense.results.layout import Layout
from tempodense.results.result import Group, Result
from tempodense.results.tables import direction_columns, edges_schema, extra_schema, members_schema
from tempodense.storage.result_folder import RESULT, document_in, result_folder
from tempodense.storage.result_tables import open_table

# A large table is read at once if its files are within these limits, and else by Spark on use.
MAX_FETCHED_BYTES = 256 << 20  # through Hadoop or Arrow
UNPACKED = 16  # otherwise, they must fit free memory after growing by this factor
FIRST_VERSION = "0.1.0"  # the only one that did not record itself in result.json
_ATTEMPTS = 100  # a read is repeated only if another run changed the folder meanwhile


def read_result(files: Files, path: str) -> Result:
    """Return the result that `--output` wrote to `path`, even while another run replaces it."""
    folder = result_folder(files, path)

    def list_committed() -> tuple[dict[str, Any], dict[str, list[Entry]]]:
        document = required_document(folder)
        names = {"members", "edges", *document.get("extra_columns", ())} - {"groups"}
        return document, {name: folder.committed(name) for name in names}

    with storage_errors(path, "read"):
        seen = list_committed()
        for _ in range(_ATTEMPTS):
            try:
                result, damage = _loaded(files, *seen), ""
            except (FileNotFoundError, pa.ArrowException, KeyError, TypeError, ValueError) as error:
                damage = str(error).partition("\n")[0] or repr(error)
            before, seen = seen, list_committed()
            if before != seen:
                continue
            if not damage:
                return result
            raise StorageError(f"The result in {path} is damaged ({damage}). Run the job again.")
    raise StorageError(f"The result in {path} keeps changing. Wait until its writer has ended.")


def required_document(folder: Folder) -> dict[str, Any]:
    """Return the committed `result.json`, or raise `StorageError` if there is none."""
    if not folder.files.exists(folder.path) or (document := document_in(folder)) is None:
        raise StorageError(
            f"{folder.path} holds no whole result: it has no readable {RESULT}. "
            "Give the folder that a job's --output named."
        )
    return document


def _loaded(files: Files, document: dict[str, Any], stored: dict[str, list[Entry]]) -> Result:
    layout = Layout.of(document["input"], document, document.get("extra_columns"))
    members = open_table(files, stored["members"], members_schema(layout), is_local=True).collect()
    members = members.sort_by("group")
    numbers = members["group"].to_numpy()
    groups = []
    for fields in document["groups"]:
        first, end = np.searchsorted(numbers, [fields["group"], fields["group"] + 1])
        groups.append(_group(fields, members[first:end], layout))
    not_stored = {"details", "view", "group_edges", "unlisted_members", "job_tables"}
    known = {field.name for field in dataclasses.fields(Result)} - not_stored
    values = {key: document[key] for key in known & set(document)}
    values.setdefault("version", FIRST_VERSION)
    values |= {"groups": tuple(groups), "notes": tuple(document.get("notes", ()))}
    details = {key: value for key, value in document.items() if key not in {*known, "format"}}
    if "further_levels" in document:
        values["unlisted_members"] = LocalTable(members[np.searchsorted(numbers, len(groups)) :])
    if not stored["edges"] and any(group.edges for group in groups):
        raise ValueError("the table `edges` is missing")
    edges = _opened(files, stored["edges"], edges_schema(layout))
    own = {x: _opened(files, stored[x], extra_schema(layout, x)) for x in layout.job_tables}
    return Result(**values, group_edges=edges, details=details, job_tables=own)


def _opened(files: Files, entries: list[Entry], schema: pa.Schema) -> Table:
    is_direct = files.is_local or isinstance(files, ObjectFiles)
    max_bytes = free_bytes() // UNPACKED if is_direct else MAX_FETCHED_BYTES
    return open_table(files, entries, schema, sum(entry.size for entry in entries) <= max_bytes)


def _group(fields: dict[str, Any], members: pa.Table, layout: Layout) -> Group:
    if members.num_rows != fields["size"]:
        raise ValueError(f"the table `members` does not match {RESULT}")
    own = {"group", "size", "edges", "density", "parts", "nodes", "snapshots", "intervals"}
    own |= {"weight", "weighted_degrees", "src_size", "dst_size", "src_nodes", "dst_nodes"}
    directed: dict[str, Any] = {
        field: tuple(members[name].to_pylist())
        for name, (_, field) in direction_columns(layout).items()
    }
    return Group(
        group=fields["group"],
        nodes=tuple(members["node"].to_pylist()),
        edges=fields["edges"],
        parts=tuple(fields["parts"]),
        part_of=tuple(members["part"].to_pylist()),
        degrees=tuple(members["degree"].to_pylist()),
        snapshots=tuple(fields["snapshots"]) if "snapshots" in fields else None,
        intervals=tuple(map(tuple, fields["intervals"])) if "intervals" in fields else None,
        details={key: value for key, value in fields.items() if key not in own},
        weight=fields["weight"] if layout.weights else None,
        weighted_degrees=tuple(members["weighted_degree"].to_pylist()) if layout.weights else None,
        is_bipartite=layout.sides,
        **directed,
    )
