"""The few lines that a finished job leaves on the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import replace

from rich.console import Console

from tempodense.results.result import Group, Result
from tempodense.results.wording import LISTED_SNAPSHOTS, counted, number, printable, verdict, when

SHOWN_GROUPS = 8
SHOWN_NODES = 40  # of a single group; a fifth of that where there are several


def print_summary(console: Console, result: Result, labels: Mapping[str, str]) -> None:
    groups = (replace(g, nodes=tuple(labels.get(n, n) for n in g.nodes)) for g in result.groups)
    result = replace(result, groups=tuple(groups))
    console.print(printable(verdict(result)), style="bold")
    for line in _lines(result):
        console.print(_wrapped(printable(line), console))
    console.print(_effort(result), style="dim")


def _wrapped(line: str, console: Console) -> str:
    """On a terminal, break between names and never inside one. A log keeps whole lines."""
    if not console.is_terminal:
        return line
    return textwrap.fill(
        line,
        console.width,
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _lines(result: Result) -> Iterator[str]:
    groups = result.groups
    if len(groups) > SHOWN_GROUPS:
        half = SHOWN_GROUPS // 2
        yield from (_group_line(group, several=True) for group in groups[:half])
        yield f"  … {len(groups) - SHOWN_GROUPS:,} more; --output DIR or --json gives them all"
        groups = groups[-half:]
    yield from (_group_line(group, several=len(result.groups) > 1) for group in groups)
    if len(groups) == 1:
        yield from _more_on(groups[0])
    if curve := result.details.get("curve"):
        yield "  By k: " + ", ".join(f"{p['k']}: {number(p['objective'])}" for p in curve)
    yield from result.notes


def _group_line(group: Group, several: bool) -> str:
    most = SHOWN_NODES // 5 if several else SHOWN_NODES
    names = ", ".join(name if len(name) <= 40 else f"{name[:39]}…" for name in group.nodes[:most])
    more = f" and {group.size - most:,} more" if group.size > most else ""
    size = f"{counted(group.size, 'node')}, {counted(group.edges, 'edge')}"
    return (
        f"  {'; '.join(filter(None, [_period(group), size]))}{': ' if names else ''}{names}{more}"
    )


def _period(group: Group) -> str:
    listed = len(group.snapshots or ())
    noun = f"snapshot{'s' * (listed > 1)} " if 0 < listed <= LISTED_SNAPSHOTS else ""
    return noun + when(group)


def _more_on(group: Group) -> Iterator[str]:
    if len(group.parts) > 1:
        yield f"  It is in {len(group.parts):,} parts, the largest of {group.parts[0]:,} nodes."
    profile = group.details.get("profile", [])
    if len(profile) > 1:
        ends = (pick(profile, key=lambda row: row["density"]) for pick in (min, max))
        low, high = (f"{number(row['density'])} in snapshot {row['snapshot']}" for row in ends)
        yield f"  Its edges per node range from {low} to {high}."


def _effort(result: Result) -> str:
    read = result.input
    counts = [(read.get(key), noun) for key, noun in _COUNTS]
    parts = ", ".join(counted(count, noun) for count, noun in counts if count)
    total, solve = result.timings.get("total", 0), result.timings["solve"]
    return f"{parts}. Method {result.method}: {solve:.1f} s of {total:.1f} s in all."


_COUNTS = (
    ("rows", "row"),
    ("self_loops", "dropped self-loop"),
    ("skipped", "skipped row"),
    ("nodes", "node"),
    ("snapshots", "snapshot"),
)
