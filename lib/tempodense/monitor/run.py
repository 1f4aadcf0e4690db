"""Run a job that can continue. Its source is a stream, or its input less the known files.

A file is known by its path, its size, its modification time and the options that it was read with.
Skipping it only saves work, as rows that are read twice are recognised in any case. Files are
skipped only in a plain scan, since a view may add other rows or derive new ones from known files.
"""

import time
import zlib
from dataclasses import replace
from urllib.parse import quote

from tempodense import progress
from tempodense.describing.assemble import command_line
from tempodense.engines.engine import Engine, UnreadRows
from tempodense.engines.scans import FilteredScan
from tempodense.errors import AlertRaised
from tempodense.fs.files import Files, LocalFiles, is_local, path_of
from tempodense.incremental.options import MonitorOptions
from tempodense.incremental.protocol import InputKind
from tempodense.input.temporal_edges import TemporalEdges
from tempodense.input.times import TimeReader
from tempodense.loading.load import check_census, load
from tempodense.loading.packing import Census
from tempodense.monitor.folder import check_apart
from tempodense.monitor.intake import NewRows, load_new_rows
from tempodense.monitor.loop import Monitor
from tempodense.monitor.state import State
from tempodense.pipeline import run as pipeline
from tempodense.pipeline.job import Job, Source
from tempodense.pipeline.read import with_source
from tempodense.pipeline.run import read_input, with_meaning
from tempodense.results.result import Result
from tempodense.results.wording import counted
from tempodense.time.clock import clock_for

Stamps = dict[str, list[float]]  # of each file: size, modification time, digest of the options


def run_job(job: Job, source: Source, options: MonitorOptions, keep_edges: bool = True) -> Result:
    """Return the result of `job`. With --fail-on-alert, raise `AlertRaised` after all is saved."""
    started = time.perf_counter()

    def run_once(engine: Engine, source: Source) -> Result:
        edges, labels = read_input(engine, source, options)
        check_apart(engine, options, edges.sources)
        command = command_line(job.name, edges.sources, edges.given or edges.options, options)
        in_force = with_meaning(options, edges)
        if job.axis(options) == "snapshots":  # `read` or an edge table may have fixed the window
            in_force = replace(in_force, window=edges.options.window)
        monitor = Monitor(job, in_force, command, labels, started=started)
        result = monitor.step(engine, FileSource(monitor, engine, edges))
        return result.detached() if keep_edges else result

    if options.follow:
        from tempodense.monitor.stream.follow import follow

        result = follow(job, source, options)
    elif job.one_run and options.state is None:
        result = pipeline.run_job(job, source, options, keep_edges)
    else:
        result = with_source(run_once, source, job.name, options)
    if options.fail_on_alert and (raised := result.details["new_alerts"]):
        raise AlertRaised(f"This run raised {counted(raised, 'alert')}.", result)
    return result


class FileSource:
    """The `RowSource` of any input that `read` accepts."""

    def __init__(self, monitor: Monitor, engine: Engine, edges: TemporalEdges) -> None:
        if edges.is_empty and edges.clock is not None:  # no row shows the kind of its times
            clock = clock_for(monitor.options.window_option[0], edges.options.zone)
            edges = replace(edges, decode=replace(edges.decode, times=TimeReader.for_clock(clock)))
        self._edges, self._kind = edges, monitor.kind_of(engine, edges)

    def read(self, state: State) -> InputKind:
        return self._kind

    def load(self, state: State) -> NewRows:
        if state.folder is None:
            return NewRows(load(state.engine, self._edges, "changes"))
        check, lateness = _check_any_rows if state.content else check_census, state.job.lateness
        known, unread = _skip_known_files(state, self._edges)
        if not known:
            return load_new_rows(state, self._edges, check, lateness)
        progress.tell(f"Skipped {counted(known, 'file')} that the state has seen.")
        rows = load_new_rows(state, replace(self._edges, unread=unread), check, lateness)
        network, last = rows.network, state.record.last
        if state.counts_copies and last is not None and network.span and network.span[0] <= last:
            progress.tell("Some rows may repeat those of the known files, so all are read again.")
            with network.edges:
                everything = load_new_rows(state, self._edges, check, lateness).network
            return rows._replace(network=everything)
        summary = network.summary | {"known_files": known}
        return rows._replace(network=replace(network, summary=summary))


def _check_any_rows(census: Census, table: TemporalEdges) -> None:
    """Check the rows, if there are any. Empty input is an error only on a state's first run."""
    if census.rows:
        check_census(census, table)


def _skip_known_files(state: State, edges: TemporalEdges) -> tuple[int, UnreadRows]:
    """Return the number of files that the state has seen, and the rows of the others.

    The files are noted for the next run, unless --from or --to leaves rows out. One that changed
    after it was listed is not noted either, as it may have grown beyond what is read of it.
    """
    options, rows = edges.options, edges.unread
    if not edges.sources or options.from_ is not None or options.to is not None:
        return 0, rows
    digest = zlib.crc32(repr(options).encode())
    stamps = {path: [*x, digest] for path, x in _stamps(rows, state.engine).items()}
    seen = {path_of(uri): stamp for uri, stamp in state.content.get("seen_files", {}).items()}
    state.content["seen_files"] = {
        quote(f"file:{path}" if path.startswith("/") else path, "/:=+"): stamp
        for path, stamp in stamps.items()
        if stamp[1] < edges.listed_at
    }
    known = {path for path, stamp in stamps.items() if seen.get(path) == stamp}
    readers = rows.readers and [reader for reader in rows.readers if reader.path not in known]
    scan = FilteredScan(rows.scan, skipped_files=known)
    if not readers and len(known) == len(stamps):
        return len(known), UnreadRows(scan, [], 0)
    return len(known), UnreadRows(scan, readers, rows.max_rows)


def _stamps(rows: UnreadRows, engine: Engine) -> Stamps:
    """Return each input file's size and modification time by path, or {} if any is unknown."""
    if rows.readers is None:
        opened = engine.open(rows.scan)
        uris = opened.input_files() if opened.is_plain() else []
        spellings = [(path_of(uri), path_of(quote(uri))) for uri in uris]  # Delta quotes none
    else:
        spellings = [(reader.path, reader.path) for reader in rows.readers if reader.path]
    systems: dict[str, Files] = {"": LocalFiles()}
    stamps: Stamps = {}
    for paths in spellings:
        system = "" if is_local(paths[0]) else "/".join(paths[0].split("/")[:3])
        if system not in systems:
            systems[system] = engine.files(paths[0])
        found = ((path, entry) for path in paths if (entry := systems[system].stat(path)))
        path, entry = next(found, ("", None))
        if entry is None:  # only executors can see it
            return {}
        stamps[path] = [entry.size, entry.modified]
    return stamps
