"""The command `ingest`, its options and its API function."""

from dataclasses import dataclass
from typing import Annotated, Literal

from tempodense.errors import UsageError
from tempodense.options.base import Opt
from tempodense.options.input import InputOptions
from tempodense.options.job import EngineOptions
from tempodense.pipeline.api import api
from tempodense.pipeline.job import Command, Source


@dataclass(frozen=True, kw_only=True)
class IngestOptions(EngineOptions, InputOptions):
    """Where the edge table goes. Unless it is new or overwritten, its settings are the defaults."""

    output: Annotated[str | None, Opt("Folder of the edge table.", "DIR", required=True)] = None
    format: Annotated[
        Literal["parquet", "delta"] | None,
        Opt("Format of the table. Default: that of the existing table, else parquet."),
    ] = None
    append: Annotated[bool, Opt("Add to the table, skipping rows that it already has.")] = False
    overwrite: Annotated[bool, Opt("Replace an earlier table in that folder.")] = False
    replace: Annotated[
        Literal["files", "snapshots"] | None,
        Opt(
            "Append, and first withdraw the rows that the same paths gave earlier, or all rows of "
            "the snapshots that the new rows fall in."
        ),
    ] = None
    require_new: Annotated[bool, Opt("Exit with 4 if no row was added or withdrawn.")] = False

    @property
    def extends(self) -> bool:
        """Whether the rows join those of an earlier table, if there is one."""
        return self.append or self.replace is not None

    def check(self) -> None:
        super().check()
        if self.extends and self.overwrite:
            flag = "--append" if self.append else "--replace"
            raise UsageError(f"{flag} keeps the table and --overwrite replaces it. Give one.")
        if self.replace == "files" and (self.from_ is not None or self.to is not None):
            raise UsageError(
                "--replace files would withdraw the rows that the files have outside --from and "
                "--to. Leave those out, or give --replace snapshots."
            )
        refuse_job_options(self)


def refuse_job_options(options: InputOptions) -> None:
    """Raise `UsageError` for the options that a table leaves to each job that reads it."""
    if options.min_edges:
        kept, flags = "every snapshot, as later rows may fill a small one", "--min-edges"
    elif options.pair_filters:
        kept, flags = "every pair, as later rows may add to it", " and ".join(options.pair_filters)
    elif options.directed:
        kept, flags = "the direction of every row in any case", "--directed"
    else:
        return
    raise UsageError(f"The table keeps {kept}. Give {flags} to the job that reads it.")


@dataclass(frozen=True)
class Ingested:
    """What `ingest` did: of `rows` read, `skipped` were unreadable and `added` new to the table.

    `erased` of them were left out for an erased node. `withdrawn` rows left the table, and
    `known_files` were passed over unread.
    """

    path: str
    rows: int
    skipped: int
    added: int
    withdrawn: int = 0
    known_files: int = 0
    erased: int = 0

    def __str__(self) -> str:
        held = self.rows - self.skipped - self.erased - self.added
        if self.added:
            rest = f", leaving out {held:,} that it holds" if held else ""
            sentences = [f"Wrote {_rows(self.added)} to {self.path}{rest}."]
            sentences += [f"Withdrew {_rows(self.withdrawn)}."] if self.withdrawn else []
        elif self.withdrawn:
            sentences = [f"Withdrew {_rows(self.withdrawn)} from {self.path}, and added none."]
        elif self.rows > 1:
            sentences = [f"{self.path} is unchanged: none of the {self.rows:,} rows read is new."]
        else:
            sentences = [f"{self.path} is unchanged: the input has no new row."]
        if self.erased:
            sentences.append(f"Left out {_rows(self.erased)} of erased nodes.")
        if self.known_files:
            files = "1 file" if self.known_files == 1 else f"{self.known_files:,} files"
            sentences.append(f"Passed over {files} that the table knows.")
        return " ".join(sentences)


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


COMMAND = Command(
    "ingest",
    "Write the input as an edge table, which every job reads with no options.",
    IngestOptions,
    f"{__package__}.run:run",
)


@api(COMMAND)
def ingest(source: Source) -> None:
    """Write `source` to the folder `output` as an edge table, partitioned by snapshot.

    `append=True` skips rows that the table already has, so a repeated run changes nothing. It never
    removes a row. `replace="files"` or `"snapshots"` also withdraws the rows that are corrected.

    >>> import tempfile, pyarrow as pa
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ingest(pa.table({"src": ["a", "b"], "dst": ["b", "c"]}), output=folder).added
    2
    """
