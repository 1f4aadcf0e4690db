"""Charts over snapshots: one group's density in each, or a group for each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from tempodense.report.summarising import (
    Json,
    Labels,
    evenly,
    name_of,
    period,
    pooling_note,
    pools,
    readable,
    rounded,
    span_of,
    value_of,
)
from tempodense.results.result import Group, Result
from tempodense.results.wording import counted, number

MOST_BARS = 250
MOST_COLUMNS = 100
MOST_ROWS = 30
MOST_COMPARED = 50


def profile_chart(result: Result, group: Group) -> Json:
    """The density of `group` in each snapshot, with those that it was chosen for marked."""
    profile, chosen = group.details["profile"], set(group.snapshots or ())
    runs = pools(len(profile), MOST_BARS)
    parts = [profile[run] for run in runs]
    marks = [sum(row["snapshot"] in chosen for row in rows) for rows in parts]
    choosing = len(chosen) < len(profile)
    count = len(result.groups)
    whose = f"Of {count:,} groups, group {group.group}" if count > 1 else "The group"
    by_least = str(result.parameters.get("objective", "")).endswith("m")
    return {
        "kind": "bars",
        "title": f"{whose}'s density in each snapshot",
        "note": pooling_note(runs, "snapshots", "a bar is their mean"),
        "unit": "average degree",
        "x": [readable(rows[0]["snapshot"]) for rows in parts],
        "values": [rounded(fmean(2 * row["density"] for row in rows)) for rows in parts],
        "chosen": [mark > 0 for mark in marks] if choosing else None,
        "least": [min(row["min_degree"] for row in rows) for rows in parts] if by_least else None,
        "tips": [
            _profile_tip(rows, mark if choosing else None)
            for rows, mark in zip(parts, marks, strict=True)
        ],
    }


def _profile_tip(rows: Sequence[Json], chosen: int | None) -> list[str]:
    tip = [
        span_of([readable(row["snapshot"]) for row in rows]),
        f"Average degree {_spread([2 * row['density'] for row in rows])}",
        f"{_spread([row['density'] for row in rows])} edges per node",
        f"{_spread([row['edges'] for row in rows])} edges",
        f"Least degree {min(row['min_degree'] for row in rows):,}",
    ]
    if chosen is not None:
        alone = "Chosen" if chosen else "Not chosen"
        tip.append(alone if len(rows) == 1 else f"{chosen:,} of {len(rows):,} chosen")
    return tip


def _spread(values: Sequence[float]) -> str:
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def density_chart(result: Result) -> Json:
    runs = pools(len(result.groups), MOST_BARS)
    parts = [result.groups[run] for run in runs]
    unit = f"{result.parameters.get('density', 'edges')} per node"
    return {
        "kind": "bars",
        "title": "The density of each snapshot's group",
        "note": pooling_note(runs, "snapshots", "a bar is their mean"),
        "unit": unit,
        "x": [period(groups[0]) for groups in parts],
        "values": [rounded(fmean(map(value_of, groups))) for groups in parts],
        "groups": [groups[0].group for groups in parts],
        "tips": [
            [
                _during(groups),
                f"{_spread([value_of(group) for group in groups])} {unit}",
                f"{_spread([group.size for group in groups])} nodes",
            ]
            for groups in parts
        ],
    }


def _during(groups: Sequence[Group]) -> str:
    return span_of([period(group) for group in (groups[:: max(len(groups) - 1, 1)])])


def presence_chart(result: Result, labels: Labels) -> Json:
    """Rows are the most frequent members, in the order of when they were mostly present."""
    groups = result.groups
    frequency = Counter(node for group in groups for node in group.nodes)
    nodes = [node for node, _ in frequency.most_common(MOST_ROWS)]
    present = np.array([[node in members for node in nodes] for members in _sets(groups)]).T
    order = np.argsort(present @ np.arange(len(groups)) / present.sum(axis=1), kind="stable")
    runs = pools(len(groups), MOST_COLUMNS)
    notes = [pooling_note(runs, "snapshots", "a darker cell means present in more of them")]
    if len(nodes) < len(frequency):
        notes.insert(0, f"These are the {len(nodes)} most frequent of {len(frequency):,} members.")
    return {
        "kind": "matrix",
        "title": "Who is in the group when",
        "note": " ".join(notes).strip(),
        "rows": [name_of(nodes[row], labels) for row in order],
        "columns": [period(groups[run.start]) for run in runs],
        "spans": [_during(groups[run]) for run in runs],
        "cells": [[round(float(present[row, run].mean()), 3) for run in runs] for row in order],
        "groups": [groups[run.start].group for run in runs],
        "measure": "presence",
    }


def overlap_chart(result: Result) -> Json:
    groups = [result.groups[index] for index in evenly(len(result.groups), MOST_COMPARED)]
    sets, names = list(_sets(groups)), [period(group) for group in groups]
    note = "Members in both groups, as a share of those in either (the Jaccard index)."
    if len(groups) < len(result.groups):
        note += (
            f" These are {len(groups)} of {counted(len(result.groups), 'snapshot')}, evenly spaced."
        )
    shared = np.zeros((len(sets), len(sets)))
    for row, column in zip(*np.tril_indices(len(sets)), strict=True):
        shared[row, column] = shared[column, row] = len(sets[row] & sets[column])
    either = np.add.outer(shared.diagonal(), shared.diagonal()) - shared
    return {
        "kind": "matrix",
        "title": "Overlap between snapshots",
        "note": note,
        "rows": names,
        "columns": names,
        "spans": names,
        "cells": (shared / np.maximum(either, 1)).round(3).tolist(),
        "groups": [group.group for group in groups],
        "measure": "overlap",
    }


def _sets(groups: Sequence[Group]) -> Iterator[set[str]]:
    return (set(group.nodes) for group in groups)
