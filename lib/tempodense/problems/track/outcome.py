"""A `History` as the `Result` that users see: one group a checkpoint."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.edges import Edges, mask_of, positions
from tempodense.problems.answer import Answer
from tempodense.problems.assemble import assemble, reported_bound
from tempodense.problems.describe import connected_parts
from tempodense.problems.track.command import COMMAND
from tempodense.problems.track.history import History, Rules, reach
from tempodense.problems.track.lifetimes import Lifetimes
from tempodense.problems.track.stream import NOBODY, Checkpoint
from tempodense.results.result import MOST_LISTED_MEMBERS, Group, Result
from tempodense.results.tables import EDGES
from tempodense.results.wording import counted, number
from tempodense.spark.network import Network
from tempodense.spark.store import EdgeStore

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

HINTS = {
    "edges": "No checkpoint has an edge. Check --src, --dst and --change.",
    "triangles": "No checkpoint has a triangle. Try a longer --horizon, or --density edges.",
}


def result_of(
    history: History,
    network: Network,
    events: Callable[[], EdgeStore],
    rules: Rules,
    sources: Sequence[str],
    seconds: float,
) -> Result:
    """`events()` holds what the last checkpoint depends on. It is called only if the driver does
    not have that group's edges."""
    options, checkpoints = rules.options, history.checkpoints
    value, bound = Fraction(0), Fraction(0)
    if checkpoints:
        value, bound = checkpoints[-1].value, checkpoints[-1].upper_bound
    details = {} if history.model is None else {"model": history.model}
    answer = Answer(
        history.method, value, bound, f"{options.density} per node", [], details=details
    )
    result = assemble(COMMAND, answer, network, options, sources, seconds)
    if not any(checkpoint.value for checkpoint in checkpoints):
        return dataclasses.replace(result, notes=(HINTS[options.density],))
    groups = tuple(_groups(history, rules))
    return dataclasses.replace(
        result,
        groups=groups,
        inner_edges=_inner_edges(history, events, rules),
        notes=tuple(_notes(history, rules)),
        details=result.details | {"headline": _headline(result, groups)},
    )


def _groups(history: History, rules: Rules) -> Iterator[Group]:
    windows, times = history.tally.schedule(rules.windows, rules.options.keep_empty)
    show, opening = rules.windows.clock.show, int(history.tally.first[0])
    names, before = _Names(history), NOBODY
    order, most = np.empty(0, np.int64), None
    nodes: tuple[str, ...] = ()
    if sum(len(each.members) for each in history.checkpoints) > MOST_LISTED_MEMBERS:
        most = MOST_LISTED_MEMBERS // (2 * len(history.checkpoints))
    for index, checkpoint in enumerate(history.checkpoints):
        members, time = checkpoint.members, int(times[index])
        start = reach(rules, time)
        details = {
            "checkpoint": rules.windows.label(int(windows[index])),
            **_scores(checkpoint, rules),
        }
        has_changed = not np.array_equal(members, before)  # most checkpoints keep their group
        if has_changed:
            order = names.order(members)
            nodes = tuple(names.texts[members[order]].tolist())
        for way, sets in {"joined": (members, before), "left": (before, members)}.items():
            moved = names.missing(*sets) if has_changed else NOBODY
            details |= {way: names.texts[moved[:most]].tolist(), f"{way}_count": len(moved)}
        sizes, part_of = connected_parts(checkpoint.roots[order])
        yield Group(
            group=index,
            nodes=nodes,
            edges=checkpoint.edges,
            parts=tuple(sizes.tolist()),
            part_of=tuple(part_of.tolist()) if len(sizes) > 1 else (0,) * len(members),
            degrees=tuple(checkpoint.degrees[order].tolist()),
            intervals=((show(opening if start is None else max(start, opening)), show(time)),),
            details=details,
        )
        before = members


class _Names:
    """The names of all members, each made a Python string once."""

    def __init__(self, history: History) -> None:
        every = np.concatenate([checkpoint.members for checkpoint in history.checkpoints])
        nodes = np.flatnonzero(mask_of(every, len(history.names)))
        names = history.names.take(nodes)
        self.texts = np.empty(len(history.names), object)
        self.texts[nodes] = names.cast(pa.string()).to_numpy(zero_copy_only=False)
        self._rank = np.zeros(len(history.names), np.int64)
        self._rank[nodes[pc.sort_indices(names).to_numpy()]] = np.arange(len(nodes))

    def order(self, nodes: Nodes) -> Longs:
        """The positions of `nodes` in the order of their names. It is faster than an argsort."""
        return np.sort(self._rank[nodes] << 32 | np.arange(len(nodes))) & 0xFFFFFFFF

    def missing(self, nodes: Nodes, others: Nodes) -> Nodes:
        """The `nodes` that are not among `others`, in the order of their names."""
        nodes = nodes[~mask_of(others, len(self.texts))[nodes]]
        return nodes[self.order(nodes)]


def _scores(checkpoint: Checkpoint, rules: Rules) -> dict[str, Any]:
    value, bound = checkpoint.value, reported_bound(checkpoint.value, checkpoint.upper_bound)
    scores = {"value": float(value), "upper_bound": bound, "rested": checkpoint.rested}
    if rules.options.density == "triangles":
        scores["triangles"] = int(value * len(checkpoint.members))
    return scores


def _inner_edges(
    history: History, events: Callable[[], EdgeStore], rules: Rules
) -> pa.Table | Callable[[], DataFrame]:
    names, checkpoints = history.names, history.checkpoints

    def table(index: int, members: Nodes, src: Nodes, dst: Nodes) -> pa.Table:
        """The ends are positions among `members`. The lesser name comes first."""
        own = names.take(members)
        order = pc.sort_indices(own).to_numpy()
        texts, rank = own.take(order).cast(pa.string()), np.argsort(order).astype(np.int32)
        src, dst = rank[src], rank[dst]
        ends = texts.take(np.minimum(src, dst)), texts.take(np.maximum(src, dst))
        return pa.table([np.full(len(src), index, np.int32), *ends], schema=EDGES)

    if checkpoints[-1].pairs is not None:
        return pa.concat_tables(
            table(index, each.members, *each.pairs)
            for index, each in enumerate(checkpoints)
            if each.pairs is not None
        )
    index, now, horizon = len(checkpoints) - 1, history.tally.last[-1], rules.horizon
    store, members = events(), checkpoints[-1].members
    is_member = mask_of(members, len(names))

    def last_group(edges: Edges) -> pa.Table:
        src, dst, _, end = Lifetimes.of(edges.within(is_member), horizon)
        position = positions(is_member)
        return table(index, members, position[src[end > now]], position[dst[end > now]])

    return lambda: store.to_frame(last_group, EDGES)


def _notes(history: History, rules: Rules) -> Iterator[str]:
    options, checkpoints = rules.options, history.checkpoints
    yield from history.notes
    if history.model is not None and not history.model["fits"]:
        instead = "`epasto`" if options.density == "edges" else "new layers at every checkpoint"
        yield f"{history.model['verdict']} So rest-and-run fell back on {instead}."
    slack = 1 + Fraction(options.epsilon)
    loose = [each for each in checkpoints if each.upper_bound > slack * each.value]
    if loose and options.method == "auto":
        yield (
            f"At {counted(len(loose), 'checkpoint')} the bound is true but not within --epsilon, "
            "as time ran out or the dense part was too large for one process. A higher "
            "--time-limit or --driver-edges closes the gap."
        )
    listed = max(sum(each.pairs is not None for each in checkpoints), 1)
    if options.output and listed < len(checkpoints):
        yield f"The edges table covers the last {counted(listed, 'checkpoint')} only."


def _headline(result: Result, groups: Sequence[Group]) -> str:
    proof = f"No group there can score above {number(result.upper_bound)}."
    return (
        f"At the last of {counted(len(groups), 'checkpoint')}, a group of "
        f"{counted(groups[-1].size, 'node')} scores {number(result.objective)} ({result.unit}). "
        + ("This is proven optimal." if result.optimal else proof)
    )
