"""Text files as a source: sample them on the driver, and have Spark read their lines."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING
from urllib.parse import quote

import numpy as np
import pyarrow as pa

from tempodense.errors import InputError
from tempodense.io import encodings
from tempodense.io.arrays import holds, spread
from tempodense.io.cells import Source, times_in
from tempodense.io.encodings import AUTO, MOST_LINE_BYTES
from tempodense.io.files import literal
from tempodense.io.json_lines import JsonLayout, is_json, sniff_json
from tempodense.io.layout import Layout
from tempodense.io.lines import LineCutter, TextForm, joined
from tempodense.io.listing import DataFile, counted
from tempodense.io.paths import FileLabels, partitions, path_of, shared_partitions
from tempodense.io.sniff import adapted, content, dialect_of, sniff
from tempodense.options.input import InputOptions
from tempodense.spark.frames import from_arrow

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

SAMPLE_BYTES = 8 << 20  # input of up to this size is its own sample
MOST_WHOLE_BYTES = 1 << 30  # of a file that cannot be split into lines before it is decoded
_LONG_HEAD, _SHORT_HEAD, _LONG_HEADS = MOST_LINE_BYTES + 1, 16 << 10, 4


@dataclass
class _Head:
    """The start of a file, unpacked, as lines of bytes."""

    file: DataFile
    lines: pa.Array
    encoding: str
    is_whole: bool
    is_utf8: bool
    packing: str | None

    @classmethod
    def of(cls, file: DataFile, most: int, options: InputOptions) -> _Head:
        packed = file.read(most)
        data = encodings.unpacked(packed, file.path, len(packed) < most, 8 * most)
        is_whole = len(packed) < most and len(data) < 8 * most
        encoding = encodings.encoding_of(data, options.encoding)
        if not encodings.is_wide(encoding) and data[:4096].count(0) > 1:
            raise InputError(
                f"{file.path} is not text, Parquet or ORC. Export the edges as CSV or Parquet."
            )
        lines = encodings.lines_of(data, encoding)
        if len(lines[0].as_py()) > MOST_LINE_BYTES:
            raise InputError(
                f"The first line of {file.path} is longer than the limit of "
                f"{MOST_LINE_BYTES:,} bytes. Write one edge a line."
            )
        if not is_whole and len(lines) < 50 and most < _LONG_HEAD:
            return cls.of(file, _LONG_HEAD, options)
        is_utf8, packing = encodings.is_utf8(data), encodings.compression(packed)
        return cls(file, lines if is_whole else lines[:-1], encoding, is_whole, is_utf8, packing)

    @functools.cached_property
    def texts(self) -> pa.Array:
        return encodings.as_text(self.lines, self.encoding)[0]

    @property
    def has_rows(self) -> bool:
        return any(len(content(lines)) for lines in (self.texts[:50], self.texts))

    @property
    def needs_unpacking(self) -> bool:
        """Spark goes by the extension alone, and knows only these."""
        extension = re.search(r"\.(gz|bz2)$", self.file.path)
        return self.packing != (extension and extension[0])


@dataclass
class _Group:
    """The files of one form."""

    form: TextForm
    columns: dict[str, str]
    heads: list[_Head] = field(default_factory=list)

    def takes(self, head: _Head, options: InputOptions) -> bool:
        layout = self.form.layout
        if head.encoding != self.form.encoding:
            return False
        if is_json(content(head.texts[:50])) != isinstance(layout, JsonLayout):
            return False
        if isinstance(layout, Layout):
            if (wider := adapted(layout, head.texts, options)) is None:
                return False
            multiline = self.form.multiline or _is_multiline(head, options, layout)
            self.form = replace(self.form, layout=wider, multiline=multiline)
        self.heads.append(head)
        return True

    def rows(self, spark: SparkSession, by_name: bool) -> DataFrame:
        from pyspark.sql import functions as F

        files = [head.file for head in self.heads]
        if not all(file.spark_can_read for file in files):
            whole = [(file.full_path, _whole(file)) for file in files]
            return from_arrow(spark, pa.concat_tables(_rows(self.form, *each) for each in whole))
        paths = [literal(file.uri) for file in files]
        reader = spark.read.option("recursiveFileLookup", True)
        if self.form.splits_by_line and not any(head.needs_unpacking for head in self.heads):
            line, file = (
                F.col("value").cast("binary"),
                F.col(f"_metadata.file_{'name' if by_name else 'path'}"),
            )
            return reader.text(paths).select(line.alias("line"), file.alias("file"))
        for each in files:
            _check_whole(each)
        contents = reader.format("binaryFile").load(paths).select("_metadata.file_path", "content")
        return contents.mapInArrow(
            functools.partial(_unpack, self.form), "line binary, file string"
        )


def text_source(files: Sequence[DataFile], options: InputOptions) -> Source:
    """Files may differ in separator, encoding and order of columns, but not in what they hold."""
    groups = _groups(_heads(files, options), options)
    heads = [head for group in groups for head in group.heads]
    paths = [file.full_path for file in files]
    labels = FileLabels.of(paths) if options.snapshot_per_file else None
    only_file = heads[0].file.full_path if len(heads) == 1 else None
    sample = pa.concat_tables(
        _sample(group.form, head, number)
        for number, group in enumerate(groups)
        for head in group.heads
    )
    is_whole = all(head.is_whole for head in heads)
    by_name = _by_name(paths)
    kinds = dict.fromkeys(_kind(group) for group in groups)
    cut = LineCutter(tuple(group.form for group in groups), only_file, labels, by_name)
    return Source(
        rows=functools.partial(_all_rows, groups, only_file is None, bool(by_name)),
        cut=cut,
        sample_times=lambda: times_in(cut(spread(sample))),
        columns=groups[0].columns | ({"snapshot": "the file's name"} if labels else {}),
        where=counted(files),
        kind=" and ".join(kinds),
        held=sample if is_whole else None,
        most_rows=len(sample) if is_whole else _most_rows(heads),
        labels=tuple(map(labels, paths)) if labels else (),
    )


def _by_name(paths: Sequence[str]) -> dict[str, str]:
    """The paths by their last part, if that is plain and unique. It is sent with every line."""
    found = {path.rpartition("/")[2]: path for path in paths}
    is_plain = all(re.fullmatch(r"[\w.-]+", name, re.ASCII) for name in found)
    return found if is_plain and len(found) == len(paths) else {}


def _heads(files: Sequence[DataFile], options: InputOptions) -> list[_Head]:
    is_small = sum(file.size for file in files) <= SAMPLE_BYTES
    longer = set(np.linspace(0, len(files) - 1, _LONG_HEADS).astype(int).tolist())
    heads = []
    for place, file in enumerate(files):
        most = max(file.size + 1, _SHORT_HEAD) if is_small else _SHORT_HEAD
        head = _Head.of(file, max(most, _LONG_HEAD * (place in longer)), options)
        if head.has_rows or not head.is_whole:
            heads.append(head)
    if not any(head.has_rows for head in heads):
        verb = "is empty" if len(files) == 1 else "are all empty"
        raise InputError(f"{counted(files)} {verb}: there is no row to read. Check the path.")
    return heads


def _groups(heads: list[_Head], options: InputOptions) -> list[_Group]:
    """Sniff a file with enough to go by, and then only those that its layout does not fit."""
    keys = shared_partitions([head.file.full_path for head in heads])
    groups = [
        _sniffed(max(heads, key=lambda x: (x.has_rows, min(len(x.lines), 200))), keys, options)
    ]
    first = groups[0].heads[0]
    for head in heads:
        if head is not first and not any(group.takes(head, options) for group in groups):
            groups.append(_sniffed(head, keys, options))
            for role in set(groups[0].columns) ^ set(groups[-1].columns):
                has, lacks = (first, head) if role in groups[0].columns else (head, first)
                raise InputError(
                    f"{has.file.path} has a {role} column and {lacks.file.path} has none. "
                    f"Pass files that hold the same columns, or name the column with --{role}."
                )
    for group in groups:
        group.heads.sort(key=lambda head: head.file.place)
    return groups


def _sniffed(head: _Head, keys: list[str], options: InputOptions) -> _Group:
    path, texts, multiline = head.file.path, head.texts, False
    found = {key: partitions(head.file.full_path)[key] for key in keys}
    layout: Layout | JsonLayout
    if is_json(content(texts[:50])):
        layout, columns = sniff_json(path, content(texts), found, options)
    else:
        if multiline := _is_multiline(head, options):
            texts = dialect_of(texts, options).records(texts)
        layout, columns = sniff(path, texts, found, options)
    stored = columns.stored or 0
    from_path = {role: keys[i - stored] for role, i in columns.roles.items() if i >= stored}
    return _Group(TextForm(layout, head.encoding, from_path, multiline), columns.titles(), [head])


def _is_multiline(head: _Head, options: InputOptions, layout: Layout | None = None) -> bool:
    """Whether the sample has cells that are quoted across lines."""
    if options.multiline or not holds(head.texts, '"'):
        return options.multiline
    dialect = layout.dialect if layout else dialect_of(head.texts, options)
    if dialect.separator == " ":
        return False
    records = dialect.records(head.texts)
    if len(records) == len(head.texts):
        return False
    # Two stray quotes in free text would swallow the whole rows between them.
    widths, full = dialect.split(head.texts).counts, np.median(dialect.split(records).counts)
    return dialect.separator in ",;" or bool(np.any((widths < full) & (widths > 0)))


def _kind(group: _Group) -> str:
    encoding = group.form.encoding
    if encoding == AUTO:
        encoding = "" if all(head.is_utf8 for head in group.heads) else "Windows-1252"
    return group.form.layout.name + f" ({encoding})" * (encoding not in ("", "utf-8"))


def _most_rows(heads: list[_Head]) -> int | None:
    """The shortest row is two one-letter names, a separator and a line break."""
    if any(head.packing and not head.is_whole for head in heads):
        return None
    return sum(len(x.lines) if x.is_whole else x.file.size // 4 + 1 for x in heads)


def _sample(form: TextForm, head: _Head, number: int) -> pa.Table:
    lines = head.lines
    if form.multiline and isinstance(form.layout, Layout):
        lines = joined(lines, form.layout.dialect)
    table = _table(lines, head.file.full_path)
    return table.append_column("form", pa.repeat(pa.scalar(number, pa.int32()), len(table)))


def _table(lines: pa.Array, path: str) -> pa.Table:
    return pa.table({"line": lines, "file": pa.repeat(quote(path), len(lines))})


def _rows(form: TextForm, path: str, packed: bytes) -> pa.Table:
    return _table(form.lines(encodings.unpacked(packed, path, is_whole=True)), path)


def _unpack(form: TextForm, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for uri, data in zip(*batch.columns, strict=True):
            yield from _rows(form, path_of(uri.as_py()), data.as_py()).to_batches(100_000)


def _whole(file: DataFile) -> bytes:
    _check_whole(file)
    return file.read()


def _check_whole(file: DataFile) -> None:
    if file.size > MOST_WHOLE_BYTES:
        raise InputError(
            f"{file.path} must be read in one piece, and is over the limit of 1 GiB for that. "
            "Split it, or save it as UTF-8 with one row a line, under a plain name."
        )


def _all_rows(
    groups: list[_Group], with_file: bool, by_name: bool, spark: SparkSession
) -> DataFrame:
    from pyspark.sql import functions as F

    frames = [
        group.rows(spark, by_name).withColumn("form", F.lit(n)) for n, group in enumerate(groups)
    ]
    rows = functools.reduce(lambda left, right: left.union(right), frames)
    return rows.select("line", *["file"] * with_file, *["form"] * (len(groups) > 1))
