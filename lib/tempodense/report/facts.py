"""The figures at the top of a page, and the account of the input at its foot."""

from __future__ import annotations

from typing import Any, NamedTuple

from tempodense.report.summarising import clipped
from tempodense.results.result import Result
from tempodense.results.wording import number

LONGEST_VALUE = 2_000
_INPUT = {
    "rows": "Rows",
    "nodes": "Nodes",
    "snapshots": "Snapshots",
    "self_loops": "Self-loops dropped",
    "skipped": "Rows skipped",
    "skipped_examples": "Skipped, for example",
}
_FIT = {
    "r_squared": ("R²", "of the line"),
    "slope": ("Slope", "for each common neighbour"),
    "intercept": ("Intercept", "of the line"),
    "closure_share": ("By closure", "share of the new edges"),
    "r_over_p": ("r ÷ p", "chance edges to closure"),
    "q_over_p": ("q ÷ p", "removal to closure"),
    "rest_period": ("Rest period", "changes"),
}


class Figure(NamedTuple):
    name: str
    value: str
    unit: str


def figures(result: Result) -> list[Figure]:
    if fit := result.details.get("fit"):
        known = {
            key: words for key, words in _FIT.items() if fit["points"] and fit[key] is not None
        }
        return [Figure(name, number(fit[key]), unit) for key, (name, unit) in known.items()]
    proof = "met, so this is optimal" if result.optimal else "no answer scores more"
    members = len({node for group in result.groups for node in group.nodes})
    shown = [
        Figure("Score", number(result.objective), result.unit),
        Figure("Upper bound", number(result.upper_bound), proof),
        Figure("Members", f"{members:,}", f"of {result.input.get('nodes', members):,} nodes"),
    ]
    if len(result.groups) == 1:
        shown.append(Figure("Edges", f"{result.groups[0].edges:,}", "distinct pairs inside"))
    elif result.groups:
        sizes = sorted({size(group.size for group in result.groups) for size in (min, max)})
        between = " to ".join(f"{size:,}" for size in sizes)
        shown.append(Figure("Groups", f"{len(result.groups):,}", f"of {between} nodes"))
    return shown


def input_facts(result: Result) -> dict[str, str]:
    read = result.input
    return {name: _text(read[key]) for key, name in _INPUT.items() if read.get(key) is not None}


def run_facts(result: Result) -> dict[str, str]:
    settings = {key.replace("_", "-"): value for key, value in result.parameters.items()}
    seconds = f"{result.timings.get('solve', 0):,.1f} s to search"
    if "total" in result.timings:
        seconds += f", {result.timings['total']:,.1f} s in all"
    given = {
        key: value for key, value in settings.items() if key != "method" and value is not False
    }
    listed = ", ".join(key if v is True else f"{key} {_text(v)}" for key, v in given.items())
    return {"Method": result.method, "Settings": listed or "none", "Time": seconds}


def _text(value: Any) -> str:
    if isinstance(value, list):
        return clipped("; ".join(map(str, value)), LONGEST_VALUE)
    return f"{value:,}" if isinstance(value, int) else clipped(str(value), LONGEST_VALUE)
