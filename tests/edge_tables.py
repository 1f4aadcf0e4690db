"""A landing folder and the edge table that it feeds."""

import itertools
import os
from collections import Counter

import pytest

from tempodense.options.base import build
from tempodense.options.input import InputOptions
from tempodense.pipeline.read import read_edges
from tempodense.storage.erasure import erase_from_table
from tempodense.tools.ingest.command import IngestOptions
from tempodense.tools.ingest.run import _ingest
from tests.edge_files import Read, engine_of, written

HEAD = "src,dst,time\n"
thorough = pytest.mark.thorough
everywhere = pytest.mark.parametrize(
    ("session", "format"),
    [
        ("local", "parquet"),
        ("local", "delta"),
        pytest.param("spark", "parquet", marks=thorough),
        pytest.param("spark", "delta", marks=thorough),
    ],
    indirect=["session"],
)


def contents(folder):
    return {x: (x.read_bytes(), x.stat().st_mtime_ns) for x in folder.rglob("*.*") if x.is_file()}


class Lake:
    """Rows are `(src, dst, step)`, and by default a snapshot has ten steps."""

    def __init__(self, folder, session=None, **options):
        self.landing, self.table, self.session = folder / "landing", folder / "table", session
        self.options = {"window": 10} | options
        self._seconds = itertools.count(1_700_000_000)

    def put(self, name, rows):
        """Deliver a file of `rows`, or of that text, with a modification time of its own."""
        is_text = isinstance(rows, str | bytes)
        text = rows if is_text else HEAD + "".join(f"{a},{b},{t}\n" for a, b, t in rows)
        path = written(self.landing, text, name)
        os.utime(path, (second := next(self._seconds), second))
        return path

    def ingest(self, source=None, replace=None, **options):
        how = {"replace": replace} if replace else {"append": not options.get("overwrite")}
        source = self.landing if source is None else source
        given = build(IngestOptions, {"output": self.table, **how, **self.options, **options})
        with engine_of(self.session) as engine:  # on Spark, it keeps all rows off the driver
            return _ingest(given, engine, source)

    def erase(self, *names):
        with engine_of(self.session) as engine:
            return erase_from_table(engine, str(self.table), names)

    def edges(self, **options):
        return read_edges(engine_of(None), self.table, InputOptions(**options))

    def rows(self):
        if self.edges().is_empty:
            return Counter()
        return Counter(row[:3] for row in Read(self.table).rows)

    def spans(self):
        return [withdrawal.spans for withdrawal in self.edges().history.withdrawals]
