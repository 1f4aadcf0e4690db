"""Options and registration of `report`."""

from dataclasses import dataclass
from typing import Annotated

from tempodense.options.base import Opt, Options
from tempodense.problems.command import Command


@dataclass(frozen=True, kw_only=True)
class ReportOptions(Options):
    labels: Annotated[
        str | None, Opt("File of `node,name` rows: show the names in place of IDs.", "FILE")
    ] = None


COMMAND = Command(
    "report",
    "Write report.html anew for the result in a folder.",
    ReportOptions,
    "tempodense.problems.report.run:run",
    arguments="DIR",
)
