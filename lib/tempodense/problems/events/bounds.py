"""Bound for each event the groups of its peak window that avoid the stronger events there.

A stronger event lists the nodes of its own peak. If it has others in this window, a group of those
is not ruled out yet, so the window is searched again without the listed nodes alone.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from tempodense.algorithms.run import Run
from tempodense.kernels.arrays import Nodes
from tempodense.problems.events.candidates import Place, Query, Searched
from tempodense.problems.events.linking import Event
from tempodense.problems.events.windows import Windows

Question = tuple[Place, ...]  # an event's peak, and then those of the stronger events in its window


def questions(events: Sequence[Event], senders: int) -> dict[Question, Query]:
    """Return the searches that the bounds of `events` need."""
    return dict(filter(None, _question_of_each(events, senders)))


def answered(
    asked: Mapping[Question, Query], windows: Windows, run: Run
) -> dict[Question, Fraction]:
    """Return the bound that each of the `asked` searches proves."""
    by_window = defaultdict(list)
    for question in asked:
        by_window[question[0][0]].append(question)
    queries = {window: [asked[x] for x in own] for window, own in by_window.items()}
    return {
        question: reply.upper_bound
        for window, replies in windows.search(queries, run).items()
        for question, reply in zip(by_window[window], replies, strict=True)
    }


def bounds_of(
    events: Sequence[Event],
    senders: int,
    answers: Mapping[Question, Fraction],
    searched: Mapping[int, Searched],
) -> list[Fraction]:
    """Return each event's bound. Where its search has no answer, it is that of the whole window."""
    bounds = []
    for (peak, _), asked in zip(events, _question_of_each(events, senders), strict=True):
        whole = max(searched[peak.window].upper_bound, searched[peak.window].rest)
        bounds.append(max(peak.value, answers.get(asked[0], whole) if asked else peak.upper_bound))
    return bounds


def nodes_of(copies: Nodes, senders: int) -> Nodes:
    """Return the node that each of `copies` stands for. Without direction, that is itself."""
    return copies % np.int32(senders) if senders else copies


def _question_of_each(
    events: Sequence[Event], senders: int
) -> Iterator[tuple[Question, Query] | None]:
    """Yield None for an event whose stronger ones list all the nodes of the groups before it."""
    listed: dict[int, list[Event]] = defaultdict(list)
    for event in events:
        peak, stronger = event.peak, listed[event.peak.window]
        own = [x.course[peak.window - x.course[0].window] for x in stronger]
        avoided = [x.peak.nodes for x in stronger]
        is_settled = {group.rank for group in own}.issuperset(range(peak.rank))
        if is_settled and stronger:
            here, named = (np.concatenate(x) for x in ([group.nodes for group in own], avoided))
            is_settled = bool(np.isin(nodes_of(here, senders), nodes_of(named, senders)).all())
        question = peak.place, *(x.peak.place for x in stronger)
        yield None if is_settled else (question, Query(1, peak.value, avoided))
        for group in event.course:
            listed[group.window].append(event)
