"""Read edges from wherever users keep them."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tempodense.errors import InputError, UsageError
from tempodense.io.cells import Source, shortened
from tempodense.io.columnar import columnar_source
from tempodense.io.edge_table import EdgeTable, delta_frame
from tempodense.io.files import LocalFiles, files_at, is_local
from tempodense.io.frame import edge_frame
from tempodense.io.listing import is_delta, list_files
from tempodense.io.memory import memory_source
from tempodense.io.paths import path_of
from tempodense.io.plan import Plan, plan
from tempodense.io.text import text_source
from tempodense.io.typed import frame_source
from tempodense.options.input import InputOptions
from tempodense.spark.jars import Jar
from tempodense.spark.table import TemporalEdges

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_TABLE_NAME = re.compile(r"(\w+|`[^`]+`)(\.(\w+|`[^`]+`)){0,2}")


def read_edges(spark: SparkSession, source: Any, options: InputOptions) -> TemporalEdges:
    """Find out how `source` is laid out, and return its edges, which Spark reads when asked.

    `source` is a path, glob, folder or catalog table, or several paths; a Spark DataFrame or a
    GraphFrame; a pandas or Arrow table; or NetworkX graphs, one a snapshot.
    """
    found = plan_reading(spark, source, options)
    rows, skip = found.source.rows(spark), options.bad_rows == "skip"
    return TemporalEdges(
        rows=rows,
        decode=found.decode,
        description=found.description,
        sources=tuple(paths_in(source)),
        clock=found.clock,
        snapshots=found.snapshots,
        is_change_log="change" in found.source.columns,
        most_rows=found.source.most_rows,
        min_edges=options.min_edges,
        skip_bad_rows=skip,
        to_frame=functools.partial(edge_frame, rows, found.decode, skip),
        held=found.source.held,
    )


def plan_reading(spark: SparkSession | None, source: Any, options: InputOptions) -> Plan:
    """How to read `source`. Small local text, and what Python holds, need no session for that."""
    try:
        found = _source(spark, source, options)
        if isinstance(found, EdgeTable):
            assert spark is not None
            return found.plan(spark, options)
        return plan(spark, found, options)
    except OSError as error:
        raise InputError(
            f"The input cannot be opened: {error}. Check the path and its permissions."
        ) from None


@contextmanager
def damaged_files_named() -> Iterator[None]:
    """Raise `InputError` where Spark fails on a file, as on a gzip cut beyond the sample."""
    try:
        yield
    except Exception as error:  # its class depends on Spark's version, and on Connect
        failed = re.search(r"error while reading file (\S+?)\.\s", str(error))
        if failed is None:
            raise
        causes = re.findall(r"Caused by: (.*)", str(error)) or ["Spark gives no cause"]
        raise InputError(
            f"{path_of(failed[1])} cannot be read to its end ({shortened(causes[-1])}). "
            "Check that it is whole and unchanged, and like the other files."
        ) from error


def needed_jars(source: Any) -> set[Jar]:
    """The jars that a new session needs for `source`, as far as can be seen without one."""
    local = [path for path in paths_in(source) if is_local(path)]
    return {"delta"} if any(is_delta(LocalFiles(), path) for path in local) else set()


def paths_in(source: Any) -> list[str]:
    """The paths or table names that `source` consists of, if it does."""
    many = source if isinstance(source, list | tuple) else [source]
    is_paths = all(isinstance(each, str | os.PathLike) for each in many)
    return [os.fspath(each) for each in many] if is_paths else []


def _source(spark: SparkSession | None, source: Any, options: InputOptions) -> Source | EdgeTable:
    if paths := paths_in(source):
        return _stored(spark, paths, options)
    if isinstance(source, list | tuple) and not source:
        raise UsageError("No input was given. Name a file, a folder or a table.")
    kinds = {kind.__name__ for kind in type(source).__mro__}
    if "GraphFrame" in kinds:
        return frame_source(source.edges, "the GraphFrame", options)
    if hasattr(type(source), "mapInArrow"):
        return frame_source(source, "the DataFrame", options)
    if (held := memory_source(source, options)) is not None:
        return held
    raise UsageError(
        f"A {type(source).__name__} cannot be read as edges. Pass paths, a table's name, a Spark, "
        "pandas or Arrow table, a GraphFrame, or a list of NetworkX graphs."
    )


def _stored(
    spark: SparkSession | None, paths: Sequence[str], options: InputOptions
) -> Source | EdgeTable:
    if len(paths) == 1 and spark is not None and (table := _table(spark, paths[0], options)):
        return table
    files = list_files(spark, paths)
    formats = {file.format(): file for file in files if file.size} or {"text": files[0]}
    if len(formats) > 1:
        first, second = (f"{file.path} is {name}" for name, file in list(formats.items())[:2])
        raise InputError(f"{first}, but {second}. Pass files of one format, as with a glob.")
    if "text" in formats:
        return text_source(files, options)
    assert spark is not None
    (format,) = formats
    return columnar_source(spark, [file for file in files if file.size], format, options)


def _table(spark: SparkSession, name: str, options: InputOptions) -> Source | EdgeTable | None:
    """An edge table, another Delta table, or one of the catalog if there is no such path."""
    store = files_at(spark, name)
    if name and (ours := EdgeTable.at(spark, store, name)):
        return ours
    if name and is_delta(store, name):
        source = frame_source(delta_frame(spark, store, name), name, options)
        return replace(source, kind="a Delta table")
    if _TABLE_NAME.fullmatch(name) and not store.exists(name) and _in_catalog(spark, name):
        frame, where = spark.table(name), f"the table {name}"
        return EdgeTable.in_frame(store, where, frame) or frame_source(frame, where, options)
    return None


def _in_catalog(spark: SparkSession, name: str) -> bool:
    from pyspark.errors import PySparkException

    try:
        return spark.catalog.tableExists(name)
    except PySparkException:
        return False
