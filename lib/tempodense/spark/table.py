"""The temporal edge table: what a reader hands to the jobs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame

    from tempodense.kernels.arrays import Longs


class Windows(Protocol):
    """Consecutive, numbered spans of time. Picklable."""

    def index(self, times: Longs) -> Longs:
        """The window of each time."""

    def start(self, index: int) -> int:
        """The first moment of a window."""

    def label(self, index: int) -> str:
        """Its name in results."""


class Clock(Protocol):
    """How the integers of the `time` column relate to what the user reads and writes."""

    @property
    def real(self) -> bool:
        """True for microseconds since 1970 (UTC), False for step numbers."""

    def show(self, time: int) -> str | int | float:
        """ISO 8601 for a real time, else the number."""

    def length(self, text: str, flag: str) -> int:
        """A duration such as `36h`, `7d` or `50` (steps). A bad one is a UsageError on `flag`."""

    def parse(self, text: str, flag: str) -> int:
        """A moment as the user wrote it."""

    def windows(self, text: str, flag: str) -> Windows:
        """The timeline cut as by `--window text`."""


class Snapshots(Protocol):
    """How the keys in the `snapshot` column become an ordered list of named snapshots."""

    def arrange(self, keys: Sequence[int | str]) -> list[tuple[int | str, str]]:
        """Order the keys that occur, add the empty ones that are to be kept, and label each."""


@dataclass(frozen=True)
class TemporalEdges:
    """Rows as Spark reads them, and the function that turns a batch of them into edges.

    `decode` runs on the driver for small input and on executors otherwise, so it is picklable and
    independent of the session's settings. It returns a table with these columns:

    - `src`, `dst`: both int64 or both string. Self-loops and repeats are left in.
    - `time`: int64, if there is a `clock`.
    - `snapshot`: int64 or string keys, if there are `snapshots`.
    - `removes`: boolean, if the input `is_change_log`.
    - `fault`, optional: null for a good row, else one line naming the file, the row and the
      reason. Only in such a row may the other columns be null.
    """

    rows: DataFrame
    decode: Callable[[pa.Table], pa.Table]
    description: str  # one line on how the input was understood
    sources: tuple[str, ...] = ()  # the paths or table names, as the user gave them
    clock: Clock | None = None
    snapshots: Snapshots | None = None
    is_change_log: bool = False
    most_rows: int | None = None  # a true upper limit, where one is cheap to know
    held: pa.Table | None = None  # `rows` as Arrow, where they came from the driver's memory
    min_edges: int = 0
    skip_bad_rows: bool = False
    to_frame: Callable[[], DataFrame] | None = field(default=None, repr=False)

    @property
    def frame(self) -> DataFrame:
        """The table as users see it: `(src, dst, time, snapshot)`."""
        assert self.to_frame is not None
        return self.to_frame()
