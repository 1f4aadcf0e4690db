"""Read small inputs through the real reader, with or without Spark, into plain rows."""

from tempodense.io.read import plan_reading, read_edges
from tempodense.options.input import InputOptions
from tempodense.spark.frames import to_arrow


def written(folder, content, name="edges.txt"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


class Read:
    """`rows` are (src, dst[, time][, label][, removes]) as users see them, and `faults` lines.

    With a session, the rows are those that Spark reads, and else those that the driver holds.
    """

    def __init__(self, source, spark=None, **options):
        if spark is None:
            found = plan_reading(None, source, InputOptions(**options))
            edges = found.decode(found.source.held)
        else:
            found = read_edges(spark, source, InputOptions(**options))
            edges = found.decode(to_arrow(found.rows))
        self.found, self.description = found, found.description
        self.faults = [row["fault"] for row in edges.to_pylist() if row.get("fault")]
        good = [row for row in edges.to_pylist() if not row.get("fault")]
        keys = list({row["snapshot"] for row in good}) if found.snapshots else []
        self._label_of = dict(found.snapshots.arrange(keys)) if found.snapshots else {}
        self.labels = list(self._label_of.values())
        self.rows = [self._shown(row) for row in good]

    def _shown(self, row):
        shown = [str(row["src"]), str(row["dst"])]
        shown += [self.found.clock.show(row["time"])] if "time" in row else []
        shown += [self._label_of[row["snapshot"]]] if "snapshot" in row else []
        return (*shown, *([row["removes"]] if "removes" in row else []))


def rows_in(source, spark=None, **options):
    """The rows of an input that has no bad one."""
    read = Read(source, spark, **options)
    assert read.faults == []
    return read.rows
