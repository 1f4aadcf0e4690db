"""The canonical edge table that `ingest` writes: its settings, its files, and reading it."""

from __future__ import annotations

import dataclasses
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from tempodense.errors import InputError, StorageError
from tempodense.io.clock import Clock
from tempodense.io.columnar import local_footers, read_files
from tempodense.io.decode import Decoder
from tempodense.io.files import Files, join
from tempodense.io.folders import check_version, read_document
from tempodense.io.listing import DataFile, is_delta
from tempodense.io.paths import partitions, path_of
from tempodense.io.plan import Plan, plan, wanted_range
from tempodense.io.snapshots import WindowSnapshots
from tempodense.io.times import TimeReader
from tempodense.io.typed import frame_source
from tempodense.io.windows import Windows
from tempodense.options.input import InputOptions
from tempodense.spark.jars import require_jar
from tempodense.spark.table import TemporalEdges

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

FORMAT = 1
MANIFEST = "_tempodense.json"
METADATA_KEY = "tempodense"  # in a Delta table, the settings are metadata of the column `src`
OWN_FILE = re.compile(r"edges-(?P<run>[0-9a-f]{12})-\d+\.parquet")

_TIME_TYPES = {"real": "timestamp", "steps": "bigint", "fractional steps": "double"}


@dataclass(frozen=True)
class Settings:
    """What a table's rows mean. Without `snapshots` it has no partitions."""

    time: Literal["real", "steps", "fractional steps"] | None
    snapshots: bool
    window: str | None
    timezone: str
    keep_empty: bool
    change_log: bool

    @classmethod
    def of(cls, edges: TemporalEdges) -> Settings:
        assert isinstance(edges.decode, Decoder)
        times, windows = edges.decode.times, edges.decode.windows
        clock = times.clock if times else None
        steps: Any = clock and ("steps" if clock.scale == 1 else "fractional steps")
        return cls(
            time="real" if clock and clock.real else steps,
            snapshots=edges.snapshots is not None,
            window=windows.text if windows else None,
            timezone=clock.zone if clock else "UTC",
            keep_empty=isinstance(edges.snapshots, WindowSnapshots) and edges.snapshots.keep_empty,
            change_log=edges.is_change_log,
        )

    @classmethod
    def parse(cls, document: dict[str, Any], where: str) -> Settings:
        check_version(document, FORMAT, where)
        try:
            return cls(**{field.name: document[field.name] for field in dataclasses.fields(cls)})
        except KeyError as error:
            raise StorageError(f"The settings of {where} lack {error}. Ingest it again.") from None

    def document(self) -> dict[str, Any]:
        return {"format": FORMAT, **dataclasses.asdict(self)}

    def columns(self) -> dict[str, str]:
        """The name and Spark type of each column. Times are null if there are none."""
        columns = {"src": "string", "dst": "string", "time": _TIME_TYPES[self.time or "real"]}
        columns |= {"change": "string"} if self.change_log else {}
        return columns | ({"snapshot": "string"} if self.snapshots else {})

    def schema(self) -> StructType:
        from pyspark.sql import types as T

        kinds = (T.StringType(), T.TimestampType(), T.LongType(), T.DoubleType())
        by_name = {kind.simpleString(): kind for kind in kinds}
        return T.StructType([T.StructField(x, by_name[kind]) for x, kind in self.columns().items()])

    def applied(self, options: InputOptions) -> InputOptions:
        """`options`, with these settings in the place of those not given."""
        is_cut = options.window or options.snapshot is not None or options.snapshot_per_file
        return replace(
            options,
            window=options.window if is_cut else self.window,
            timezone=options.timezone or self.timezone,
            keep_empty=options.keep_empty or self.keep_empty,
        )

    def clock(self, zone: str) -> Clock:
        if self.time == "real":
            return Clock(True, zone)
        return Clock(False, scale=1 if self.time == "steps" else 1_000_000)

    def windows(self) -> Windows | None:
        return self.clock(self.timezone).windows(self.window, "--window") if self.window else None


@dataclass(frozen=True)
class EdgeTable:
    """As Parquet, its files are those that the committed `runs` wrote, and any added by others."""

    store: Files
    path: str
    settings: Settings
    runs: tuple[str, ...] = ()
    delta: DataFrame | None = None

    @classmethod
    def at(cls, spark: SparkSession | None, store: Files, path: str) -> EdgeTable | None:
        if spark is not None and is_delta(store, path):
            return cls.in_frame(store, path, delta_frame(spark, store, path))
        if not store.exists(join(path, MANIFEST)):
            return None
        if (document := read_document(store, join(path, MANIFEST))) is None:
            raise StorageError(f"{join(path, MANIFEST)} is damaged. Restore it, or ingest anew.")
        return cls(store, path, Settings.parse(document, path), tuple(document.get("runs", ())))

    @classmethod
    def in_frame(cls, store: Files, name: str, frame: DataFrame) -> EdgeTable | None:
        stored = "src" in frame.columns and frame.schema["src"].metadata.get(METADATA_KEY)
        return (
            cls(store, name, Settings.parse(json.loads(stored), name), (), frame)
            if stored
            else None
        )

    @property
    def format(self) -> str:
        return "parquet" if self.delta is None else "delta"

    def files(self, wanted: Callable[[str], bool] = lambda _: True) -> list[DataFile]:
        """The Parquet files of the `wanted` snapshots. No other partition is even listed."""
        entries = [x for x in self.store.list(self.path) if not x.is_folder]
        if self.settings.snapshots:
            folders = [x.path for x in self.store.list(self.path) if x.name.startswith("snapshot=")]
            entries = [
                x for path in folders if wanted(_label(path + "/")) for x in self.store.walk(path)
            ]
        runs = set(self.runs)
        return [
            DataFile(self.store, entry.path, entry.size)
            for entry in entries
            if entry.name.endswith(".parquet")
            and (not (own := OWN_FILE.fullmatch(entry.name)) or own["run"] in runs)
        ]

    def frame(self, spark: SparkSession, wanted: Callable[[str], bool]) -> DataFrame | None:
        """The rows of the `wanted` snapshots, or None if there is no such file."""
        from pyspark.sql import functions as F

        if self.delta is None:
            files, keys = self.files(wanted), ["snapshot"] * self.settings.snapshots
            return (
                read_files(spark, files, "parquet", self.settings.schema(), keys) if files else None
            )
        if not self.settings.snapshots:
            return self.delta
        labels = {_label(path_of(uri)) for uri in self.delta.inputFiles()}
        chosen = sorted(filter(wanted, labels))
        if len(chosen) == len(labels) or "" in labels:  # folders may have random names
            return self.delta
        return self.delta.where(F.col("snapshot").isin(chosen)) if chosen else None

    def plan(self, spark: SparkSession, options: InputOptions) -> Plan:
        """Read with the table's settings, and only the partitions that --from and --to need."""
        options, times = self._reading(options)
        wanted: Callable[[str], bool] = _every
        if times is not None or self.settings.time is None:
            wanted = self._needed(options, times)
        frame = self.frame(spark, wanted)
        if frame is None:
            raise InputError(f"{self.path} has no row to read. Check --from and --to, if given.")
        files = self.files(wanted) if self.delta is None else []
        footers = local_footers(files)
        source = replace(
            frame_source(frame, self.path, options),
            kind=f"an edge table ({self.format.title()})",
            most_rows=sum(footer.num_rows for footer in footers) if footers else None,
        )
        return plan(spark, source, options, times)

    def _reading(self, options: InputOptions) -> tuple[InputOptions, TimeReader | None]:
        """The options with nothing left to guess, and how to read the times if as stored."""
        settings, options = self.settings, self.settings.applied(options)
        has_labels = settings.snapshots and not (options.window or options.snapshot_per_file)
        options = replace(
            options,
            time=options.time or ("time" if settings.time else "none"),
            change=options.change or ("change" if settings.change_log else None),
            snapshot=options.snapshot or ("snapshot" if has_labels else None),
        )
        if options.time != "time" or options.time_unit is not None or settings.time is None:
            return options, None
        clock = settings.clock(options.zone)
        if clock.real:
            return options, TimeReader(clock, "timestamps")
        return options, TimeReader(clock, "step numbers", "step")

    def _needed(self, options: InputOptions, times: TimeReader | None) -> Callable[[str], bool]:
        """Which partitions may hold rows between --from and --to."""
        windows = self.settings.windows()
        (first, last), labels = wanted_range(options, times, options.snapshot is not None)
        if labels is not None and options.snapshot == "snapshot":
            return labels.__contains__
        if windows is None or (first, last) == (None, None):
            return _every

        def is_needed(label: str) -> bool:
            index = windows.index_of(windows.clock.parse(label, "A partition's name"))
            is_over = first is not None and index < windows.index_of(first)
            return not is_over and (last is None or index <= windows.index_of(last))

        return is_needed


def _every(label: str) -> bool:
    return True


def delta_frame(spark: SparkSession, store: Files, path: str) -> DataFrame:
    require_jar(spark, "delta", f"The Delta table {path}")
    return spark.read.format("delta").load(store.for_spark(path))


def _label(path: str) -> str:
    return partitions(path).get("snapshot") or ""
