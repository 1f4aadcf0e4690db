"""The command `ingest`, its options and its API function."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from tempodense.errors import UsageError
from tempodense.options.base import Opt, build
from tempodense.options.input import InputOptions
from tempodense.options.job import SparkOptions
from tempodense.problems.command import Command, Source


@dataclass(frozen=True, kw_only=True)
class IngestOptions(SparkOptions, InputOptions):
    """Where the edge table goes. With `append`, the table's own settings are the defaults."""

    output: Annotated[str | None, Opt("Folder of the edge table.", "DIR", required=True)] = None
    format: Annotated[
        Literal["parquet", "delta"] | None,
        Opt("Format of the table. Default: that of the existing table, else parquet."),
    ] = None
    append: Annotated[bool, Opt("Add the rows that the table lacks.")] = False
    overwrite: Annotated[bool, Opt("Replace an earlier table in that folder.")] = False

    def check(self) -> None:
        super().check()
        if self.append and self.overwrite:
            raise UsageError("--append keeps the table and --overwrite replaces it. Give one.")
        if self.min_edges:
            raise UsageError(
                "The table keeps every snapshot, as later rows may fill a small one. "
                "Give --min-edges to the job that reads it."
            )


@dataclass(frozen=True)
class Ingested:
    """What `ingest` did: of `rows` read, `skipped` were unreadable and `added` new to the table."""

    path: str
    rows: int
    skipped: int
    added: int

    def __str__(self) -> str:
        if not self.added:
            return f"{self.path} is unchanged: none of the {self.rows:,} rows read is new."
        repeats = self.rows - self.skipped - self.added
        return f"Wrote {self.added:,} rows to {self.path}, leaving out {repeats:,} repeats."


COMMAND = Command(
    "ingest",
    "Write the input as an edge table, which every job reads with no options.",
    IngestOptions,
    f"{__package__}.run:run",
)


def ingest(source: Source, /, **options: object) -> Ingested:
    """Write `source` to the folder `output` as an edge table, partitioned by snapshot.

    The keywords are the options of `tempodense ingest`. With `append=True`, rows that the table
    has already are left out, so that a repeated run changes nothing.
    """
    return COMMAND.run(source, build(IngestOptions, options))
