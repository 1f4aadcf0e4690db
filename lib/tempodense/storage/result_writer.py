"""Write a result to its folder atomically."""

import json
import re
from collections.abc import Callable, Mapping, Sequence

from tempodense.engines.engine import Engine
from tempodense.errors import StorageError
from tempodense.fs.commit import Folder, committing, files_in
from tempodense.fs.files import Files, join
from tempodense.fs.folders import check_folder, contents, storage_errors
from tempodense.fs.lock import tell_if_not_exclusive
from tempodense.options.output import OutputOptions
from tempodense.results.result import Result
from tempodense.storage.result_folder import (
    ARRIVING,
    HISTORY,
    REPORT,
    document_in,
    job_tables_in,
    result_folder,
    with_job_tables,
)
from tempodense.storage.result_reader import read_result, required_document
from tempodense.storage.result_tables import write_table


def check_output(engine: Engine, options: OutputOptions, sources: Sequence[str]) -> None:
    """Raise `StorageError` now if `write_result` would refuse later. Nothing is written."""
    folder = _checked_folder(engine, options, sources)
    tell_if_not_exclusive(folder.files, folder.path)


def write_result(
    engine: Engine, result: Result, options: OutputOptions, extra_files: Mapping[str, bytes]
) -> None:
    """Commit `result` to the folder of `--output`. `extra_files` may hold `report.html`."""
    assert set(extra_files) <= {REPORT}
    added = result.layout.job_tables
    folder = _checked_folder(engine, options, (), added)
    document = json.dumps(result.to_dict(), allow_nan=False) + "\n"
    tables = {name: result.output_table(name) for name in result.layout.tables}
    with storage_errors(folder.path), committing(folder) as commit:
        _check_replaceable(folder, options.overwrite)  # again, now under the lock
        _check_job_tables(folder, added)
        files, staging = folder.files, commit.begin()
        if added:
            files.write(folder.at(folder.work, ARRIVING), " ".join(added).encode())
        for name, table in tables.items():
            write_table(engine, join(staging, name), table, options.format)
        for name, data in extra_files.items():
            files.write(join(staging, name), data)
        # Names are unique under a lease, so a run that lost it cannot move the next run's files.
        own = rf"\g<0>-{commit.run}" if commit.lock.can_lapse else r"\g<0>"
        names = files_in(files, files.list(staging))
        staged = {join(staging, x): re.sub(r"part-\d+(?=\.)", own, x) for x in names}
        commit.publish(document.encode(), staged)


def replace_file(files: Files, path: str, name: str, render: Callable[[Result], bytes]) -> str:
    """Write a report or export called `name` for the result at `path`, and return its path."""
    folder = result_folder(files, path)
    with storage_errors(path):
        tell_if_not_exclusive(files, path)
        shown, page = required_document(folder), render(read_result(files, path))
        with committing(with_job_tables(folder)) as commit:
            if document_in(folder) != shown:
                raise StorageError(f"Another run has just replaced {path}. Run this again.")
            commit.put(name, page)
    return folder.at(name)


def _checked_folder(
    engine: Engine, options: OutputOptions, sources: Sequence[str], added: Sequence[str] = ()
) -> Folder:
    assert options.output is not None
    engine.check_format(options.format)
    with storage_errors(options.output):
        check_folder(engine.files, options.output, sources)
        folder = with_job_tables(result_folder(engine.files(options.output), options.output), added)
        _check_replaceable(folder, options.overwrite)
    return folder


def _check_job_tables(folder: Folder, added: Sequence[str]) -> None:
    """Raise unless a commit would replace all of the earlier job's own tables, and nothing else."""
    earlier = job_tables_in(folder)
    if not set(earlier) <= set(folder.reused):
        raise StorageError(f"Another run has just replaced {folder.path}. Run this again.")
    for name in added:
        if name not in earlier and folder.files.exists(folder.at(name)):
            raise StorageError(
                f"{folder.at(name)} is not part of the earlier result, and this job writes a table "
                "of that name. Move it, or choose another folder."
            )


def _check_replaceable(folder: Folder, overwrite: bool) -> None:
    # List the folder before looking for the marker: another run writes the marker first.
    names = contents(folder.files, folder.path) - {folder.work, HISTORY}
    arriving = folder.reused if folder.files.has_file(folder.cleared) else ()
    if document_in(folder) is None:
        if names - {*arriving}:
            raise StorageError(
                f"{folder.path} holds files that are not a tempodense result, and not even "
                "--overwrite replaces those. Give a new or empty folder."
            )
    elif not overwrite:
        raise StorageError(
            f"{folder.path} holds an earlier result. Pass --overwrite to replace it, or choose "
            "another folder."
        )
