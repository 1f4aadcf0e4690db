"""Run a command, for the command line or the Python API. This module imports nothing heavy."""

import functools
from collections.abc import Callable
from typing import Any

from tempodense.interrupts import on_interrupt
from tempodense.options.base import build
from tempodense.options.keywords import with_keywords
from tempodense.options.support import require_filter_axis
from tempodense.pipeline import registry
from tempodense.pipeline.job import Command, Job, Source, imported


def execute(command: Command, source: Source, options: Any, keep_edges: bool = True) -> Any:
    """Run `command`, and return a job's `Result` or whatever a tool returns."""
    if not isinstance(command, Job):
        return imported(command.target)(source, options)
    require_filter_axis(options, command.axis(options))  # a stream may not load for a long time
    runner = "tempodense.monitor.run" if command.continues else "tempodense.pipeline.run"
    return imported(f"{runner}:run_job")(command, source, options, keep_edges)


def start_stream(job: Job, frame: Source, on_alert: Any, values: dict[str, object]) -> Any:
    """Start a job that `continues` on a streaming DataFrame, and return the running query.

    `on_alert` is a function to call, or else the command of the option of that name.
    """
    if on_alert is not None and not callable(on_alert):
        on_alert, values = None, values | {"on_alert": on_alert}
    start = imported("tempodense.monitor.stream.follow:start_on_frame")
    return start(job, frame, build(job.options, values | {"follow": True}), on_alert)


def api(command: Command) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn an empty function with a docstring into the API function that runs `command`."""

    def decorate(documented: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(documented)
        def call(source: Source, /, *extra: object, **values: object) -> Any:
            if extra:
                raise TypeError(f"{documented.__name__}() takes its options as keywords")
            registry.refuse_sizes(command.options, values)
            with on_interrupt(lambda: None):  # makes Ctrl-C safe in the kernels of every step
                return execute(command, source, build(command.options, values))

        return with_keywords(command.options)(call)

    return decorate
