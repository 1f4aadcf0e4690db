"""Every command, in the order of `--help`."""

import importlib
from collections.abc import Iterable

from tempodense.errors import UsageError
from tempodense.options.shared import SizeOptions
from tempodense.pipeline.job import Command

PROBLEMS = (
    "densest",
    "groups",
    "events",
    "bff",
    "o2bff",
    "jaccard",
    "episodes",
    "community",
    "track",
    "score",
    "wedge-fit",
)
TOOLS = ("inspect", "ingest", "forget", "report", "compile", "demo")
NAMES = PROBLEMS + TOOLS


def command(name: str) -> Command:
    return importlib.import_module(f"{package_of(name)}.command").COMMAND


def package_of(name: str) -> str:
    return f"tempodense.{'problems' if name in PROBLEMS else 'tools'}.{name.replace('-', '_')}"


def refuse_sizes(options: type, keys: Iterable[str]) -> None:
    """Raise `UsageError` if `keys` has --min-size or --max-size and the job does not take them."""
    flags = {key.replace("_", "-") for key in keys} & {"min-size", "max-size"}
    if flags and not issubclass(options, SizeOptions):
        *others, last = (x for x in PROBLEMS if issubclass(command(x).options, SizeOptions))
        raise UsageError(
            f"This command has no --{min(flags)}. The size of a group can be limited in "
            f"{', '.join(others)} and {last}."
        )
