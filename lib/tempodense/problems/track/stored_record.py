"""A `Record` as a state stores it. The keys of its values and arrays must not change."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from tempodense.algorithms.bounded import Bounded
from tempodense.graph.edges import NEVER, Edges
from tempodense.incremental.protocol import Arrays, InputKind, Ledger
from tempodense.problems.track.moving_graph import Carried, Checkpoint
from tempodense.problems.track.record import Past, Record, Rules

EARLIER_RELEASE = "an earlier release began this state"
_PLAIN = ("method", "model", "notes", "whole", "was_cut_short", "fixed_until", "retired_events")


def stored(record: Record) -> tuple[dict[str, Any], Arrays]:
    past = record.past and record.past._asdict() | {"recent": [*map(str, record.past.recent)]}
    values = {name: getattr(record, name) for name in _PLAIN}
    values["checkpoints"] = [_summary(checkpoint) for checkpoint in record.checkpoints]
    values |= {"past": past, "anchored": record.anchor_after, "foreseen": record.foreseen_until}
    return values, _arrays(record)


def restored(
    ledger: Ledger, values: dict[str, Any], arrays: Arrays, rules: Rules, kind: InputKind
) -> Record:
    """Return the record that `stored` describes. Earlier formats lack some of the values."""
    checkpoints, past = _checkpoints(values["checkpoints"], arrays), values.get("past")
    record = Record(
        **vars(ledger) | {name: values[name] for name in _PLAIN if name in values},
        checkpoints=checkpoints,
        carried=_carried(arrays, checkpoints[-1], ledger),
        carried_after=len(checkpoints) - 1 if "settled.order" in arrays else len(checkpoints),
        anchor=_carried(_under(arrays, "anchor"), checkpoints[-1], ledger) if past else Carried(),
        anchor_after=values.get("anchored", 0),
        foreseen_until=values.get("foreseen", ledger.last),
        past=Past(**past | {"recent": tuple(map(Fraction, past["recent"]))}) if past else None,
    )
    return record if "anchored" in values else _upgraded(record, rules, kind)


def _upgraded(record: Record, rules: Rules, kind: InputKind) -> Record:
    """Convert a `record` that was stored in format 1 or 2 to the present format.

    It drops the checkpoints of windows that a clock change skipped, and keeps the fixed-length
    horizon of the old rows. With a horizon, those formats broke ties differently, so the carried
    graph may be dropped: the next run with a new row then recomputes all checkpoints from the log.
    """
    windows, reason = rules.checkpoints(record)[0], record.unlike_one_run or EARLIER_RELEASE
    if skipped := len(record.checkpoints) - len(windows):
        checkpoints = [record.checkpoints[position] for position in windows - windows[0]]
        passed = record.carried_after - skipped
        record = replace(
            record, checkpoints=checkpoints, carried_after=passed, unlike_one_run=reason
        )
    if (horizon := rules.horizon) is None:
        return record
    if not (kind.has_spells or kind.is_change_log):
        per_window = record.per_window._replace(first_end=record.per_window.first)
        record = replace(record, per_window=per_window)
    starts_again = not record.past and not (record.unlike_one_run and horizon.is_fixed)
    return replace(
        record,
        fixed_until=None if horizon.is_fixed else record.last,
        carried=None if starts_again else record.carried,
        unlike_one_run=reason,
    )


def _summary(checkpoint: Checkpoint) -> dict[str, Any]:
    return {
        "size": len(checkpoint.members),
        "value": str(checkpoint.group.value),
        "upper_bound": str(checkpoint.group.upper_bound),
        "rested": checkpoint.rested,
        "pairs": None if checkpoint.pairs is None else checkpoint.edges,
    }


def _arrays(record: Record) -> Arrays:
    every, measures = record.checkpoints, ["members", "degrees", "roots"]
    if record.weighing is not None:
        measures.append("weighted_degrees")
    groups = {name: np.concatenate([getattr(each, name) for each in every]) for name in measures}
    pairs = Edges.concat([each.pairs for each in every if each.pairs is not None])
    arrays = _prefixed("groups", groups) | _prefixed("pairs", _columns(pairs))
    arrays |= _carried_arrays(record.carried)
    return arrays | _prefixed("anchor", _carried_arrays(record.anchor if record.past else None))


def _carried_arrays(carried: Carried | None) -> Arrays:
    if carried is None:
        return {}
    edges, counting = carried.edges, carried.counting
    graph: Arrays = {"start": edges.time, "members": carried.members, "order": carried.order}
    arrays = _prefixed("settled", _columns(edges) | graph) | _prefixed("memory", carried.memory)
    if counting.size:
        arrays |= _prefixed("counting", _columns(counting) | {"start": counting.time})
    return arrays


def _prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}.{name}": values for name, values in arrays.items()}


def _under(arrays: Arrays, prefix: str) -> Arrays:
    """Return the arrays whose names start with `prefix` and a dot, under the rest of the name."""
    named = ((name.partition("."), values) for name, values in arrays.items())
    return {name: values for (owner, _, name), values in named if owner == prefix}


def _columns(edges: Edges) -> Arrays:
    """Return the ends of `edges`, their `weight` if they have one, and `end` if any edge ends."""
    columns: Arrays = {"src": edges.src, "dst": edges.dst}
    columns |= {"weight": edges.weight} if edges.weights else {}
    has_ends = "end" in edges.columns and (edges.end != NEVER).any()
    return columns | ({"end": edges.end} if has_ends else {})


def _edges(stored: Arrays, weight_column: str = "max_weight") -> Edges:
    columns = {weight_column: stored["weight"]} if "weight" in stored else {}
    edges = Edges(stored["src"], stored["dst"], **columns)
    if "start" not in stored:
        return edges
    return edges.with_columns(time=stored["start"], end=stored.get("end", NEVER))


def _checkpoints(summaries: list[dict[str, Any]], arrays: Arrays) -> list[Checkpoint]:
    def cut(prefix: str, key: str) -> Iterator[Arrays]:
        joined, stops = _under(arrays, prefix), np.cumsum([each[key] or 0 for each in summaries])
        for start, stop in itertools.pairwise([0, *stops.tolist()]):
            yield {name: values[start:stop] for name, values in joined.items()}

    return [
        Checkpoint(
            Bounded(group["members"], Fraction(summary["value"]), Fraction(summary["upper_bound"])),
            group["degrees"],
            group["roots"],
            group.get("weighted_degrees"),
            summary["rested"],
            None if summary["pairs"] is None else _edges(pairs),
        )
        for summary, group, pairs in zip(
            summaries, cut("groups", "size"), cut("pairs", "pairs"), strict=True
        )
    ]


def _carried(arrays: Arrays, last: Checkpoint, ledger: Ledger) -> Carried | None:
    """Return the saved graph, from the arrays `settled` (or `edges` in format 1), or None."""
    if not (graph := _under(arrays, "settled") or _under(arrays, "edges")):
        return None
    order = graph.get("order", np.arange(len(ledger.names), dtype=np.int32))
    members, counting = graph.get("members", last.members), Edges.of()
    if additions := _under(arrays, "counting"):
        counting = _edges(additions, ledger.weighing.column if ledger.weighing else "max_weight")
    return Carried(_edges(graph), members, _under(arrays, "memory"), order, counting)
