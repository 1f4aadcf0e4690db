"""The few lines that a finished job leaves on the terminal."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rich.console import Console

from tempodense.report.text import by_degree
from tempodense.results.lineages import lineages, steadiest
from tempodense.results.result import Group, Result
from tempodense.results.sides import sided_labels, split
from tempodense.results.wording import (
    LISTED_SNAPSHOTS,
    bound_number,
    clipped,
    counted,
    extent,
    number,
    per_node,
    printable,
    shortened,
    verdict,
    when,
)

SHOWN_GROUPS = 8
SHOWN_ALERTS = 5
SHOWN_NODES = 40  # of a single group; a fifth of that where there are several
SHOWN_THINGS = 5  # of a single group; one where there are several
_COUNTS = {
    "rows": "row",
    "self_loops": "dropped self-loop",
    "skipped": "skipped row",
    "nodes": "node",
    "snapshots": "snapshot",
}


def print_summary(console: Console, result: Result, labels: Mapping[str, str]) -> None:
    if labels := sided_labels(labels, result.input):
        groups = (replace(g, nodes=tuple(labels.get(n, n) for n in g.nodes)) for g in result.groups)
        result = replace(result, groups=tuple(groups))
    console.print(printable(verdict(result)), style="bold")
    wrapper = textwrap.TextWrapper(console.width, subsequent_indent="    ")
    wrapper.break_long_words = wrapper.break_on_hyphens = False  # so that no name is broken
    for line in map(printable, _lines(result)):
        console.print(wrapper.fill(line) if console.is_terminal else line)
    console.print(_effort(result), style="dim")


def _lines(result: Result) -> Iterator[str]:
    groups, layout = result.groups, result.layout
    if layout.lineages and groups:
        yield from _lineage_lines(groups)
    elif layout.ranked:
        for group in groups[:SHOWN_GROUPS]:
            yield from _group_lines(_busiest_first(group), len(groups) > 1, _ranked_head(group))
        yield from _rest(len(groups))
    else:
        yield from _first_and_last(groups)
    if curve := result.details.get("curve"):
        yield "  By k: " + ", ".join(map(_point, curve))
    if "alerts" in result.details:
        yield from _alerts(result.details["alerts"], result.details["new_alerts"])
    told = result.input.get("warnings", ())  # already shown while the input was read
    yield from (note for note in result.notes if note not in told)


def _rest(count: int) -> Iterator[str]:
    if count > SHOWN_GROUPS:
        yield f"  … {count - SHOWN_GROUPS:,} more; --output DIR or --json gives them all"


def _first_and_last(groups: Sequence[Group]) -> Iterator[str]:
    half = SHOWN_GROUPS // 2
    for group in groups[:half]:
        yield from _group_lines(group, len(groups) > 1, _head(group))
    yield from _rest(len(groups))
    for group in groups[half:][-half:]:
        yield from _group_lines(group, True, _head(group))
    if len(groups) == 1:
        yield from _more_on(groups[0])


def _lineage_lines(groups: Sequence[Group]) -> Iterator[str]:
    every = lineages(groups)
    yield "The longest lineages, each with its steadiest members:"
    for own in every[:SHOWN_GROUPS]:
        labels = [label for group in own for label in group.snapshots or ()]
        period = f"snapshot {labels[0]}"
        if len(labels) > 1:
            period = f"{len(labels):,} snapshots from {labels[0]} to {labels[-1]}"
        low, high = (pick(group.size for group in own) for pick in (min, max))
        sizes = f"{low:,} to {high:,} nodes" if low < high else counted(low, "node")
        members = _names(steadiest(own), SHOWN_NODES // 5)
        yield f"  Lineage {own[0].details['lineage']}: {period}; {sizes}: {members}"
    yield from _rest(len(every))


def _alerts(alerts: Sequence[Mapping[str, Any]], new: int) -> Iterator[str]:
    earlier = f", {new:,} of them new" if new != len(alerts) else ""
    latest = " The latest:" if len(alerts) > SHOWN_ALERTS else ""
    yield f"{counted(len(alerts), 'alert')}{earlier}.{latest}"
    for alert in alerts[-SHOWN_ALERTS:]:
        yield (
            f"  {alert['time']}, {alert['rule']}: {counted(alert['size'], 'node')} score "
            f"{number(alert['density'])}. Joined: {_names(alert['joined'], 8) or 'none'}"
        )


def _point(point: Mapping[str, Any]) -> str:
    gap = "" if point["optimal"] else f" (at most {bound_number(point['upper_bound'])})"
    return f"{point['k']}: {number(point['objective'])}{gap}"


def _head(group: Group) -> str:
    if finding := group.details.get("finding"):
        return str(finding)
    level = f"level {number(group.details['level'])}" if "level" in group.details else ""
    period = when(group)
    if 0 < (listed := len(group.snapshots or ())) <= LISTED_SNAPSHOTS:
        period = f"{'snapshot' if listed == 1 else 'snapshots'} {period}"
    return "; ".join(filter(None, [period, level, extent(group)]))


def _busiest_first(group: Group) -> Group:
    """Return `group` with its names by falling degree. `_by_role` orders a directed one's."""
    nodes = tuple(group.nodes[member] for member in by_degree(group))
    return group if group.is_directed else replace(group, nodes=nodes)


def _ranked_head(group: Group) -> str:
    details = group.details
    gap = "" if details.get("optimal", True) else f"at most {bound_number(details['upper_bound'])}"
    if "finding" in details:
        return f"#{group.group}: {_head(group)}" + (gap and f" The best group there scores {gap}.")
    return f"#{group.group} scores {number(details['value'])}{gap and f' ({gap})'}; {_head(group)}"


def _group_lines(group: Group, several: bool, head: str) -> Iterator[str]:
    limit = SHOWN_NODES // 5 if several else SHOWN_NODES
    if group.is_directed:
        yield f"  {head}"
        for role, members in zip(("sources", "targets"), _by_role(group), strict=True):
            if members:
                yield f"    {role}: {_names(members, limit // 2)}"
    elif group.is_bipartite or not group.nodes:
        yield f"  {head}"
        for side, names in group.by_side.items():
            if names:
                yield f"    {side}: {_names(names, limit // 2)}"
    elif "finding" in group.details:
        yield from (f"  {head}", f"    members: {_names(group.nodes, limit)}")
    else:
        yield f"  {head}: {_names(group.nodes, limit)}"
    if things := group.shared[: 1 if several else SHOWN_THINGS]:
        shown = (f"{clipped(x['thing'], 80)} ({counted(x['sharers'], 'member')})" for x in things)
        yield f"    Shared most: {', '.join(shown)}"


def _by_role(group: Group) -> Iterator[list[str]]:
    """Yield the sources and then the targets of a directed group, the busiest first."""
    outward = group.weighted_out_degrees or group.out_degrees or ()
    inward = group.weighted_in_degrees or group.in_degrees or ()
    for other, degrees in (("dst", outward), ("src", inward)):
        members = zip(group.nodes, group.roles or (), degrees, strict=True)
        ranked = sorted((x for x in members if x[1] != other), key=lambda x: -x[2])
        yield [split(node)[1] if group.is_bipartite else node for node, _, _ in ranked]


def _names(names: Sequence[str], limit: int) -> str:
    return shortened([clipped(name, 40) for name in names[:limit]], limit, len(names))


def _more_on(group: Group) -> Iterator[str]:
    if len(group.parts) > 1:
        yield f"  It is in {len(group.parts):,} parts, the largest of {group.parts[0]:,} nodes."
    profile = group.details.get("profile", [])
    if len(profile) > 1:
        ends = (pick(profile, key=lambda row: row["density"]) for pick in (min, max))
        low, high = (f"{number(row['density'])} in snapshot {row['snapshot']}" for row in ends)
        verb = "range" if group.weight is None else "ranges"
        subject = "density ranges" if group.is_directed else f"{per_node(group)} {verb}"
        yield f"  Its {subject} from {low} to {high}."


def _effort(result: Result) -> str:
    counts = {noun: result.input.get(key) for key, noun in _COUNTS.items()}
    parts = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    total, solve = result.timings.get("total", 0), result.timings["solve"]
    return f"{parts}. Method {result.method}: {solve:.1f} s of {total:.1f} s in all."
