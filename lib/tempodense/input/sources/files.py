"""Open files as a source: look into archives, detect the format, and call its reader."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tempodense.engines.engine import Engine
from tempodense.engines.local.threads import REQUESTS, parallel_map
from tempodense.errors import InputError, UsageError
from tempodense.fs.data_file import DataFile
from tempodense.input.cells import excerpt
from tempodense.input.formats.archive import Archive, Member
from tempodense.input.formats.detect import TITLES, format_of
from tempodense.input.listing import counted
from tempodense.input.sources.hive import hive_table
from tempodense.input.sources.parsed import parsed_source
from tempodense.input.sources.source import EdgeSource
from tempodense.input.sources.text import text_source
from tempodense.input.sources.typed import typed_source
from tempodense.options.input import InputOptions


def file_source(
    engine: Engine, listed: Sequence[DataFile], options: InputOptions, with_file: bool = False
) -> EdgeSource:
    """Return the `listed` files as one source. All but the empty ones must have the same format.

    `with_file` makes the source's cells name the file of every row, and not only of the bad ones.
    """
    threads = 1 if all(file.store.is_local for file in listed) else REQUESTS
    contents = parallel_map(lambda file: list(_contents(file, options)), listed, threads)
    found = {file.path: (file, format) for each in contents for file, format in each}
    files = [x if x.place == n else replace(x, place=n) for n, (x, _) in enumerate(found.values())]
    formats = {format: file for file, format in found.values() if format} or {"text": files[0]}
    if len(formats) > 1:
        first, second = (f"{file.path} is {TITLES[x]}" for x, file in list(formats.items())[:2])
        raise InputError(f"{first}, but {second}. Pass files of one format, as with a glob.")
    (format,), not_empty = formats, [file for file in files if file.size]
    if format in ("xlsx", "ods"):
        return _sheets(not_empty, format, options)
    if options.sheet is not None:
        raise UsageError(f"--sheet is for workbooks, and the input is {TITLES[format]}. Drop it.")
    if format == "text":
        return text_source(files, options)
    if format in ("parquet", "orc"):
        table = hive_table(engine, not_empty, format)
        return typed_source(table, counted(not_empty), options, TITLES[format], with_file)
    return parsed_source(not_empty, format, options, with_file)


def _contents(file: DataFile, options: InputOptions) -> Iterator[tuple[DataFile, str | None]]:
    """Yield `file`, or its members if it is an archive, each with its format or None if empty."""
    format = format_of(file, options) if file.size else None
    if isinstance(file, Member) and format in ("zip", "parquet", "orc"):
        what = TITLES.get(format, "an archive or a workbook")
        raise InputError(f"{file.path} is {what} in an archive. Unpack {file.archive.file.path}.")
    if format != "zip":
        if file.members is not None:
            raise InputError(f"{file.path} is not a ZIP archive, so it has no {file.members}.")
        yield file, format
    elif workbook := (archive := Archive(file)).workbook:
        yield file, workbook
    else:
        for member in archive.tables(options.snapshot_per_file):
            yield from _contents(member, options)


def _sheets(files: Sequence[DataFile], format: str, options: InputOptions) -> EdgeSource:
    """Return a sheet of each workbook as one source, which is read like CSV files."""
    from tempodense.input.formats.workbook import sheet_of

    sheets = [sheet_of(file, options.sheet) for file in files]
    multiline = any(sheet.has_line_breaks for sheet in sheets)
    titles = excerpt(", ".join(dict.fromkeys(repr(sheet.title) for sheet in sheets)), 80)
    as_csv = replace(options, separator=",", encoding="utf-8", multiline=multiline)
    return text_source(sheets, as_csv, format_name=f"{TITLES[format]} (sheet {titles})")
