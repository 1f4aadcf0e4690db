"""Spare a run the input files that its state has already taken in.

A file is known by its path, its size, its time of change and the options that it was read with. An
ingested or Delta table stores a late row in a new file, so that partition is read again. This only
saves work: rows that are read twice are recognised in any case.
"""

from __future__ import annotations

import dataclasses
import re
import zlib
from typing import NamedTuple
from urllib.parse import unquote

from tempodense.io.files import Files, files_at, is_local
from tempodense.options.input import InputOptions
from tempodense.spark.table import TemporalEdges

Stamps = dict[str, list[float]]
_SLASHES = ":/+"  # Spark writes both file:/x and file:///x


class Unread(NamedTuple):
    table: TemporalEdges | None  # None if every file is known
    skipped: int
    stamps: Stamps  # of the files that are known once this run is saved


def unread(table: TemporalEdges, options: InputOptions, seen: Stamps, began: float) -> Unread:
    """`table` without the `seen` files. It must cover its files whole, and was listed after the
    time `began`: a file that changed since may have grown beyond what Spark will read of it."""
    from pyspark.errors import PySparkException
    from pyspark.sql import functions as F

    reading = zlib.crc32(repr(options).encode())
    stamps = {path: [*stamp, reading] for path, stamp in _stamps(table).items()}
    known = [path for path, stamp in stamps.items() if seen.get(path) == stamp]
    settled = {path: stamp for path, stamp in stamps.items() if stamp[1] < began}
    if not known:
        return Unread(table, 0, settled)
    try:
        path = F.regexp_replace("_metadata.file_path", _SLASHES, ":/")
        rows = table.rows.where(~path.isin(known))
        rows.schema  # noqa: B018  (Spark Connect resolves columns only now)
    except PySparkException:  # the rows are not a plain scan of those files
        return Unread(table, 0, {})
    rest = None if len(known) == len(stamps) else dataclasses.replace(table, rows=rows)
    return Unread(rest, len(known), settled)


def _stamps(table: TemporalEdges) -> Stamps:
    spark, stamps = table.rows.sparkSession, {}
    systems: dict[str, Files] = {}
    for uri in table.rows.inputFiles():
        path = unquote(uri)
        system = "/".join(path.split("/")[:3]) if not is_local(path) else ""
        if system not in systems:
            systems[system] = files_at(spark if system else None, path)
        entry = systems[system].stat(path)
        if entry is None:  # only executors can see it
            return {}
        stamps[re.sub(_SLASHES, ":/", uri)] = [entry.size, entry.modified]
    return stamps
