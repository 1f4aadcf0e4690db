"""Track which file each row came from, and label snapshots by the names of their files."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import quote

import pyarrow as pa
import pyarrow.compute as pc

from tempodense.arrow_arrays import flat
from tempodense.errors import InputError
from tempodense.fs.files import path_of

_FILE_TYPE = pa.dictionary(pa.int8(), pa.string())
_EXTENSION = r"(?<=.)(\.[A-Za-z][A-Za-z0-9]{0,7})?(\.(gz|bz2|xz|zstd?))?$"


@dataclass(frozen=True)
class FileLabels:
    """Labels a file by its stem, plus any folders or extensions needed to keep labels distinct.

    >>> FileLabels.of(["a/2020/jan.txt.gz", "a/2021/jan.txt"])("a/2020/jan.txt.gz")
    '2020/jan'
    """

    depth: int = 1  # how many parts of the path a label has
    has_extension: bool = False

    @classmethod
    def of(cls, paths: Sequence[str]) -> FileLabels:
        depths = range(1, max(path.count("/") for path in paths) + 2)
        for labels in (cls(depth, flag) for flag in (False, True) for depth in depths):
            if len(set(map(labels, paths))) == len(paths):
                return labels
        raise InputError("--snapshot-per-file needs distinct files. Name each file once.")

    def __call__(self, path: str) -> str:
        *folders, name = path.split("/")[-self.depth :]
        stem = name if self.has_extension else re.sub(_EXTENSION, "", name, count=1)
        return "/".join([*folders, stem])


def file_column(path: str, rows: int) -> pa.Array:
    """Return a column that repeats the URI of `path`, dictionary-encoded at one byte a row."""
    uris = pa.array([quote(path)], pa.string())
    return pa.DictionaryArray.from_buffers(
        _FILE_TYPE, rows, [None, pa.py_buffer(bytes(rows))], uris, 0
    )


def file_runs(uris: pa.ChunkedArray) -> Iterator[tuple[str, slice]]:
    """Yield the path and the slice of each run of consecutive rows from one file."""
    start = 0
    for chunk in filter(len, uris.chunks if pa.types.is_dictionary(uris.type) else [flat(uris)]):
        if pa.types.is_dictionary(chunk.type):  # from `file_column`
            names, ends = chunk.dictionary.to_pylist(), [len(chunk)]
        else:
            runs = pc.run_end_encode(chunk)
            names, ends = runs.values.to_pylist(), runs.run_ends.to_pylist()
        for name, first, end in zip(names, [0, *ends], ends, strict=False):
            yield path_of(name), slice(start + first, start + end)
        start += len(chunk)
