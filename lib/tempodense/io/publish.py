"""Publish a result in a folder, and bring it back."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from tempodense.errors import StorageError
from tempodense.io.files import files_at, is_local, join
from tempodense.io.folders import check_folder, check_version, storage_errors
from tempodense.io.lock import locked
from tempodense.io.result_folder import REPORT, RESULT, ResultFolder
from tempodense.io.result_tables import read_frame, read_table, write_table
from tempodense.options.output import OutputOptions
from tempodense.results.result import FORMAT, Group, Result
from tempodense.results.tables import EDGES, MEMBERS, groups_table, members_table
from tempodense.spark.jars import require_jar

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

MOST_LOADED_BYTES = 256 << 20  # a larger table of edges is left to Spark
_ATTEMPTS = 3


def check_output(
    spark: SparkSession | None, options: OutputOptions, sources: Sequence[str]
) -> None:
    """Raise `StorageError` now if `publish` would refuse later. Nothing is written."""
    assert options.output is not None
    if options.format == "delta" and spark is not None:
        require_jar(spark, "delta", "--format delta")
    with storage_errors(options.output):
        check_folder(spark, options.output, sources)
        _check_replaceable(_folder(spark, options.output), options.overwrite)


def publish(
    spark: SparkSession | None,
    result: Result,
    options: OutputOptions,
    extra_files: Mapping[str, bytes],
) -> None:
    """Write `result` whole or not at all. `extra_files` may hold `report.html`."""
    assert options.output is not None and set(extra_files) <= {REPORT}
    check_output(spark, options, ())
    folder = _folder(spark, options.output)
    with storage_errors(folder.path), locked(folder.files, folder.path) as confirm:
        _check_replaceable(folder, options.overwrite)
        folder.recover()
        try:
            _stage(spark, folder, result, options.format, extra_files)
            confirm()
            folder.commit()
        finally:
            confirm()
            folder.recover()


def replace_report(path: str, html: bytes, spark: SparkSession | None = None) -> str:
    """Give the result at `path` a new `report.html`, and return where that is."""
    folder = _folder(spark or _session_for(path), path)
    with storage_errors(path):
        _document(folder)
        with locked(folder.files, path):
            folder.recover()
            folder.files.replace(join(path, REPORT), html)
    return join(path, REPORT)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Bring back the result that `--output` wrote to `path`. A local one needs no Spark."""
    path = os.fspath(path)
    with storage_errors(path, "read"):
        folder = _folder(_session_for(path), path)
        for _ in range(_ATTEMPTS):  # another run may be replacing it
            document = _document(folder)
            try:
                result = _loaded(folder, document)
            except (FileNotFoundError, pa.ArrowException, KeyError, TypeError, ValueError) as error:
                damage = str(error).splitlines()[0]
                continue
            damage = "it keeps changing"
            if folder.document() == document:
                return result
    raise StorageError(f"The result in {path} is damaged ({damage}). Run the job again.")


def _folder(spark: SparkSession | None, path: str) -> ResultFolder:
    return ResultFolder(files_at(spark, path), path)


def _session_for(path: str) -> SparkSession | None:
    if is_local(path) and files_at(None, path).exists(path):
        return None
    from pyspark.sql import SparkSession

    from tempodense.spark.session import get_session

    return SparkSession.getActiveSession() if is_local(path) else get_session()


def _check_replaceable(folder: ResultFolder, overwrite: bool) -> None:
    if folder.is_free():
        return
    if (document := folder.document()) is None:
        raise StorageError(
            f"{folder.path} holds files that are not a tempodense result, and not even "
            "--overwrite replaces those. Give a new or empty folder."
        )
    check_version(document, FORMAT, folder.path)
    if not overwrite:
        raise StorageError(
            f"{folder.path} holds an earlier result. Pass --overwrite to replace it, or choose "
            "another folder."
        )


def _stage(
    spark: SparkSession | None,
    folder: ResultFolder,
    result: Result,
    format: str,
    extra_files: Mapping[str, bytes],
) -> None:
    edges = result.inner_edges() if callable(result.inner_edges) else result.inner_edges
    tables = {"groups": groups_table(result), "members": members_table(result), "edges": edges}
    for name, table in tables.items():
        write_table(spark, folder.files, join(folder.staging, name), table, format)
    document = json.dumps(result.to_dict(), allow_nan=False) + "\n"
    for name, data in {**extra_files, RESULT: document.encode()}.items():
        folder.files.write(join(folder.staging, name), data)


def _document(folder: ResultFolder) -> dict[str, Any]:
    if (document := folder.document()) is None:
        raise StorageError(
            f"{folder.path} holds no whole result: it has no readable {RESULT}. "
            "Give the folder that a job's --output named."
        )
    check_version(document, FORMAT, folder.path)
    return document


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
