"""Publish a result in a folder: whole, or not at all."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from tempodense.errors import StorageError
from tempodense.io.files import join
from tempodense.io.folders import check_folder, check_version, storage_errors
from tempodense.io.lock import locked
from tempodense.io.result_folder import REPORT, RESULT, ResultFolder
from tempodense.io.result_tables import write_table
from tempodense.options.output import OutputOptions
from tempodense.results.result import FORMAT, Result
from tempodense.results.tables import groups_table, members_table
from tempodense.spark.jars import require_jar

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def check_output(
    spark: SparkSession | None, options: OutputOptions, sources: Sequence[str]
) -> None:
    """Raise `StorageError` now if `publish` would refuse later. Nothing is written."""
    assert options.output is not None
    if options.format == "delta" and spark is not None:
        require_jar(spark, "delta", "--format delta")
    with storage_errors(options.output):
        check_folder(spark, options.output, sources)
        _check_replaceable(ResultFolder.at(spark, options.output), options.overwrite)


def publish(
    spark: SparkSession | None,
    result: Result,
    options: OutputOptions,
    extra_files: Mapping[str, bytes],
) -> None:
    """Write `result` whole or not at all. `extra_files` may hold `report.html`."""
    assert options.output is not None and set(extra_files) <= {REPORT}
    check_output(spark, options, ())
    folder = ResultFolder.at(spark, options.output)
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


def replace_report(path: str, html: bytes) -> str:
    """Give the result at `path` a new `report.html`, and return where that is."""
    folder = ResultFolder.published(path)
    with storage_errors(path):
        folder.checked_document()
        with locked(folder.files, path):
            folder.recover()
            folder.files.replace(join(path, REPORT), html)
    return join(path, REPORT)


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
