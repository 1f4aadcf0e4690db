"""The options that say how to read the input."""

from dataclasses import dataclass
from typing import Annotated, Literal

from tempodense.options.base import Opt, Options


@dataclass(frozen=True, kw_only=True)
class InputOptions(Options):
    """How to read the input and cut it into snapshots."""

    src: Annotated[str | int | None, Opt("Column of one end: a name or position.", "COL")] = None
    dst: Annotated[str | int | None, Opt("Column of the other end.", "COL")] = None
    time: Annotated[str | int | None, Opt("Column of the time.", "COL")] = None
    snapshot: Annotated[str | int | None, Opt("Column that names the snapshot.", "COL")] = None
    window: Annotated[
        str | None, Opt("Cut time into snapshots of this length: 1h, 1d, 2w, 1mo, 1y.", "LENGTH")
    ] = None
    snapshot_per_file: Annotated[bool, Opt("Take each file as one snapshot.")] = False
    timezone: Annotated[
        str, Opt("Zone of the windows, and of times that state no offset.", "ZONE")
    ] = "UTC"
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns", "step"] | None, Opt("Unit of times given as numbers.")
    ] = None
    time_format: Annotated[
        str | None, Opt("Layout of times given as text, such as %d/%m/%Y.", "FORMAT")
    ] = None
    from_: Annotated[str | None, Opt("Use only rows from this time or snapshot on.", "WHEN")] = None
    to: Annotated[str | None, Opt("Use only rows up to this time or snapshot.", "WHEN")] = None
    min_edges: Annotated[int, Opt("Skip snapshots with fewer distinct pairs.", "N", least=0)] = 0
    keep_empty: Annotated[bool, Opt("Count windows with no edge as snapshots.")] = False
    bad_rows: Annotated[
        Literal["fail", "skip"], Opt("Stop at a row that cannot be read, or count and skip it.")
    ] = "fail"
