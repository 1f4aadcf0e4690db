"""Run a job that can continue, and tell its scheduler what came of it."""

import time
from dataclasses import replace

from tempodense.describing.assemble import command_line
from tempodense.engines.engine import Engine
from tempodense.errors import AlertRaised, DeliveryFailed, NothingNew
from tempodense.incremental.options import MonitorOptions
from tempodense.monitor.delivery import Hook, split_hook
from tempodense.monitor.file_source import FileSource
from tempodense.monitor.folder import check_apart
from tempodense.monitor.loop import Monitor
from tempodense.pipeline import run as pipeline
from tempodense.pipeline.job import Job, Source
from tempodense.pipeline.read import with_source
from tempodense.results.result import Result
from tempodense.results.wording import counted


def run_job(job: Job, source: Source, options: MonitorOptions, keep_edges: bool = True) -> Result:
    """Return the result of `job`. Raise a `RunOutcome` only after all is saved."""
    hook, options = split_hook(options)
    if options.follow:
        from tempodense.monitor.stream.follow import follow

        result = follow(job, source, options, hook)
    elif job.one_run and options.state is None:
        result = pipeline.run_job(job, source, options, keep_edges)
    else:
        result = _run_once(job, source, options, hook, keep_edges)
    if hook is not None and options.state is None:
        hook.deliver(result.details["alerts"])
    if hook is not None:
        result = replace(result, details=result.details | {"delivery": hook.summary()})
    if not options.follow or options.trigger == "available":
        _check_outcome(result, options, hook)
    return result


def _run_once(
    job: Job, source: Source, options: MonitorOptions, hook: Hook | None, keep_edges: bool
) -> Result:
    started = time.perf_counter()

    def run(engine: Engine, source: Source) -> Result:
        edges, labels = pipeline.read_input(engine, source, options)
        check_apart(engine, options, edges.sources)
        command = command_line(job.name, edges.sources, edges.given or edges.options, options)
        in_force = pipeline.with_meaning(options, edges)
        if job.axis(options) == "snapshots":  # `read` or an edge table may have fixed the window
            in_force = replace(in_force, window=edges.options.window)
        monitor = Monitor(job, in_force, command, labels, hook=hook, started=started)
        result = monitor.step(engine, FileSource(monitor, engine, edges))
        return result.detached() if keep_edges else result

    return with_source(run, source, job.name, options)


def _check_outcome(result: Result, options: MonitorOptions, hook: Hook | None) -> None:
    if hook is not None and hook.waiting:
        cure = "Run again to deliver them" if options.state else "Give --state to keep them"
        raise DeliveryFailed(
            f"--on-alert left {counted(len(hook.waiting), 'alert')} undelivered: {hook.failure}. "
            f"The result is complete. {cure}.",
            result,
        )
    if options.fail_on_alert and (raised := result.details["new_alerts"]):
        raise AlertRaised(f"This run raised {counted(raised, 'alert')}.", result)
    if options.require_new and result.details["state"]["nothing_new"]:
        cure = "Check that the latest rows have arrived."
        if too_late := result.details["state"]["too_late_events"]:
            cure = f"--lateness left out {counted(too_late, 'row')}: check their times."
        raise NothingNew(f"The input holds nothing new, so no result was written. {cure}", result)
