"""Cut batches of lines, as Spark reads them from text files, into cells."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.io.arrays import flat
from tempodense.io.cells import Cells, shortened
from tempodense.io.dialect import Dialect
from tempodense.io.encodings import MOST_LINE_BYTES, as_text, is_wide, lines_of
from tempodense.io.json_lines import JsonLayout
from tempodense.io.layout import Layout
from tempodense.io.paths import FileLabels, file_runs, partitions


@dataclass(frozen=True)
class TextForm:
    """How some of the files are written. `from_path` gives the roles that partitions play."""

    layout: Layout | JsonLayout
    encoding: str
    from_path: dict[str, str]
    multiline: bool = False

    @property
    def splits_by_line(self) -> bool:
        return not (self.multiline or is_wide(self.encoding))

    def lines(self, data: bytes) -> pa.Array:
        """The rows of a whole file, as bytes."""
        lines = lines_of(data, self.encoding)
        if self.multiline and isinstance(self.layout, Layout):
            return joined(lines, self.layout.dialect)
        return lines


def joined(lines: pa.Array, dialect: Dialect) -> pa.Array:
    """Join the lines of quoted cells. Latin-1 carries any bytes through that unchanged."""
    texts = pa.array([line.decode("latin-1") for line in lines.to_pylist()], pa.string())
    records = dialect.records(texts).to_pylist()
    return pa.array([record.encode("latin-1") for record in records], pa.binary())


@dataclass(frozen=True)
class LineCutter:
    """Takes the columns `line`, `file` unless there is `only_file`, and `form` if forms differ.

    `file` is a URI, or a key of `by_name`.
    """

    forms: tuple[TextForm, ...]
    only_file: str | None
    labels: FileLabels | None = None
    by_name: dict[str, str] = field(default_factory=dict)

    def __call__(self, batch: pa.Table) -> list[Cells]:
        return [self._cut(lines, path, form) for lines, path, form in self._runs(batch)]

    def _runs(self, batch: pa.Table) -> Iterator[tuple[pa.Array, str, TextForm]]:
        lines = flat(batch["line"])
        paths, ends = [self.only_file or ""], [len(lines)]
        if self.only_file is None:
            paths, ends = file_runs(flat(batch["file"]))
        for path, (start, end) in zip(paths, itertools.pairwise([0, *ends]), strict=True):
            form = self.forms[batch["form"][start].as_py() if len(self.forms) > 1 else 0]
            yield lines[start:end], self.by_name.get(path, path), form

    def _cut(self, data: pa.Array, path: str, form: TextForm) -> Cells:
        lines, broken = as_text(data, form.encoding)
        keep = form.layout.is_row(lines)
        if not keep.all():
            lines, broken = lines.filter(keep), broken[keep]
        columns, problems = form.layout.cut(lines)
        for role, key in form.from_path.items():
            columns[role] = pa.repeat(pa.scalar(partitions(path)[key], pa.string()), len(lines))
        if self.labels is not None:
            columns["snapshot"] = pa.repeat(self.labels(path), len(lines))
        too_long = pc.binary_length(lines).to_numpy() > MOST_LINE_BYTES
        problems[:0] = [
            (too_long, f"it is longer than the limit of {MOST_LINE_BYTES:,} bytes"),
            (broken, "it is not text in the expected encoding (see --encoding)"),
        ]

        def quote(places: np.ndarray) -> list[str]:
            return [f"{path}, row `{shortened(x)}`" for x in lines.take(places).to_pylist()]

        return Cells(columns, quote, problems)
