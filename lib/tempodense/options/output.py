"""The options that say where a result goes."""

from dataclasses import dataclass
from typing import Annotated, Literal

from tempodense.options.base import Opt, Options

Overwrite = Annotated[bool, Opt("Replace an earlier result in that folder.")]
LabelFile = Annotated[
    str | None, Opt("File of `node,name` rows: show the names in place of IDs.", "FILE")
]


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Options):
    """Where and how to publish a result. Without `output` nothing is written."""

    output: Annotated[
        str | None, Opt("Folder for result.json, the tables and report.html.", "DIR")
    ] = None
    overwrite: Overwrite = False
    format: Annotated[Literal["parquet", "csv", "delta"], Opt("Format of the tables.")] = "parquet"
    labels: LabelFile = None
