"""Read small inputs through the real reader, with or without Spark, into plain rows."""

import logging
from contextlib import contextmanager

import pyarrow as pa

from tempodense.engines.local.engine import LocalEngine
from tempodense.engines.spark.frames import to_arrow
from tempodense.graph.edges import NEVER
from tempodense.input.faults import ROW_FAULT, fault_lines
from tempodense.input.shown import Shown
from tempodense.options.input import InputOptions
from tempodense.pipeline.read import read_edges

BY_JVM = {"spark.tempodense.reader": "jvm"}


def engine_of(spark):
    from tempodense.engines.spark.engine import SparkEngine

    return LocalEngine() if spark is None else SparkEngine(spark, driver_edges=0)


def written(folder, content, name="edges.txt"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


class Read:
    """`rows` are (src, dst[, time][, end][, label][, weight][, removes]) as users see them.

    `faults` are lines. With a session, Spark reads the rows, and else the local engine.
    """

    def __init__(self, source, spark=None, **options):
        with engine_of(spark) as engine:
            found = read_edges(engine, source, InputOptions(**options))
        if spark is None:
            batches = [x.read() for reader in found.unread.readers for x in reader.pieces()]
            edges = found.decode(pa.concat_tables(batches))
        else:
            edges = found.decode(to_arrow(found.rows))
        self.found, self.description = found, found.description
        self.faults = fault_lines(edges).drop_null().to_pylist()
        good = [row for row in edges.to_pylist() if not row.get(ROW_FAULT)]
        keys = list({row["snapshot"] for row in good}) if found.snapshots else []
        self._label_of = dict(found.snapshots.arrange(keys)) if found.snapshots else {}
        self.labels = list(self._label_of.values())
        self.rows = [self._shown(row) for row in good]

    def _shown(self, row):
        shown = [str(row["src"]), str(row["dst"])]
        shown += [self.found.clock.show(row["time"])] if "time" in row else []
        if "end" in row:
            shown.append(None if row["end"] == NEVER else self.found.clock.show(row["end"] - 1))
        shown += [self._label_of[row["snapshot"]]] if "snapshot" in row else []
        return (*shown, *(row[name] for name in ("weight", "removes") if name in row))


def rows_in(source, spark=None, **options):
    """The rows of an input that has no bad one."""
    read = Read(source, spark, **options)
    assert read.faults == []
    return read.rows


@contextmanager
def settings(spark, values):
    """Spark's session, if there is one, with these settings for a while."""
    before = {key: spark.conf.get(key, None) for key in values} if spark else {}
    try:
        for key in before:
            spark.conf.set(key, values[key])
        yield
    finally:
        for key, value in before.items():
            spark.conf.unset(key) if value is None else spark.conf.set(key, value)


def staged_rows(engine, edges):
    """The sorted rows of `edges`, read as a job reads them."""
    decode = edges.decode

    def pack(batch):
        return None, [tuple(row.values()) for row in Shown(decode)(decode(batch)).to_pylist()]

    def merge(parts):
        return sorted(row for part in parts for row in part)

    with engine.stage(edges.unread, pack, merge) as found:
        return found.summary


def both_readers_agree(spark, source, caplog, **options):
    """The rows of `source`, once Spark's tasks and its JVM have each read the same ones."""
    found = []
    for chosen, line in (({}, "tasks read"), (BY_JVM, "JVM reads")):
        caplog.clear()
        with caplog.at_level(logging.INFO, "tempodense"), settings(spark, chosen):
            with engine_of(spark) as engine:
                edges = read_edges(engine, source, InputOptions(**options))
                found.append(staged_rows(engine, edges))
            assert [line in x for x in caplog.messages if x.startswith("Spark's")] == [True]
    assert found[0] == found[1]
    return found[0]
