"""Every command, in the order of `--help`."""

import importlib

from tempodense.problems.command import Command

PACKAGES = (
    "densest",
    "bff",
    "o2bff",
    "jaccard",
    "episodes",
    "community",
    "track",
    "score",
    "wedge_fit",
    "ingest",
    "report",
    "demo",
)
NAMES = tuple(package.replace("_", "-") for package in PACKAGES)


def command(name: str) -> Command:
    return importlib.import_module(f"{__package__}.{name.replace('-', '_')}.command").COMMAND
