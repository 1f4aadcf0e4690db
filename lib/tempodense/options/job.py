"""The options that every job takes."""

from dataclasses import dataclass
from typing import Annotated

from tempodense.options.base import Opt, Options
from tempodense.options.input import InputOptions
from tempodense.options.output import OutputOptions


@dataclass(frozen=True, kw_only=True)
class SparkOptions(Options):
    """Where Spark runs."""

    master: Annotated[
        str | None, Opt("Spark master, or sc://host:port for Spark Connect. Default: local.", "URL")
    ] = None


@dataclass(frozen=True, kw_only=True)
class RunOptions(SparkOptions):
    """How much a search may spend."""

    seed: Annotated[int, Opt("Seed of every random choice.", "N", least=0)] = 0
    time_limit: Annotated[
        float | None, Opt("Stop searching after this long, with a true bound.", "SECONDS", least=0)
    ] = None
    driver_edges: Annotated[
        int | None,
        Opt("Most edges ever collected; 0 stays on Spark. Default: by memory.", "N", least=0),
    ] = None
    checkpoint_dir: Annotated[
        str | None, Opt("Save each finished Spark round here, to resume after a kill.", "DIR")
    ] = None


@dataclass(frozen=True, kw_only=True)
class JobOptions(RunOptions, OutputOptions, InputOptions):
    """Base of each job's options, which add `method` and the problem's own parameters."""
