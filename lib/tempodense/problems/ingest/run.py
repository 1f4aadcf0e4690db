"""The course of `ingest`: check the folder, read, leave out what the table has, and write."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from tempodense import progress
from tempodense.errors import StorageError
from tempodense.io.decode import Decoder
from tempodense.io.edge_table import EdgeTable, Settings
from tempodense.io.files import files_at
from tempodense.io.folders import check_folder, storage_errors
from tempodense.io.frame import frame_with_faults
from tempodense.io.ingest import TableWriter, absent_from, table_in
from tempodense.io.lock import locked
from tempodense.io.read import damaged_files_named, needed_jars, paths_in
from tempodense.io.snapshots import check_count
from tempodense.options.input import InputOptions
from tempodense.problems.command import Source
from tempodense.problems.ingest.command import Ingested, IngestOptions
from tempodense.problems.runner import edges_in
from tempodense.spark.frames import to_arrow
from tempodense.spark.jars import require_jar
from tempodense.spark.load import check_census
from tempodense.spark.packing import SHOWN_FAULTS, Census
from tempodense.spark.session import describing_jobs, get_session
from tempodense.spark.table import TemporalEdges
from tempodense.spark.workspace import Workspace

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def run(source: Source, options: IngestOptions) -> Ingested:
    path = options.output
    assert path is not None
    jars = needed_jars(source) | needed_jars(path)
    spark = get_session(options.master, jars | {"delta"} if options.format == "delta" else jars)
    with describing_jobs(spark, "ingest"), Workspace(spark) as workspace, storage_errors(path):
        check_folder(
            spark, path, source.sources if isinstance(source, TemporalEdges) else paths_in(source)
        )
        earlier = _earlier(spark, path, options)
        edges, settings = _read(spark, source, options, earlier if options.append else None)
        progress.tell(edges.description)
        progress.step("Reading the input")
        assert isinstance(edges.decode, Decoder)
        decoded = workspace.cache(frame_with_faults(edges.rows, edges.decode))
        with damaged_files_named():
            labels, census = _census(decoded)
        check_census(census, edges)
        columns = [decoded[name].cast(kind) for name, kind in settings.columns().items()]
        rows = decoded.where("fault is null").select(*columns).distinct()
        added = _write(workspace, path, rows, labels, settings, options)
        return Ingested(path, census.rows, census.faults, added)


def _earlier(spark: SparkSession, path: str, options: IngestOptions) -> EdgeTable | None:
    """The table that is there already, if the options allow for one."""
    if options.format == "delta":
        require_jar(spark, "delta", "--format delta")
    table = table_in(spark, files_at(spark, path), path)
    if table is not None and not (options.append or options.overwrite):
        raise StorageError(
            f"{path} holds an edge table. Pass --append to add to it, or --overwrite to replace it."
        )
    if table is not None and options.format not in (None, table.format):
        raise StorageError(
            f"{path} is a {table.format} table. Leave out --format, or choose another folder."
        )
    return table


def _read(
    spark: SparkSession, source: Source, options: IngestOptions, extended: EdgeTable | None
) -> tuple[TemporalEdges, Settings]:
    """The edges, and the settings of the table that they go into."""
    reading = options.only(InputOptions)
    if extended is None:
        edges = edges_in(spark, source, reading)
        return edges, Settings.of(edges)
    if not isinstance(source, TemporalEdges):
        reading = extended.settings.applied(reading)
        if extended.settings.time in ("steps", "fractional steps") and not reading.time_format:
            reading = replace(reading, time_unit=reading.time_unit or "step")
    edges = edges_in(spark, source, reading)
    _check_fit(extended, Settings.of(edges))
    return edges, extended.settings


def _check_fit(table: EdgeTable, new: Settings) -> None:
    kept = table.settings
    if (kept.time, new.time) == ("fractional steps", "steps"):
        new = replace(new, time=kept.time)
    if kept.windows() == new.windows():
        new = replace(new, window=kept.window)
    for key, value in kept.document().items():
        if (other := new.document()[key]) != value:
            raise StorageError(
                f"{table.path} was written with {key} = {value}, and these rows would have "
                f"{key} = {other}. Append rows of the same kind, with the table's own settings, "
                "or ingest everything anew with --overwrite."
            )


def _census(decoded: DataFrame) -> tuple[set[str], Census]:
    """The snapshots of the good rows, and the counts of all rows and of the unreadable ones."""
    from pyspark.sql import functions as F

    label = F.when(decoded["fault"].isNull(), decoded["snapshot"]).alias("label")
    totals = (F.count("*").alias("rows"), F.count("fault").alias("faults"))
    counts = to_arrow(decoded.groupBy(label).agg(*totals)).to_pydict()
    check_count(len(counts["label"]), "Give a longer --window, or another --snapshot")
    census = Census(rows=sum(counts["rows"]), faults=sum(counts["faults"]))
    if census.faults:
        faults = decoded.select("fault").where("fault is not null").orderBy("fault")
        examples = to_arrow(faults.limit(SHOWN_FAULTS))[0].to_pylist()
        census = census._replace(examples=tuple(examples))
    return set(counts["label"]) - {None}, census


def _write(
    workspace: Workspace,
    path: str,
    rows: DataFrame,
    labels: set[str],
    settings: Settings,
    options: IngestOptions,
) -> int:
    store = files_at(workspace.spark, path)
    with locked(store, path) as confirm:
        earlier = _earlier(workspace.spark, path, options)  # afresh, now that no one else writes
        writer = TableWriter(store, path, settings, confirm)
        writer.tidy(earlier.runs if earlier else ())
        append = earlier is not None and options.append
        if earlier is not None and append:
            _check_fit(earlier, settings)
            progress.step("Comparing with the table")
            rows = absent_from(earlier, rows, labels)
        added = workspace.cache(rows).count()
        progress.step("Writing the table")
        if added and (earlier.format if earlier else options.format) == "delta":
            writer.write_delta(rows, append)
        elif added:
            writer.write_parquet(rows, earlier, append)
        return added
