"""Options and registration of `report`."""

from dataclasses import dataclass

from tempodense.options.base import Options
from tempodense.options.output import LabelFile
from tempodense.problems.command import Command


@dataclass(frozen=True, kw_only=True)
class ReportOptions(Options):
    labels: LabelFile = None


COMMAND = Command(
    "report",
    "Write report.html anew for the result in a folder.",
    ReportOptions,
    "tempodense.problems.report.run:run",
    arguments="DIR",
)
