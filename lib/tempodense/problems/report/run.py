"""Load a published result, and replace its report."""

from __future__ import annotations

from collections.abc import Sequence

from tempodense import progress
from tempodense.errors import UsageError
from tempodense.io.labels import read_labels
from tempodense.io.load_result import load_result
from tempodense.io.publish import replace_report
from tempodense.problems.report.command import ReportOptions
from tempodense.report.html import render


def run(arguments: Sequence[str], options: ReportOptions) -> str:
    if len(arguments) != 1:
        raise UsageError("Give one DIR: the folder that a job's --output named.")
    labels = {} if options.labels is None else read_labels(options.labels)
    progress.step("Reading the result")
    result = load_result(arguments[0])
    progress.step("Writing the report")
    return f"Wrote {replace_report(arguments[0], render(result, labels))}"
