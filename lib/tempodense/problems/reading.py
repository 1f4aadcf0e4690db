"""The API's way to read input once, and pass it to several jobs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tempodense.io.read import needed_jars, read_edges
from tempodense.options.base import build
from tempodense.options.input import InputOptions
from tempodense.problems.command import Source
from tempodense.spark.session import get_session
from tempodense.spark.table import TemporalEdges

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def read(source: Source, /, *, master: str | None = None, **options: object) -> TemporalEdges:
    """Work out the layout of `source`. Keywords are the input options of the command line.

    Any job takes the result as its input, and its `frame` is the edge table as a DataFrame.
    """
    checked = build(InputOptions, options)
    return read_edges(get_session(master, needed_jars(source)), source, checked)


def from_dataframe(frame: DataFrame, /, **options: object) -> TemporalEdges:
    """`read` for a Spark DataFrame, on that frame's own session."""
    return read_edges(frame.sparkSession, frame, build(InputOptions, options))
