"""Bring back a result that was published in a folder."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from tempodense.errors import StorageError
from tempodense.io.folders import storage_errors
from tempodense.io.result_folder import RESULT, ResultFolder
from tempodense.io.result_tables import read_frame, read_table
from tempodense.results.result import Group, Result
from tempodense.results.tables import EDGES, MEMBERS

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

MOST_LOADED_BYTES = 256 << 20  # a larger table of edges is left to Spark
_ATTEMPTS = 3


def load_result(path: str | os.PathLike[str]) -> Result:
    """Bring back the result that `--output` wrote to `path`. A local one needs no Spark."""
    path = os.fspath(path)
    with storage_errors(path, "read"):
        folder = ResultFolder.published(path)
        for _ in range(_ATTEMPTS):  # another run may be replacing it
            document = folder.checked_document()
            try:
                result = _loaded(folder, document)
            except (FileNotFoundError, pa.ArrowException, KeyError, TypeError, ValueError) as error:
                damage = str(error).splitlines()[0]
                continue
            damage = "it keeps changing"
            if folder.document() == document:
                return result
    raise StorageError(f"The result in {path} is damaged ({damage}). Run the job again.")


def _loaded(folder: ResultFolder, document: dict[str, Any]) -> Result:
    members = read_table(folder.files, folder.committed("members"), MEMBERS).sort_by("group")
    numbers = members["group"].to_numpy()
    groups = []
    for fields in document["groups"]:
        first, end = np.searchsorted(numbers, [fields["group"], fields["group"] + 1])
        groups.append(_group(fields, members[first:end]))
    known = {field.name for field in dataclasses.fields(Result)} - {"details", "inner_edges"}
    values = {key: document[key] for key in known & set(document)}
    values |= {"groups": tuple(groups), "notes": tuple(document.get("notes", ()))}
    details = {key: value for key, value in document.items() if key not in {*known, "format"}}
    return Result(**values, inner_edges=_edges(folder, groups), details=details)


def _group(fields: dict[str, Any], members: pa.Table) -> Group:
    if members.num_rows != fields["size"]:
        raise ValueError(f"the table `members` does not match {RESULT}")
    own = {"group", "size", "edges", "density", "parts", "nodes", "snapshots", "intervals"}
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
    )


def _edges(folder: ResultFolder, groups: list[Group]) -> pa.Table | Callable[[], DataFrame]:
    files, paths = folder.files, folder.committed("edges")
    if not paths and any(group.edges for group in groups):
        raise ValueError("the table `edges` is missing")
    if sum(entry.size for entry in filter(None, map(files.stat, paths))) <= MOST_LOADED_BYTES:
        return read_table(files, paths, EDGES)

    def frame() -> DataFrame:
        from tempodense.spark.session import get_session

        return read_frame(get_session(), files, paths, EDGES)

    return frame
