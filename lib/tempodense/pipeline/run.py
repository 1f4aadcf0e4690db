"""The five steps of a job: read, load, solve, describe and publish."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import TypeVar

from tempodense import interrupts, progress
from tempodense.algorithms.run import Run
from tempodense.describing.assemble import assemble, command_line, describe_answer, parameters
from tempodense.engines.engine import Engine
from tempodense.graph.network import Network
from tempodense.input.meaning import with_window
from tempodense.input.node_files import read_labels
from tempodense.input.temporal_edges import TemporalEdges
from tempodense.loading.load import load, suggested_window
from tempodense.loading.pair_sample import PairSample
from tempodense.options.input import InputOptions
from tempodense.options.job import JobOptions
from tempodense.options.output import OutputOptions
from tempodense.options.support import require_support
from tempodense.pipeline.job import Job, Source, imported
from tempodense.pipeline.publish import notebook_view, publish
from tempodense.pipeline.read import read_edges, with_source
from tempodense.results.result import Result
from tempodense.results.sides import sided_labels
from tempodense.storage.checkpoints import Checkpoints, saving_rounds

OptionsT = TypeVar("OptionsT", bound=JobOptions)

# The options that say which edges a row stands for. `read` or an edge table may have fixed them.
_SHARED_THINGS = ("node", "via", "within", "max_sharers")
_WEIGHTS = ("weight", "absolute", "repeats", "discount")
_PAIR_FILTERS = ("min_weight", "min_shared", "mutual")
MEANING = ("directed", "bipartite", "end", *_WEIGHTS, *_SHARED_THINGS, *_PAIR_FILTERS)


def run_job(job: Job, source: Source, options: JobOptions, keep_edges: bool = True) -> Result:
    """Run `job`. Without `keep_edges`, the result's tables on Spark may no longer be readable."""
    started = time.perf_counter()

    def steps(engine: Engine, source: Source) -> Result:
        edges, labels = read_input(engine, source, options)
        in_force, notes = with_meaning(options, edges), list[str]()
        if job.picks_window and job.axis(in_force) == "snapshots" and edges.snapshots is None:
            edges, notes = _in_suggested_windows(engine, edges)
        if job.picks_window:  # `read` or an edge table may also have fixed the window
            in_force = replace(in_force, window=edges.options.window)
        network = load(engine, edges, job.axis(in_force))
        sided_labels(labels, network.summary)  # refuses unclear ones before searching
        result = solve(job, network, in_force, engine)
        command = command_line(job.name, edges.sources, edges.given or edges.options, options)
        result = replace(result, notes=(*notes, *result.notes))
        result = with_run_details(result, engine, command, started)
        if options.output:
            publish(engine, result, options.only(OutputOptions), labels)
        return result.detached() if keep_edges else result

    return with_source(steps, source, job.name, options)


def read_input(
    engine: Engine, source: Source, options: JobOptions
) -> tuple[TemporalEdges, dict[str, str]]:
    """Return the unloaded input and the --labels. Refuse a bad --output before any work is done."""
    labels = read_labels(engine.files(options.labels), options.labels) if options.labels else {}
    edges = read_edges(engine, source, options.only(InputOptions))
    if options.output:
        from tempodense.storage.result_writer import check_output

        check_output(engine, options.only(OutputOptions), edges.sources)
    progress.tell(edges.description)
    return edges, labels


def with_meaning(options: OptionsT, edges: TemporalEdges) -> OptionsT:
    """Return `options` with those that define an edge (`MEANING`) as `edges` were read."""
    return replace(options, **{name: getattr(edges.options, name) for name in MEANING})


def _in_suggested_windows(engine: Engine, edges: TemporalEdges) -> tuple[TemporalEdges, list[str]]:
    """Cut `edges` by the window that `inspect` suggests, if there is one, and return a note."""
    best = suggested_window(engine, edges) if edges.clock and not edges.is_change_log else None
    if best is None or best.window is None:
        return edges, []  # loading says what is missing
    note = (
        f"No --window was given, so the run takes --window {best.window}, which `tempodense "
        f"inspect` suggests: {best}."
    )
    return with_window(edges, best.window), [note]


def solve(job: Job, network: Network, options: JobOptions, engine: Engine) -> Result:
    """Run the job's search on a loaded network, and describe what it found."""
    search, sample = imported(job.one_run or job.target), None
    is_cheap = network.edges.fits("driver") or engine.name == "local"  # or it takes a Spark job
    if job.finds_groups and (is_cheap or options.output):
        sample = PairSample.of(network)
    with searching(job, network, options, engine) as run:
        started = time.perf_counter()
        answer = search(network, options, run)
        seconds = time.perf_counter() - started
        progress.step("Describing the groups")
        described = describe_answer(answer, network, job.axis(options), sample)
        return assemble(job.name, described, network, options, job.advice(options), run, seconds)


@contextmanager
def searching(job: Job, network: Network, options: JobOptions, engine: Engine) -> Iterator[Run]:
    """Start the clock of a search on `network`, and let Ctrl-C stop its kernels."""
    require_support(options, network.weighing is not None, network.has_spells)
    saving: AbstractContextManager[Checkpoints] = nullcontext(Checkpoints())
    if (folder := options.checkpoint_dir) is not None:
        settings = {"job": job.name, **parameters(options)}
        saving = saving_rounds(engine.files(folder), folder, network, settings)
    with saving as checkpoints:
        progress.step("Searching")
        run = Run.start(options, network, engine, checkpoints)
        with interrupts.on_interrupt(run.budget.interrupt):
            yield run


def with_run_details(result: Result, engine: Engine, command: str, started: float) -> Result:
    """Return `result` with its engine, its command line, and the total time since `started`."""
    timings = {"total": round(time.perf_counter() - started, 3), "solve": result.timings["solve"]}
    return replace(result, timings=timings, engine=engine.name, command=command, view=notebook_view)
