"""The command `forget`, its options and its API function."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from tempodense.errors import UsageError
from tempodense.options.base import Opt, build
from tempodense.options.job import EngineOptions
from tempodense.options.keywords import with_keywords
from tempodense.pipeline.api import execute
from tempodense.pipeline.job import Command
from tempodense.results.wording import counted


@dataclass(frozen=True, kw_only=True)
class ForgetOptions(EngineOptions):
    members: Annotated[
        tuple[str, ...], Opt("The nodes to erase. With two sides, src:A or dst:A is one.", "NODE")
    ] = ()
    nodes: Annotated[
        str | None, Opt("File with one node a line, in place of --members.", "FILE")
    ] = None
    state: Annotated[
        tuple[str, ...],
        Opt("Also erase them from this state; repeat it for more.", "DIR", repeated=True),
    ] = ()

    def check(self) -> None:
        super().check()
        if (self.nodes is None) == (not self.members):
            raise UsageError("Give the nodes to erase: either --nodes FILE, or --members NODE...")
        if "" in (*self.members, *self.state):
            flag = "--members" if "" in self.members else "--state"
            raise UsageError(f"{flag} has an empty value. Give one that is not, or leave it out.")


@dataclass(frozen=True)
class Forgotten:
    """What `forget` did. It holds no name, so it is safe to log."""

    nodes: int
    unknown: int  # of those nodes, the table had no row
    rows: dict[str, int]  # removed from the table and from each state, by path
    out_of_reach: Sequence[str]  # where the names may still be

    def __str__(self) -> str:
        lines = [f"Erased {counted(self.nodes, 'node')}. Later runs leave out their rows."]
        lines += [f"Removed {counted(rows, 'row')} from {x}." for x, rows in self.rows.items()]
        if self.unknown:
            lines.append(
                f"The table had no row of {counted(self.unknown, 'node')}. Unless this is a "
                "repeat, check the spelling: 007 is not 7."
            )
        lines.append("This command cannot reach:")
        return "\n".join([*lines, *(f"- {place}" for place in self.out_of_reach)])

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"message": str(self)}


COMMAND = Command(
    "forget",
    "Erase nodes from an edge table and its states, and keep them out of later runs.",
    ForgetOptions,
    f"{__package__}.run:run",
    arguments="[TABLE]",
)


@with_keywords(ForgetOptions)
def forget(table: str | os.PathLike[str] | None = None, /, **options: object) -> Forgotten:
    """Erase nodes from the edge `table`, and every trace of their names from each `state`.

    Later runs leave their rows out. A stream has no table, so give only its `state`.

    >>> import tempfile, pyarrow as pa, tempodense
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = tempodense.ingest(pa.table({"src": ["a", "b"], "dst": ["b", "c"]}), output=folder)
    ...     forget(folder, members=["a"]).rows[folder]
    1
    """
    paths = [] if table is None else [os.fspath(table)]
    return execute(COMMAND, paths, build(ForgetOptions, options))
