"""Settle what a source's times and snapshots mean, and so how its rows are decoded."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from tempodense.errors import InputError, UsageError
from tempodense.io.cells import Source, times_in
from tempodense.io.clock import Clock
from tempodense.io.decode import Decoder
from tempodense.io.snapshots import LabelRange, NamedSnapshots, WindowSnapshots, check_count
from tempodense.io.times import TimeReader, time_reader
from tempodense.io.zones import zone_named
from tempodense.options.input import InputOptions
from tempodense.spark.frames import to_arrow

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass(frozen=True)
class Plan:
    source: Source
    decode: Decoder
    snapshots: WindowSnapshots | NamedSnapshots | None
    description: str

    @property
    def clock(self) -> Clock | None:
        return self.decode.times.clock if self.decode.times else None


def plan(
    spark: SparkSession | None,
    source: Source,
    options: InputOptions,
    times: TimeReader | None = None,
) -> Plan:
    """Spark is needed only if the driver does not hold the rows. `times` may be known already."""
    zone_named(options.zone)
    if times is None and "time" in source.columns:
        name, scan = source.columns["time"], functools.partial(_scan, spark, source)
        times = time_reader(source.sample_times(), f"{name} of {source.where}", options, scan)
    span, labels = wanted_range(options, times, "snapshot" in source.columns)
    decode = Decoder(source.cut, source.columns, times, span=span, labels=labels)
    if options.window is not None:
        if times is None:
            raise InputError(
                f"--window cuts time, but no time column was found in {source.where}. "
                "Name it with --time COL, or use --snapshot COL or --snapshot-per-file."
            )
        decode = replace(decode, windows=times.clock.windows(options.window, "--window"))
    snapshots = _snapshots(source, decode, options)
    return Plan(source, decode, snapshots, _description(source, decode, options))


def _scan(
    spark: SparkSession | None, source: Source, look: Callable[[pa.Array], list[str]]
) -> list[list[str]]:
    cut = source.cut
    if source.held is not None:
        return [look(times_in(cut(source.held)))]

    def run(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            found = look(times_in(cut(pa.Table.from_batches([batch]))))
            yield pa.record_batch({"found": pa.array([found], pa.list_(pa.string()))})

    assert spark is not None
    return to_arrow(source.rows(spark).mapInArrow(run, "found array<string>"))[0].to_pylist()


def wanted_range(
    options: InputOptions, times: TimeReader | None, has_labels: bool
) -> tuple[tuple[int | None, int | None], LabelRange | None]:
    """--from and --to: as a span of time if they can be one, and else as a range of labels."""
    first, last = options.from_, options.to
    if first is None and last is None:
        return (None, None), None
    if times is not None:
        try:
            start = None if first is None else times.clock.parse(first, "--from")
            end = None if last is None else times.clock.parse_end(last, "--to")
        except UsageError:
            if not has_labels:
                raise
        else:
            _check_order(start is None or end is None or start <= end, options)
            return (start, end), None
    if not has_labels:
        raise UsageError(
            "--from and --to choose times or snapshots, and the input has neither. "
            "Give --time COL, --snapshot COL or --snapshot-per-file."
        )
    _check_order(first is None or first in LabelRange(None, last), options)
    return (None, None), LabelRange(first, last)


def _check_order(holds: bool, options: InputOptions) -> None:
    if not holds:
        raise UsageError(f"--from {options.from_} comes after --to {options.to}. Swap them.")


def _snapshots(
    source: Source, decode: Decoder, options: InputOptions
) -> WindowSnapshots | NamedSnapshots | None:
    if decode.windows is not None:
        given = np.array([end for end in decode.span if end is not None], np.int64)
        ends = tuple(decode.windows.index(given).tolist())
        if options.keep_empty:
            _refuse_early(source, decode, ends)
        return WindowSnapshots(decode.windows, options.keep_empty, ends)
    if "snapshot" not in source.columns:
        return None
    labels = source.labels if options.keep_empty else ()
    return NamedSnapshots(tuple(x for x in labels if decode.labels is None or x in decode.labels))


def _refuse_early(source: Source, decode: Decoder, ends: tuple[int, ...]) -> None:
    """The sample's span is no longer than the input's, so too many windows may show in it."""
    assert decode.times is not None and decode.windows is not None
    times, valid = decode.times(source.sample_times())
    first, last = decode.span
    valid = valid & (first is None or times >= first) & (last is None or times <= last)
    known = [*ends, *decode.windows.index(times[valid]).tolist()]
    if known:
        check_count(max(known) - min(known) + 1, "Give a longer --window, or no --keep-empty")


def _description(source: Source, decode: Decoder, options: InputOptions) -> str:
    columns = source.columns
    parts = [f"ends in {columns['src']} and {columns['dst']}"]
    if decode.times is not None:
        spread = [columns[x] for x in ("time", "month", "day", "time_of_day") if x in columns]
        zone = f", {decode.times.clock.zone}" * decode.times.clock.real
        parts.append(f"time in {' and '.join(spread)} ({decode.times.meaning}{zone})")
    else:
        parts.append("no time")
    if decode.windows is not None:
        parts.append(f"snapshots of {options.window}")
    elif "snapshot" in columns:
        parts.append(f"snapshots by {columns['snapshot']}")
    if "change" in columns:
        parts.append(f"additions and removals in {columns['change']}")
    ends = [f"{k} {v}" for k, v in (("from", options.from_), ("to", options.to)) if v is not None]
    if ends:
        parts.append(f"{'snapshots' if decode.labels else 'times'} {' '.join(ends)}")
    return f"{source.where}{f' as {source.kind}' * bool(source.kind)}: {'; '.join(parts)}"
