"""What every kind of input is reduced to: rows, and a way to cut the needed cells out of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.io.arrays import flat, trimmed

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


@dataclass
class Cells:
    """A batch of rows by role (`src`, `dst`, `time`…), in the input's own types.

    `problems` pairs a mask of rows with the reason why they cannot be read. `quote` names the
    file and the text of the rows at the given places.
    """

    columns: dict[str, pa.Array]
    quote: Callable[[np.ndarray], list[str]]
    problems: list[tuple[np.ndarray, str]] = field(default_factory=list)

    def times(self) -> pa.Array:
        """The time, put together where it is spread over several columns."""
        times = self.columns["time"]
        for role, mark in (("month", "-"), ("day", "-"), ("time_of_day", " ")):
            if role in self.columns:
                parts = (trimmed(part.cast(pa.string())) for part in (times, self.columns[role]))
                times = flat(pc.binary_join_element_wise(*parts, mark))
        return times


@dataclass(frozen=True)
class Source:
    """An input whose layout is known. `cut` is picklable, and keeps the order of the rows."""

    rows: Callable[[SparkSession], DataFrame]
    cut: Callable[[pa.Table], list[Cells]]
    sample_times: Callable[[], pa.Array]  # some of the times, if there are any
    columns: dict[str, str]  # what the user calls the column of each role
    where: str  # what the user calls the input
    kind: str = ""  # its format, if it has one
    held: pa.Table | None = None  # all the rows, where the driver has them anyway
    most_rows: int | None = None
    labels: tuple[str, ...] = ()  # the snapshots that exist even if they hold no edge


def shortened(text: str, most: int = 200) -> str:
    """`text` on one line that is safe to print."""
    cut = text[:most] + "…" * (len(text) > most)
    return "".join(x if x.isprintable() else repr(x)[1:-1] for x in cut.replace("\t", " "))


def times_in(parts: list[Cells]) -> pa.Array:
    """The times of all `parts`, as text if their types differ."""
    times = [cells.times() for cells in parts]
    if len({each.type for each in times}) != 1:
        times = [pa.array([], pa.string()), *(each.cast(pa.string()) for each in times)]
    return pa.concat_arrays(times)
