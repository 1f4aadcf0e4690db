"""Turn the edge table into a `Network`: read it once, check it, and number its nodes."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from tempodense import progress
from tempodense.errors import InputError, UsageError
from tempodense.kernels.edges import Edges
from tempodense.spark import names as naming
from tempodense.spark.blocks import BLOCK, SUMMARY, SparkStore
from tempodense.spark.frames import to_arrow
from tempodense.spark.network import Network
from tempodense.spark.packing import Axis, Census, NamedBlock, pack_rows
from tempodense.spark.store import EdgeStore, Limits, LocalStore
from tempodense.spark.table import TemporalEdges
from tempodense.spark.workspace import TAGGED, Workspace, pack, unpack

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

MOST_NODES = 100_000_000  # the driver and each task hold a few numbers for every node


def load(workspace: Workspace, table: TemporalEdges, axis: Axis, limits: Limits) -> Network:
    """Input under `limits.driver` ends up on the driver, and anything larger cached on Spark."""
    _check_axis(table, axis)
    progress.step("Reading the input")
    cached = None
    if table.most_rows is not None and table.most_rows <= limits.driver:
        rows = to_arrow(table.rows) if table.held is None else table.held
        packed = list(pack_rows(rows.to_batches(), table.decode, axis))
        blocks: Iterable[NamedBlock] = [block for block, _ in packed]
        census = functools.reduce(Census.merge, (part for _, part in packed), Census())
    else:
        cached, census = _pack_on_spark(workspace, table, axis)
    check_census(census, table)

    progress.step("Numbering the nodes")
    names = naming.ordered(census.names)
    labels, snapshot_of = _arrange(table, census) if axis == "snapshots" else ([], None)
    number = functools.partial(NamedBlock.numbered, names=names, snapshot_of=snapshot_of)
    if cached is None:
        store = _on_driver(len(names), map(number, blocks), limits)
    else:
        store = _from_cache(workspace, cached, census, number, limits)
    network = Network(store, names, labels, table.clock, census.span, table.is_change_log)
    if table.min_edges > 0:
        network = _without_small_snapshots(network, table.min_edges)
    return dataclasses.replace(network, summary=_summary(network, census, table, axis))


def _check_axis(table: TemporalEdges, axis: Axis) -> None:
    if axis == "snapshots" and table.snapshots is None:
        first = "--window 1d (or 1h, 1w, 1mo…) to cut its times" if table.clock else "--time COL"
        raise UsageError(
            f"This job needs snapshots, and the input defines none. Give {first}, "
            "--snapshot COL if a column names them, or --snapshot-per-file."
        )
    if axis in ("time", "changes") and table.clock is None:
        raise UsageError(
            "This job needs the time of each interaction, and the input has no time column. "
            "Name it with --time COL; for a static graph, use `densest`."
        )
    if table.is_change_log and axis != "changes":
        raise InputError(
            "The input is a log of additions and removals, which only `track` and `wedge-fit` "
            "read. For this job, pass the additions alone."
        )
    if table.min_edges > 0 and axis != "snapshots":
        raise UsageError("--min-edges skips snapshots, and this run uses none. Leave it out.")


def _pack_on_spark(
    workspace: Workspace, table: TemporalEdges, axis: Axis
) -> tuple[DataFrame, Census]:
    decode = table.decode

    def run(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        census = Census(parts=1)
        for block, part in pack_rows(batches, decode, axis):
            census = census.merge(part)
            yield pack(BLOCK, block)
        yield pack(SUMMARY, census)

    cached = workspace.cache(table.rows.mapInArrow(run, TAGGED))
    # The number of partitions is not known yet. It is seldom far above a few for each core.
    merged = workspace.merged(cached.where(f"tag = {SUMMARY}"), 4 * workspace.cores, Census.merge)
    return cached, merged[0] if merged else Census()


def check_census(census: Census, table: TemporalEdges) -> None:
    if census.faults and not table.skip_bad_rows:
        others = f" So it is with {census.faults - 1:,} more." if census.faults > 1 else ""
        raise InputError(
            f"A row cannot be read: {census.examples[0].rstrip('.')}.{others} "
            "Mend the input, or pass --bad-rows skip."
        )
    if census.faults:
        shown = "".join(f"\n  {example}" for example in census.examples)
        progress.tell(f"Skipped {census.faults:,} of {census.rows:,} rows as unreadable:{shown}")
    if census.faults == census.rows:
        raise InputError(
            "The input has no readable row. Check the path, and --from and --to if you gave them."
        )
    if len(census.names) > MOST_NODES:
        raise InputError(
            f"The input has {len(census.names):,} nodes, and the limit is {MOST_NODES:,}. "
            "Narrow it with --from and --to, or check --src and --dst."
        )


def _arrange(table: TemporalEdges, census: Census) -> tuple[list[str], dict[int | str, int]]:
    assert table.snapshots is not None
    arranged = table.snapshots.arrange(census.keys.to_pylist())
    return [label for _, label in arranged], {key: i for i, (key, _) in enumerate(arranged)}


def _on_driver(nodes: int, blocks: Iterable[Edges], limits: Limits) -> EdgeStore:
    return LocalStore(nodes, [Edges.concat(list(blocks)).distinct()], limits, distinct=True)


def _from_cache(
    workspace: Workspace,
    cached: DataFrame,
    census: Census,
    number: Callable[[NamedBlock], Edges],
    limits: Limits,
) -> EdgeStore:
    rows, nodes = cached.where(f"tag = {BLOCK}"), len(census.names)
    try:
        if census.rows - census.self_loops - census.faults <= limits.driver:
            return _on_driver(nodes, map(number, unpack(to_arrow(rows).to_batches())), limits)
        return SparkStore(
            workspace,
            rows,
            lambda blocks: map(number, blocks),
            nodes=nodes,
            partitions=census.parts,
            limits=limits,
            distinct=False,
        )
    finally:
        workspace.release(cached)


def _without_small_snapshots(network: Network, min_edges: int) -> Network:
    progress.step("Counting the pairs of each snapshot")
    count, distinct = len(network.snapshots), network.edges.deduplicated()
    kept = distinct.total(lambda edges: np.bincount(edges.layer, minlength=count)) >= min_edges
    position = np.cumsum(kept) - 1

    def renumber(edges: Edges) -> Edges:
        src, dst, layer = edges.take(kept[edges.layer])
        return Edges(src, dst, position[layer])

    store = distinct.rewrite(renumber, distinct=True)
    distinct.release()
    network.edges.release()
    labels = [label for label, keep in zip(network.snapshots, kept, strict=True) if keep]
    return dataclasses.replace(network, edges=store, snapshots=labels)


def _summary(network: Network, census: Census, table: TemporalEdges, axis: Axis) -> dict[str, Any]:
    return {
        "rows": census.rows,
        "self_loops": census.self_loops,
        "skipped": census.faults,
        "nodes": network.nodes,
        "snapshots": len(network.snapshots) if axis == "snapshots" else None,
        "description": table.description,
        **({"skipped_examples": list(census.examples)} if census.faults else {}),
    }
