"""How a job or tool declares itself to the command line, job files, `jobs/` and the Python API.

A job is a package with a light `command.py` that defines its options, its `COMMAND` and its API
function, and one line in `registry.py`.
"""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec

from tempodense.options.base import Options, build

if TYPE_CHECKING:
    from tempodense.results.result import Result
    from tempodense.spark.packing import Axis

P = ParamSpec("P")

# Paths, globs or a table name; a Spark, pandas or Arrow table; a GraphFrame; NetworkX graphs; or
# what `read` returned.
Source = Any


@dataclass(frozen=True)
class Command:
    """A tool. `target` is "module:function", imported on first use and called as
    `function(arguments, options)`. It returns a `Result`, or a line to print."""

    name: str
    summary: str
    options: type[Options]
    target: str
    arguments: str | None = "INPUT..."  # how help names the positional arguments, if it has any

    def function(self) -> Callable[..., Any]:
        module, name = self.target.split(":")
        return getattr(importlib.import_module(module), name)

    def run(self, source: Source, options: Any) -> Any:
        return self.function()(source, options)


@dataclass(frozen=True)
class Job(Command):
    """A search. Its target is `solve(network, options, run) -> Answer`; the runner does the rest.

    `axis(options)` says what the network's layers must be.
    """

    axis: Callable[[Any], Axis] = lambda options: "none"

    def run(self, source: Source, options: Any) -> Result:
        from tempodense.problems.runner import run_job

        return run_job(self, source, options)


def api(
    job: Command, options: Callable[P, Options]
) -> Callable[[Callable[..., Any]], Callable[Concatenate[Source, P], Result]]:
    """Make a documented, empty function the Python face of `job`, with its options as keywords.

    `options` repeats `job.options` so that type checkers see each keyword.
    """

    def decorate(documented: Callable[..., Any]) -> Callable[Concatenate[Source, P], Result]:
        @functools.wraps(documented)
        def call(source: Source, /, *_: P.args, **values: P.kwargs) -> Result:
            if _:
                raise TypeError(f"{documented.__name__}() takes its options as keywords")
            return job.run(source, build(job.options, values))

        return call

    return decorate
