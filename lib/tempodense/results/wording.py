"""A result in plain words, for the terminal, the report and notebooks."""

from __future__ import annotations

import math
import unicodedata

from tempodense.results.result import Group, Result

LISTED_SNAPSHOTS = 5


def verdict(result: Result) -> str:
    """What was found, and how good it is proven to be. A job may give its own `headline`."""
    if headline := result.details.get("headline"):
        return str(headline)
    if not result.groups:
        proof = "None exists." if result.optimal else _gap(result)
        return f"Found no group. {proof}"
    found = counted(len(result.groups), "group")
    if len(result.groups) == 1:
        found = f"a group of {counted(result.groups[0].size, 'node')}"
    proof = "This is proven optimal." if result.optimal else _gap(result)
    return f"Found {found}, scoring {number(result.objective)} ({result.unit}). {proof}"


def _gap(result: Result) -> str:
    bound = f"No answer can score above {number(result.upper_bound)}"
    if result.objective <= 0:
        return f"{bound}."
    percent = math.ceil(1000 * (1 - result.objective / result.upper_bound)) / 10
    return f"{bound}, so this is at most {percent:g}% below the optimum."


def when(group: Group) -> str:
    """The snapshots or intervals of a group in a few words, or nothing if it has neither."""
    if group.intervals is not None:
        spans = [f"at {a}" if a == b else f"{a} to {b}" for a, b in group.intervals]
        return (
            ", ".join(spans)
            if len(spans) <= 3
            else f"{len(spans)} intervals from {group.intervals[0][0]}"
        )
    labels = group.snapshots or ()
    if len(labels) <= LISTED_SNAPSHOTS:
        return ", ".join(labels)
    return f"{len(labels):,} snapshots from {labels[0]} to {labels[-1]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float) -> str:
    """Three decimals at most, or three digits of a value too small for that."""
    return f"{value:.3g}" if abs(value) < 0.1 else f"{value:,.3f}".rstrip("0").rstrip(".")


def printable(text: str) -> str:
    """Spell out control characters, which in a node's name could steer a terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in text)
