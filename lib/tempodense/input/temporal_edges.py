"""The temporal edge table: what a reader hands to the jobs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tempodense.engines.engine import UnreadRows
from tempodense.input.decode import Decoder
from tempodense.input.roles.findings import Findings
from tempodense.input.shown import Shown
from tempodense.input.snapshots import NamedSnapshots, WindowSnapshots
from tempodense.input.table_history import TableHistory
from tempodense.options.input import InputOptions
from tempodense.time.clock import Clock

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class TemporalEdges:
    """Input whose layout is known: its unread rows, and how a batch of them becomes edges."""

    unread: UnreadRows
    decode: Decoder
    description: str  # one line on how the input was understood
    snapshots: WindowSnapshots | NamedSnapshots | None
    options: InputOptions  # those in force, some of which the input itself may have set
    given: InputOptions | None = None  # those that the user gave
    sources: tuple[str, ...] = ()  # the paths or table names, as the user gave them
    listed_at: float = 0.0  # a Unix time just before its files were listed
    findings: Findings = field(default_factory=Findings)
    is_empty: bool = False  # it is known to have no row, so nothing shows the kind of its times
    has_counts: bool = True  # False if identical rows were stored once
    history: TableHistory | None = None  # if the input is an edge table

    @property
    def clock(self) -> Clock | None:
        return self.decode.times.clock if self.decode.times else None

    @property
    def is_change_log(self) -> bool:
        return "change" in self.decode.columns

    @property
    def has_spells(self) -> bool:
        return "end" in self.decode.columns

    @property
    def rows(self) -> DataFrame:
        """The rows as Spark reads them. Spark starts now if it has not yet."""
        from tempodense.engines.spark.scans.build import frame_of

        return frame_of(self.unread.scan)

    @property
    def frame(self) -> DataFrame:
        """The table as users see it: `(src, dst, time, snapshot)`."""
        from tempodense.engines.spark.scans.build import frame_of

        return frame_of(Shown(self.decode).scan(self.unread.scan, self.options.bad_rows == "skip"))
