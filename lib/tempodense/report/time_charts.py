"""Charts over time: intervals on the activity timeline, and a tracked group's course."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tempodense.report.summarising import (
    Json,
    Labels,
    by_degree,
    evenly,
    moved,
    period,
    pooling_note,
    pools,
    readable,
    rounded,
    some_names,
    value_of,
)
from tempodense.results.result import Group, Moment, Result
from tempodense.results.wording import counted, number

MOST_INTERVALS = 500
MOST_POINTS = 400
STRAY = 0.01  # of the interactions, at each end of the timeline


def timeline_chart(result: Result, labels: Labels) -> Json:
    spans = [(group, span) for group in result.groups for span in group.intervals or ()]
    shown = [spans[index] for index in evenly(len(spans), MOST_INTERVALS)]
    described = {group.group: group for group, _ in shown}
    tips = {number: _members_tip(group, labels) for number, group in described.items()}
    activity = result.details.get("activity", [])
    busy = _busy_period([row["interactions"] for row in activity])
    notes = ["Dashed bands mark the intervals."]
    if len(shown) < len(spans):
        notes.append(f"These are {len(shown)} of {len(spans):,}, evenly spaced.")
    if busy:
        notes.append("The view opens on the busy period; the slider widens it.")
    return {
        "kind": "timeline",
        "title": "When the groups were dense" if len(tips) > 1 else "When the group was dense",
        "note": " ".join(notes),
        "busy": busy,
        "activity": [
            [row["start"], row["interactions"], f"From {readable(row['start'])}"]
            for row in activity
        ],
        "intervals": [
            {
                "group": group.group,
                "ends": [first, last],
                "density": rounded(group.density),
                "tip": [f"Group {group.group}", readable(f"{first} to {last}"), *tips[group.group]],
            }
            for group, (first, last) in shown
        ],
    }


def _busy_period(interactions: Sequence[int]) -> list[int] | None:
    """The slices that hold all but stray interactions, if they are under half the timeline."""
    total = np.cumsum([0, *interactions])
    first, last = np.searchsorted(total[1:], total[-1] * np.array([STRAY, 1 - STRAY])).tolist()
    if 2 * (last - first + 1) >= len(interactions):
        return None
    return [max(first - 1, 0), min(last + 1, len(interactions) - 1)]


def _members_tip(group: Group, labels: Labels) -> list[str]:
    leading = [group.nodes[member] for member in by_degree(group)[:5]]
    return [
        f"{counted(group.size, 'node')}, {number(group.density)} edges per node",
        some_names(leading, labels, group.size),
    ]


def track_chart(result: Result, labels: Labels) -> Json:
    runs = pools(len(result.groups), MOST_POINTS)
    parts = [result.groups[run] for run in runs]
    shown = [max(groups, key=value_of) for groups in parts]
    unit = f"{result.parameters.get('density', 'edges')} per node"
    return {
        "kind": "track",
        "title": "Density and its bound over time",
        "note": pooling_note(runs, "checkpoints", "a point is their densest, and a bar their sum"),
        "unit": unit,
        "x": [_checkpoint(group) for group in shown],
        "values": [rounded(value_of(group)) for group in shown],
        "bounds": [rounded(group.details["upper_bound"]) for group in shown],
        "joined": [_moves(groups, "joined") for groups in parts],
        "left": [_moves(groups, "left") for groups in parts],
        "groups": [group.group for group in shown],
        "tips": [
            _checkpoint_tip(group, groups, unit, labels)
            for group, groups in zip(shown, parts, strict=True)
        ],
    }


def _checkpoint(group: Group) -> Moment:
    assert group.intervals
    return group.intervals[-1][1]


def _moves(groups: Sequence[Group], way: str) -> int:
    return sum(moved(group, way) for group in groups)


def _checkpoint_tip(group: Group, run: Sequence[Group], unit: str, labels: Labels) -> list[str]:
    tip = [
        period(group),
        f"{number(value_of(group))} {unit}; none above {number(group.details['upper_bound'])}",
        counted(group.size, "node"),
    ]
    for key in ("joined", "left"):
        if count := _moves(run, key):
            nodes = [node for each in run for node in each.details.get(key, ())[:3]]
            tip.append(f"{key.capitalize()}: {some_names(nodes, labels, count, most=3)}")
    return tip
