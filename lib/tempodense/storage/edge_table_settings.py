"""The settings that an edge table stores, so that a job can read it with no options."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, replace
from typing import Any, Literal

import pyarrow as pa

from tempodense.errors import InputError, StorageError
from tempodense.fs.folders import check_version
from tempodense.input.snapshots import WindowSnapshots
from tempodense.input.temporal_edges import TemporalEdges
from tempodense.options.input import InputOptions
from tempodense.time.clock import Clock, TimeKind, Windows

FORMAT = 3
NEW_STATE = "A job on the new table then needs a new --state, as --overwrite withdraws nothing."
GIVEN_BY = "given_by"  # from format 3 on, the last column: the ids of the inputs that gave the row
_TIME_TYPES = {TimeKind.STEPS: pa.int64(), TimeKind.FRACTIONAL_STEPS: pa.float64()}


@dataclass(frozen=True)
class Settings:
    """What a table's rows mean. Without `snapshots` it has no partitions.

    The defaults are those of format 1, which an `--append` leaves in that format.
    """

    time: TimeKind | None
    snapshots: bool
    window: str | None
    timezone: str
    keep_empty: bool
    change_log: bool
    format: int = 1
    counts: bool = False  # identical rows are all stored
    weights: bool = False
    spells: bool = False
    repeats: Literal["once", "sum", "max"] | None = None
    bipartite: bool = False
    discount: bool = False
    shared_things: bool = False  # `src` is a node and `dst` a thing, as for --node and --via
    within: str | None = None
    max_sharers: int | None = None
    normalize_names: bool = False
    # Some rows came from an undirected graph. It is stored only if true, in any format, as releases
    # that do not know it never use a row's direction.
    undirected: bool = False

    @classmethod
    def of(cls, edges: TemporalEdges) -> Settings:
        times, windows = edges.decode.times, edges.decode.windows
        clock = times.clock if times else None
        return cls(
            time=clock.kind if clock else None,
            snapshots=edges.snapshots is not None,
            window=windows.text if windows else None,
            timezone=clock.zone if clock else "UTC",
            keep_empty=isinstance(edges.snapshots, WindowSnapshots) and edges.snapshots.keep_empty,
            change_log=edges.is_change_log,
            format=FORMAT,
            counts=edges.has_counts,
            weights="weight" in edges.decode.columns,
            spells=edges.has_spells,
            repeats=edges.options.repeats,
            bipartite=edges.decode.is_bipartite,
            discount=edges.options.discount,
            shared_things=edges.options.via is not None,
            within=edges.options.within,
            max_sharers=edges.options.max_sharers,
            normalize_names=edges.options.normalize_names,
            undirected=edges.findings.undirected is not None,
        )

    @classmethod
    def parse(cls, document: dict[str, Any], where: str) -> Settings:
        check_version(document, FORMAT, where)
        try:
            values = {name: document[name] for name in cls._keys(document["format"])}
        except KeyError as error:
            raise StorageError(f"The settings of {where} lack {error}. Ingest it again.") from None
        values["time"] = values["time"] and TimeKind(values["time"])
        return cls(**values, undirected=document.get("undirected", False))

    def document(self) -> dict[str, Any]:
        """Return the settings as they are stored in the table's format."""
        stored = {name: getattr(self, name) for name in self._keys(self.format)}
        return stored | ({"undirected": True} if self.undirected else {})

    @classmethod
    def _keys(cls, format: int) -> list[str]:
        names = [field.name for field in dataclasses.fields(cls) if field.name != "undirected"]
        return names if format > 1 else names[: names.index("format") + 1]

    def schema(self) -> pa.Schema:
        """Return the table's columns. If the input had no times, `time` is all null."""
        time = _TIME_TYPES.get(self.time or TimeKind.REAL, pa.timestamp("us", "UTC"))
        columns = {"src": pa.string(), "dst": pa.string(), "time": time}
        columns |= {"end": time} if self.spells else {}
        columns |= {"weight": pa.float64()} if self.weights else {}
        columns |= {"change": pa.string()} if self.change_log else {}
        return pa.schema(columns | ({"snapshot": pa.string()} if self.snapshots else {}))

    def traced_schema(self) -> pa.Schema:
        """Return the table's columns and then `given_by`, which the jobs do not see."""
        return self.schema().append(pa.field(GIVEN_BY, pa.string()))

    @property
    def has_ledger(self) -> bool:
        return self.format >= 3

    @property
    def partitioned_by(self) -> str | None:
        return "snapshot" if self.snapshots else None

    def as_defaults(self, options: InputOptions) -> InputOptions:
        """Return `options`, with these settings filling in the ones that the user did not give."""
        is_cut = options.window or options.snapshot is not None or options.snapshot_per_file
        sides = options.bipartite
        sides = True if sides is None and self.bipartite and options.via is None else sides
        max_sharers = options.max_sharers or self.max_sharers
        sharing: dict = {"within": options.within or self.within, "max_sharers": max_sharers}
        return replace(
            options,
            **(sharing if options.via is not None else {}),
            repeats=options.repeats or self.repeats,
            bipartite=sides,
            normalize_names=options.normalize_names or self.normalize_names,
            discount=options.discount or (self.discount and bool(sides)),
            window=options.window if is_cut else self.window,
            timezone=options.timezone or self.timezone,
            keep_empty=options.keep_empty or self.keep_empty,
        )

    def for_reading(self, options: InputOptions) -> InputOptions:
        """Return `options` for reading the table itself, with every column named."""
        names_ends = any(x is not None for x in (options.src, options.dst, options.via))
        if self.shared_things and not names_ends and not options.bipartite:
            if options.directed or options.mutual:
                flag = "--mutual" if options.mutual else "--directed"
                raise InputError(
                    "The edge table was ingested with --via, and nodes that share a thing are "
                    f"linked with no direction. Leave out {flag}."
                )
            options = replace(options, node="src", via="dst")
        options, are_pairs = self.as_defaults(options), options.via is None
        has_labels = self.snapshots and not (options.window or options.snapshot_per_file)
        return replace(
            options,
            time=options.time or ("time" if self.time else "none"),
            change=options.change or ("change" if self.change_log else None),
            snapshot=options.snapshot or ("snapshot" if has_labels else None),
            weight=options.weight or ("weight" if self.weights and are_pairs else None),
            end=options.end or ("end" if self.spells and are_pairs else None),
        )

    def clock(self, zone: str) -> Clock:
        return (self.time or TimeKind.STEPS).clock(zone)

    def windows(self) -> Windows | None:
        return self.clock(self.timezone).windows(self.window, "--window") if self.window else None

    def window_of(self, label: str) -> int:
        """Return the number of the window that a partition's `label` names."""
        windows = self.windows()
        assert windows is not None
        return windows.index_of(windows.clock.parse(label, "A partition's name"))
