"""Turn a solver's `Answer` into the `Result` that users see."""

from __future__ import annotations

import math
import shlex
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tempodense.options.base import Declared, Options, declared
from tempodense.options.job import JobOptions
from tempodense.problems.answer import Answer
from tempodense.problems.command import Job
from tempodense.problems.describe import describe
from tempodense.results.result import Result
from tempodense.spark.network import Network

ACTIVITY_BINS = 200
# These change where a job runs or writes, but not its answer.
_INCIDENTAL = {"master", "output", "overwrite", "format", "checkpoint_dir"}


def assemble(
    job: Job,
    answer: Answer,
    network: Network,
    options: JobOptions,
    sources: Sequence[str],
    seconds: float,
) -> Result:
    assert answer.upper_bound >= answer.objective, "an answer exceeds its own bound"
    groups, inner_edges = describe(network, answer.edges or network.edges, answer.groups)
    details = dict(answer.details)
    if job.axis(options) == "time" and network.span:
        details["activity"] = _activity(network)
    return Result(
        job=job.name,
        method=answer.method,
        parameters=parameters(options),
        input=network.summary,
        objective=float(answer.objective),
        upper_bound=reported_bound(answer.objective, answer.upper_bound),
        optimal=answer.optimal,
        unit=answer.unit,
        groups=groups,
        timings={"solve": round(seconds, 3)},
        command=_command_line(job.name, sources, options),
        inner_edges=inner_edges,
        notes=(*answer.notes, *([answer.hint] if answer.hint and not groups else [])),
        details=details,
    )


def reported_bound(value: Fraction | float, bound: Fraction | float) -> float:
    """`bound` as a float. Unless `value` meets it, it is rounded up so that it stays true."""
    nearest = float(bound)
    return nearest if value >= bound or nearest >= bound else math.nextafter(nearest, math.inf)


def parameters(options: Options) -> dict[str, Any]:
    """The job's own options that have a value, and the common ones that were changed."""
    common = {option.name for option in declared(JobOptions)} - {"seed"}
    values = {o: getattr(options, o.name) for o in declared(type(options)) if o.name not in common}
    return {
        option.key: list(value) if isinstance(value, tuple) else value
        for option, value in (values | _decisive(options)).items()
        if value not in (None, ())
    }


def _decisive(options: Options) -> dict[Declared, Any]:
    return {o: value for o, value in options.changed().items() if o.name not in _INCIDENTAL}


def _command_line(name: str, sources: Sequence[str], options: Options) -> str:
    words = ["tempodense", name, *(sources or ["INPUT"])]
    for option, value in _decisive(options).items():
        values = () if value is True else value if isinstance(value, tuple) else (value,)
        words += [option.flag, *map(str, values)]
    return shlex.join(words)


def _activity(network: Network) -> list[dict[str, Any]]:
    """Interactions in equal slices of the timeline, as the backdrop of a result's intervals."""
    assert network.clock is not None
    first, last = network.span
    width = (last - first) // ACTIVITY_BINS + 1
    bins = (last - first) // width + 1
    counts = network.edges.total(lambda e: np.bincount((e.layer - first) // width, minlength=bins))
    return [
        {"start": network.clock.show(first + index * width), "interactions": count}
        for index, count in enumerate(counts.tolist())
    ]
