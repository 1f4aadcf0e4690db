"""Turn the events into an `Answer`, with a sentence for each and the notes."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tempodense.algorithms.bounded import Bounded
from tempodense.describing.answer import DIRECTED_UNIT, NO_EDGE_HINT, Answer, Found
from tempodense.graph.table import Table
from tempodense.problems.events.candidates import USUAL_LIFT, Searched
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.linking import Event
from tempodense.problems.events.significance import p_value
from tempodense.results.wording import counted, number

COLUMNS = {"peak": str, "usual": float, "value": float, "upper_bound": float, "optimal": bool}
ALPHA, MIN_COPIES = 0.05, 19  # fewer copies cannot give a p-value this low


class Coverage(NamedTuple):
    """What the searches of some windows have proven, beyond the groups that they list."""

    windows: int = 0
    upper_bound: Fraction = Fraction(0)  # of all groups that reach their window's least lift
    unsought: Fraction = Fraction(0)  # the highest least lift of a window that has no such group
    min_lift: Fraction = Fraction(0)  # the highest of all
    is_exact: bool = True
    has_rest: bool = False  # some window may have more groups than it lists

    def after(self, replies: Collection[Searched], top: int) -> Coverage:
        """Return the coverage of these windows and of those that gave `replies`."""
        is_exact = all(x.value >= x.upper_bound for reply in replies for x in reply.groups)
        is_exact &= all(len(reply.groups) >= top or not reply.rest for reply in replies)
        return Coverage(
            self.windows + len(replies),
            max([self.upper_bound, *(x.upper_bound for x in replies)]),
            max([self.unsought, *(x.min_lift for x in replies if not x.upper_bound)]),
            max([self.min_lift, *(x.min_lift for x in replies)]),
            self.is_exact and is_exact,
            self.has_rest or any(x.rest for x in replies),
        )


class Outcome(NamedTuple):
    """What the search found, in one run or in all the runs of a state."""

    events: Sequence[Event]
    bounds: Sequence[Fraction]  # of each event
    coverage: Coverage
    labels: Mapping[int, str]  # of all snapshots in order, by their numbers
    history: Sequence[int]  # the numbers of those that served only as history
    senders: int  # the copies below it are sources; 0 without direction
    has_times: bool
    has_edges: bool
    has_exact_levels: bool
    is_out_of_time: bool
    scores: Table
    shuffled: Sequence[Fraction] = ()  # the strongest lift of each copy


def answer_of(outcome: Outcome, options: EventsOptions) -> Answer:
    """Return the events. The objective is the first one's lift, with a bound for all windows."""
    events, coverage = outcome.events, outcome.coverage
    snapshot_of = {window: index for index, window in enumerate(outcome.labels)}
    groups = [
        Found(
            event.peak.nodes,
            [snapshot_of[group.window] for group in event.course],
            details=_details(event, bound, outcome, options),
        )
        for event, bound in zip(events, outcome.bounds, strict=True)
    ]
    value = events[0].peak.value if events else Fraction(0)
    bound = max(value, coverage.upper_bound, coverage.unsought * bool(events))
    history = [outcome.labels[window] for window in outcome.history]
    details: dict[str, Any] = {"history_only": history}
    if not coverage.windows:  # the usual verdict would claim that no event exists
        details["headline"] = "Found no event, as no window could be searched."
    columns = COLUMNS | ({"p_value": float} if options.significance else {}) | {"finding": str}
    if options.significance:
        details["significance"] = {"samples": len(outcome.shuffled)}
    unit = "times the usual $edges"
    if options.baseline == "none":
        unit = DIRECTED_UNIT if outcome.senders else "$edges per node"
    notes = [*_on_history(history, options), *_on_search(outcome, options)]
    return Answer(
        "exact" if coverage.is_exact and outcome.has_exact_levels else "rounds",
        value,
        bound,
        unit,
        groups,
        _hint(outcome, options),
        [*notes, *_on_significance(outcome, options)] if coverage.windows else [],
        details,
        group_columns=columns,
        member_columns={"value": float},
        tables={"scores": outcome.scores},
        work_cure="A higher --driver-edges lets the large windows be solved exactly.",
    )


def _details(
    event: Event, bound: Fraction, outcome: Outcome, options: EventsOptions
) -> dict[str, Any]:
    peak = event.peak
    details = {"peak": outcome.labels[peak.window], "usual": peak.usual}
    details |= Bounded(None, peak.value, bound).report()
    finding = _finding(event, outcome, options)
    if outcome.shuffled:
        details["p_value"] = chance = p_value(peak.value, outcome.shuffled)
        finding += f" (p = {chance:.2g})"
    details["lifts"] = [float(group.value) for group in event.course]
    return details | {"finding": f"{finding}."}


def _finding(event: Event, outcome: Outcome, options: EventsOptions) -> str:
    """Say how many nodes, when, and how many times the usual, with no full stop."""
    peak, who = event.peak, counted(len(event.peak.nodes), "node")
    if sources := int(np.sum(peak.nodes < outcome.senders)):
        who = f"{counted(sources, 'source')} and {counted(len(peak.nodes) - sources, 'target')}"
    what = f"were {_rounded(peak.value)} times as dense as usual"
    if options.baseline == "none":
        what = f"had a density of {number(float(peak.value))}"
    at, first, last = (_short(outcome.labels[x.window]) for x in (peak, *_ends(event.course)))
    finding = f"{who} {what} in {'the window of' if outcome.has_times else 'snapshot'} {at}"
    if len(event.course) > 1:
        finding += f", the peak of {len(event.course):,} in a row from {first} to {last}"
    return finding


def _ends(items: Sequence[Any]) -> tuple[Any, Any]:
    return items[0], items[-1]


def _rounded(lift: Fraction) -> str:
    """Show a lift with two digits of what it has above 1, or as a whole number if it is large."""
    excess = abs(float(lift) - 1) or 1
    return f"{float(lift):,.{min(max(1 - math.floor(math.log10(excess)), 0), 6)}f}"


def _short(label: str) -> str:
    """Drop the midnight or the seconds of an ISO 8601 time.

    >>> _short("2024-03-01T00:00:00+01:00"), _short("2024-03-01T14:00:00Z"), _short("day 4")
    ('2024-03-01', '2024-03-01 14:00', 'day 4')
    """
    moment = re.fullmatch(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d):00(Z|[-+]\d\d:\d\d)", label)
    return f"{moment[1]} {moment[2]}".removesuffix(" 00:00") if moment else label


def _on_history(history: Sequence[str], options: EventsOptions) -> Iterator[str]:
    if not history:
        if options.period is not None:
            yield "The baseline covers every window, so each is also part of what is usual."
        return
    span = " to ".join(dict.fromkeys(map(_short, _ends(history))))
    windows = f"{len(history):,} windows" if len(history) > 1 else "window"
    which = "first" if options.baseline == "past" else "baseline's"
    yield f"The {which} {windows} ({span}) served only as history."


def _on_search(outcome: Outcome, options: EventsOptions) -> Iterator[str]:
    """Say what is not proven, which the verdict on the first event does not tell."""
    cure = "A longer --time-limit" if outcome.is_out_of_time else "A higher --driver-edges"
    if not outcome.has_exact_levels:
        yield (
            "Some windows' levels are approximate, and so are the usual levels that come from "
            f"them. Lifts and bounds hold for those that `scores` gives. {cure} gives exact ones."
        )
    if not outcome.coverage.is_exact:
        yield f"Some windows may have stronger or further groups. {cure} lets the search finish."
    pairs = zip(outcome.events, outcome.bounds, strict=True)
    if beaten := sum(bound > event.peak.upper_bound for event, bound in pairs):
        yield (
            f"The bound of {counted(beaten, 'event')} is raised by nodes that belong to a stronger "
            "event in that window, but not at its peak."
        )
    floor = outcome.coverage.min_lift
    weakest = outcome.events[-1].peak.value if len(outcome.events) == options.top else 0
    if options.min_lift is None and floor > max(weakest, USUAL_LIFT) and outcome.events:
        yield (
            f"In the large windows, lifts up to {float(floor):g} were not sought. --min-lift 1 "
            "lists them too, and takes longer."
        )


def _on_significance(outcome: Outcome, options: EventsOptions) -> Iterator[str]:
    if not options.significance or not outcome.events:
        return
    copies = len(outcome.shuffled)
    if copies < options.significance:
        yield f"Time ran out after {copies:,} of {options.significance:,} shuffled copies."
    if copies >= MIN_COPIES:
        passed = sum(p_value(x.peak.value, outcome.shuffled) <= ALPHA for x in outcome.events)
        yield (
            f"Against {copies:,} copies with shuffled times, {passed:,} of "
            f"{counted(len(outcome.events), 'event')} reached a p-value of {ALPHA} or less."
        )
    elif copies:
        yield (
            f"No p-value can be below {1 / (copies + 1):.2g} with so few shuffled copies. Reaching "
            f"{ALPHA} takes --significance {MIN_COPIES} or more."
        )


def _hint(outcome: Outcome, options: EventsOptions) -> str:
    """Return what to try if there is no event."""
    if not outcome.has_edges and options.min_edges:
        return f"No snapshot has {counted(options.min_edges, 'pair')}. Give a lower --min-edges."
    if not outcome.has_edges:
        return NO_EDGE_HINT
    if not outcome.coverage.windows and options.period is not None:
        return f"--baseline {options.baseline} has no snapshot with an edge so far."
    if not outcome.coverage.windows:
        cures = "a shorter --window, " if options.window else ""
        cures += "a lower --warm-up, " if options.warm_up > 1 else ""
        cure = f"Give {cures}--baseline FROM..TO or --baseline none."
        return (
            f"The input has {counted(len(outcome.labels), 'snapshot')}, "
            f"and the first {options.warm_up:,} with an edge serve only as history. "
            + ("Later runs search the windows after those." if options.state else cure)
        )
    if outcome.coverage.has_rest:
        cure = "longer --time-limit" if outcome.is_out_of_time else "higher --driver-edges"
        return f"The search found no event, but could not rule one out. Give a {cure}."
    floor = outcome.coverage.min_lift
    return f"No group has a lift above {float(floor):g}. A lower --min-lift lists weaker groups."
