"""The course of every job: start Spark, read, solve, describe the groups, publish."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from tempodense import progress
from tempodense.errors import UsageError
from tempodense.io.checkpoints import saving_rounds
from tempodense.io.files import files_at
from tempodense.io.labels import read_labels
from tempodense.io.read import damaged_files_named, needed_jars, read_edges
from tempodense.options.input import InputOptions
from tempodense.options.job import JobOptions
from tempodense.options.output import OutputOptions
from tempodense.problems.assemble import assemble, parameters
from tempodense.problems.command import Job, Source
from tempodense.results.result import Result
from tempodense.spark.checkpoints import Checkpoints
from tempodense.spark.load import load
from tempodense.spark.machine import default_driver_edges
from tempodense.spark.network import Network
from tempodense.spark.run import Run
from tempodense.spark.session import describing_jobs, get_session
from tempodense.spark.store import Limits
from tempodense.spark.table import TemporalEdges
from tempodense.spark.workspace import Workspace

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def run_job(job: Job, source: Source, options: JobOptions) -> Result:
    started = time.perf_counter()
    with opened(job, source, options) as (workspace, table):
        network = load(workspace, table, job.axis(options), limits_of(workspace.spark, options))
        result = solve(job, network, options, workspace, table.sources)
        return finish(workspace.spark, result, options, started)


@contextmanager
def opened(
    job: Job, source: Source, options: JobOptions
) -> Iterator[tuple[Workspace, TemporalEdges]]:
    """Get a session, understand the input, and refuse a bad `--output` or `--labels` early."""
    jars = set() if isinstance(source, TemporalEdges) else needed_jars(source)
    if options.output and options.format == "delta":
        jars.add("delta")
    spark = get_session(options.master, jars)
    with describing_jobs(spark, job.name), damaged_files_named(), Workspace(spark) as workspace:
        _labels(options)
        table = edges_in(spark, source, options.only(InputOptions))
        if options.output:
            from tempodense.io.publish import check_output

            check_output(spark, options.only(OutputOptions), table.sources)
        progress.tell(table.description)
        yield workspace, table


def edges_in(spark: SparkSession, source: Source, options: InputOptions) -> TemporalEdges:
    if not isinstance(source, TemporalEdges):
        progress.step("Looking at the input")
        return read_edges(spark, source, options)
    if changed := options.changed():
        names = ", ".join(option.name for option in changed)
        raise UsageError(f"These edges are already read. Give {names} to `read` instead.")
    return source


def _labels(options: JobOptions) -> dict[str, str]:
    return read_labels(options.labels) if options.labels else {}


def limits_of(spark: SparkSession, options: JobOptions) -> Limits:
    given = options.driver_edges
    return Limits(default_driver_edges(spark) if given is None else given)


def solve(
    job: Job,
    network: Network,
    options: JobOptions,
    workspace: Workspace | None = None,
    sources: tuple[str, ...] = (),
) -> Result:
    """Run the job's search on a loaded network. One that the driver holds needs no workspace."""
    function = job.function()
    with _checkpoints(job, network, options, workspace) as checkpoints:
        run = start_run(network, options, workspace, checkpoints)
        progress.step("Searching")
        started = time.perf_counter()
        answer = function(network, options, run)
        seconds = time.perf_counter() - started
        progress.step("Describing the groups")
        return assemble(job, answer, network, options, sources, seconds)


def start_run(
    network: Network,
    options: JobOptions,
    workspace: Workspace | None,
    checkpoints: Checkpoints | None = None,
) -> Run:
    """The means of a search whose --time-limit starts now."""
    deadline = time.time() + (math.inf if options.time_limit is None else options.time_limit)
    spares_driver = not network.edges.fits
    return Run(options.seed, deadline, workspace, spares_driver, checkpoints or Checkpoints())


def _checkpoints(
    job: Job, network: Network, options: JobOptions, workspace: Workspace | None
) -> AbstractContextManager[Checkpoints]:
    folder = options.checkpoint_dir
    if folder is None:
        return nullcontext(Checkpoints())
    files = files_at(workspace.spark if workspace else None, folder)
    return saving_rounds(files, folder, network, {"job": job.name, **parameters(options)})


def finish(spark: SparkSession, result: Result, options: JobOptions, started: float) -> Result:
    """Stamp the total time on `result`, and publish it if `--output` asks for that."""
    timings = {"total": round(time.perf_counter() - started, 3), **result.timings}
    result = dataclasses.replace(result, timings=timings)
    if options.output:
        from tempodense.io.publish import publish
        from tempodense.report.html import render

        progress.step("Writing the result")
        report = render(result, _labels(options))
        publish(spark, result, options.only(OutputOptions), {"report.html": report})
        progress.tell(f"Wrote {options.output}")
    return result
