"""`--via`: link the nodes that share a thing."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tempodense import progress
from tempodense.engines.engine import Engine
from tempodense.errors import InputError, UsageError
from tempodense.graph import names as naming
from tempodense.graph.edges import Edges
from tempodense.graph.network import Network
from tempodense.graph.sharing import PairBatch, Sharing, ThingRows
from tempodense.graph.store import BLOCK_EDGES
from tempodense.graph.weights import Weighing
from tempodense.input.cells import excerpt
from tempodense.kernels.arrays import Longs, Mask, Nodes, mask_of, members_of
from tempodense.options.input import InputOptions
from tempodense.options.job import Axis
from tempodense.results.wording import counted

MAX_PAIRS = 1_000_000_000
LISTED_THINGS = 10


class Thing(NamedTuple):
    """A shared thing's `number`, with how many pairs it makes and how many nodes share it."""

    pairs: int
    sharers: int
    number: int

    def report(self, names: pa.Array) -> dict[str, Any]:
        name = str(names[self.number].as_py())
        return {"thing": name, "sharers": self.sharers, "pairs": self.pairs}


class PairCount(NamedTuple):
    """What --via will make of some blocks of rows, counted before any pair is made.

    `top` are the most shared things that are kept, and `top_left_out` those over --max-sharers.
    """

    pairs: int
    top: list[Thing]
    left_out: Nodes
    top_left_out: list[Thing]
    linked: Mask  # the nodes that are in a pair
    snapshots: Longs  # those that have a pair
    span: tuple[int, ...]

    def merge(self, other: PairCount) -> PairCount:
        times = self.span + other.span
        return PairCount(
            self.pairs + other.pairs,
            top_of(self.top, other.top),
            np.concatenate([self.left_out, other.left_out]),
            top_of(self.top_left_out, other.top_left_out),
            self.linked | other.linked,
            np.union1d(self.snapshots, other.snapshots),
            (min(times), max(times)) if times else (),
        )

    def summary(self, names: pa.Array) -> dict[str, Any]:
        """Return the entry `input.shared` of result.json."""
        return {
            "pairs": self.pairs,
            "most_shared": [thing.report(names) for thing in self.top],
            "left_out": len(self.left_out),
            "most_shared_left_out": [thing.report(names) for thing in self.top_left_out],
        }


def linked(
    engine: Engine, rows: Network, options: InputOptions, axis: Axis, keeps_text: bool
) -> Network:
    """Return the network that links the nodes which share a thing in `rows`.

    The pairs are counted first, so that too many are refused before any is made.
    """
    names = naming.held_here(rows.names)
    if options.within is None:
        within = None
    elif rows.clock is not None:
        within = rows.clock.length(options.within, "--within")
    else:
        raise UsageError(
            "--within needs the time of each row, and the input has no time column. "
            "Name it with --time COL, or leave out --within."
        )
    progress.step("Counting the pairs that share a thing")
    with rows.edges as loaded, loaded.regroup(lambda e: e.dst.astype(np.int64)) as by_thing:
        count = by_thing.fold(
            lambda e: _count(ThingRows.of(e, within), len(names), options.max_sharers),
            PairCount.merge,
        )
        if count.pairs > MAX_PAIRS:
            raise InputError(_too_many(count, names, options, rows.clock is not None))
        nodes, number = _nodes_among(names, count.linked, keeps_text)
        is_linked, is_kept = count.linked, ~mask_of(count.left_out, len(names))

        def of_nodes(edges: Edges) -> Edges:
            kept = edges.take(is_linked[edges.src] & is_kept[edges.dst])
            return Edges(number[kept.src], kept.dst, **kept.columns)

        shared = by_thing.rewrite(of_nodes, distinct=True)

    keeps_all = options.keep_empty or axis != "snapshots"
    snapshots = np.arange(len(rows.snapshots)) if keeps_all else count.snapshots
    weighing = Weighing(options.combines) if options.combines else None

    def pairs_of(batch: PairBatch) -> Edges:
        held, columns = batch.rows, dict[str, Any]()
        if axis == "snapshots":
            columns["snapshot"] = np.searchsorted(snapshots, held.snapshot)
        elif axis != "none":
            columns["time"] = held.time
        columns |= {"change": False} if axis == "changes" else {}
        columns |= {"thing": held.dst} if (options.min_shared or 1) > 1 else {}
        columns |= {weighing.column: 1} if weighing else {}
        return batch._replace(rows=held.flattened().with_columns(**columns)).pairs()

    def plan(edges: Edges) -> Iterable[PairBatch]:
        return ThingRows.of(edges, within).pair_batches(BLOCK_EDGES // 2)

    progress.step(f"Making {count.pairs:,} pairs")
    return dataclasses.replace(
        rows,
        edges=engine.expand(shared, plan, pairs_of, len(nodes), count.pairs),
        names=nodes,
        snapshots=[rows.snapshots[each] for each in snapshots.tolist()],
        span=count.span if axis in ("time", "changes") else (),
        weighing=weighing,
        sharing=Sharing(shared, names, within, rows.snapshots),
        summary={"shared": count.summary(names)},
    )


def _count(thing_rows: ThingRows, nodes: int, max_sharers: int | None) -> PairCount:
    rows = thing_rows.rows
    things, pairs, sharers = thing_rows.by_thing(thing_rows.pair_counts, np.ones(rows.size, bool))
    is_out = sharers > (max_sharers or nodes)
    is_kept = ~np.isin(rows.dst, things[is_out])
    later = rows.take(is_kept & (thing_rows.pair_counts > 0))
    has_times = later.size and "time" in later.columns
    return PairCount(
        int(pairs[~is_out].sum()),
        top_things(things, np.where(is_out, 0, pairs), sharers),
        things[is_out],
        top_things(things, np.where(is_out, pairs, 0), sharers),
        mask_of(rows.src[thing_rows.in_pairs(is_kept)], nodes),
        np.unique(later.columns.get("snapshot", np.empty(0, np.int64))),
        (int(later.time.min()), int(later.time.max())) if has_times else (),
    )


def top_things(things: Nodes, pairs: Longs, sharers: Longs) -> list[Thing]:
    first = np.lexsort((things, -sharers, -pairs))[:LISTED_THINGS]
    return [Thing(int(pairs[i]), int(sharers[i]), int(things[i])) for i in first if pairs[i]]


def top_of(one: list[Thing], other: list[Thing]) -> list[Thing]:
    return sorted(one + other, key=lambda x: (-x.pairs, -x.sharers, x.number))[:LISTED_THINGS]


def _nodes_among(names: pa.Array, is_linked: Mask, keeps_text: bool) -> tuple[pa.Array, Nodes]:
    """Return the sorted names of the linked nodes, and the new number of each old one."""
    found = names.take(members_of(is_linked))
    found = found if keeps_text else naming.as_integers_if_exact(found)
    nodes, number = naming.ordered(found), np.zeros(len(names), np.int32)
    if len(nodes):
        number[is_linked] = naming.Locator(nodes)([found])
    return nodes, number


def named_things(things: Sequence[dict[str, Any]]) -> str:
    shown = (f"{excerpt(x['thing'], 60)!r} ({counted(x['sharers'], 'node')})" for x in things)
    return ", ".join(shown) or "none that makes a pair"


def _too_many(count: PairCount, names: pa.Array, options: InputOptions, has_times: bool) -> str:
    within = "a shorter --within" if options.within else "--within LENGTH"
    closer = f", or {within} to link only rows that are close in time" if has_times else ""
    popular = named_things([x.report(names) for x in count.top[:5]])
    return (
        f"--via would make {count.pairs:,} pairs, and the limit is {MAX_PAIRS:,}. The most shared "
        f"things are {popular}. Give --max-sharers N to leave out the things that more than N "
        f"nodes share{closer}."
    )
