"""How a job or tool declares itself to the command line, job files, `jobs/` and the Python API.

A job is a package with a light `command.py` that defines its options, its `COMMAND` and its API
function, and one line in `pipeline/registry.py`.
"""

import importlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from tempodense.describing.advice import Advice
from tempodense.describing.suggestion import InputOutline, Suggestion
from tempodense.options.base import Options
from tempodense.options.job import Axis
from tempodense.report.display import Display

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
    # How help names the positional arguments, if it has any. Brackets make them optional.
    arguments: str | None = "INPUT..."
    prints_answer: bool = True  # an outcome that has a `to_dict` goes to standard output


@dataclass(frozen=True)
class Job(Command):
    """A search. Its target is `solve(network, options, run) -> Answer`; the pipeline does the rest.

    `axis(options)` says which columns of time the network's edges must have. If the job `continues`
    from run to run, its target is a subclass of `incremental.protocol.Continuation` instead, and
    `one_run` may name a `solve` that takes its place in a run without --state.
    """

    axis: Callable[[Any], Axis] = lambda options: "none"
    advice: Callable[[Any], Advice | None] = lambda options: None
    display: Callable[[Mapping[str, Any]], Display] = lambda parameters: Display()  # of a result
    suggestions: Callable[[InputOutline], Iterable[Suggestion]] = lambda outline: ()  # to `inspect`
    finds_groups: bool = True  # so the result compares them with the whole network
    continues: bool = False
    one_run: str | None = None
    picks_window: bool = False  # given times but no snapshots, it takes what `inspect` suggests


def imported(target: str) -> Callable[..., Any]:
    """Import and return the function or class that "module:name" stands for."""
    module, name = target.split(":")
    return getattr(importlib.import_module(module), name)
