"""The options that say how to read the input."""

import codecs
import re
from dataclasses import dataclass
from typing import Annotated, Literal

from tempodense.errors import UsageError
from tempodense.options.base import Opt, Options


@dataclass(frozen=True, kw_only=True)
class InputOptions(Options):
    """How to read the input and cut it into snapshots."""

    src: Annotated[str | int | None, Opt("Column of one end: a name or position.", "COL")] = None
    dst: Annotated[str | int | None, Opt("Column of the other end.", "COL")] = None
    time: Annotated[str | int | None, Opt("Column of the time.", "COL")] = None
    snapshot: Annotated[str | int | None, Opt("Column that names the snapshot.", "COL")] = None
    change: Annotated[
        str | int | None, Opt("Column that says add or remove, in a change log.", "COL")
    ] = None
    window: Annotated[
        str | None, Opt("Cut time into snapshots of this length: 1h, 1d, 2w, 1mo, 1y.", "LENGTH")
    ] = None
    snapshot_per_file: Annotated[bool, Opt("Take each file as one snapshot.")] = False
    timezone: Annotated[
        str | None, Opt("Zone of the windows, and of times with no offset. Default: UTC.", "ZONE")
    ] = None
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns", "step", "excel"] | None,
        Opt("Unit of times given as numbers."),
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
    header: Annotated[
        Literal["auto", "yes", "no"], Opt("Whether the first row of a text file names the columns.")
    ] = "auto"
    separator: Annotated[
        str | None, Opt("Between the columns of a text file: one character, tab or space.", "CHAR")
    ] = None
    encoding: Annotated[
        str | None, Opt("Encoding of a text file, such as cp1251 or shift_jis.", "NAME")
    ] = None
    multiline: Annotated[bool, Opt("Quoted cells of a text file may hold line breaks.")] = False

    @property
    def zone(self) -> str:
        return self.timezone or "UTC"

    def check(self) -> None:
        super().check()
        cuts = {
            "--window": self.window is not None,
            "--snapshot": self.snapshot is not None,
            "--snapshot-per-file": self.snapshot_per_file,
        }
        if len(given := [flag for flag, is_given in cuts.items() if is_given]) > 1:
            raise UsageError(f"{' and '.join(given)} each make the snapshots. Give only one.")
        if self.time_unit and self.time_format:
            raise UsageError("--time-unit is for numbers and --time-format for text. Give one.")
        mark = self.separator
        if mark not in (None, "tab", "\\t", "space") and not re.fullmatch(r"[\t !#-~]", mark or ""):
            raise UsageError(f"--separator is {mark!r}; give one ASCII character, tab or space.")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise UsageError(
                f"--encoding {self.encoding!r} is not known. Give a name such as utf-8 or cp1251."
            ) from None
