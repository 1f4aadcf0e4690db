"""`--alert-above`: one alert for each new event whose lift rises above the threshold.

A group above the threshold is an onset, unless it goes on from an earlier one, or is only what its
members always do. Like the links between groups, that depends on its window and the one before.
Onsets thus follow from the rows alone. Which of them are news follows from the alerts so far.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tempodense.describing.assemble import reported_bound
from tempodense.incremental.protocol import Alert
from tempodense.kernels.arrays import Longs, Nodes, sorted_set
from tempodense.problems.events.bounds import nodes_of
from tempodense.problems.events.candidates import CLEAR_LIFT, Candidate, Place, Searched, Strong
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.usual import Baseline
from tempodense.results.result import MAX_LISTED_MEMBERS

NOBODY = np.empty(0, np.int32)
UNLISTED = (0, -1)  # the origin of a strong group for which the list of its window has no room


class Risen(NamedTuple):
    """A group that is an onset, or goes on from one."""

    onset: Place
    origin: Place  # of its event
    nodes: Nodes  # without direction; none while its lift is not above the threshold


class Wording(NamedTuple):
    """Turns the numbers of windows and nodes into what an alert shows."""

    label: Callable[[int], str]
    time: Callable[[int], Any]
    names: Callable[[Nodes], list[str]]  # in the order in which a result lists them
    senders: int  # the copies below it are sources; 0 without direction


class Watch(NamedTuple):
    """By window, the groups that have risen, and the onsets among those that were just searched."""

    risen: Mapping[int, list[Risen]]
    onsets: Sequence[Candidate]


def watched(
    searched: Mapping[int, Searched],
    earlier: Mapping[int, list[Risen]],
    baseline: Baseline,
    senders: int,
    options: EventsOptions,
) -> Watch:
    """Follow the strong groups of linked windows, which come after those of `earlier`."""
    risen, onsets = dict(earlier), []
    # A standing team's lift is high at first, as the network's mean is part of its usual level.
    standing = 0 if baseline.is_none else min(options.alert_above or 0, CLEAR_LIFT)
    silent = set(baseline.numbers[_have_nothing_before(baseline)].tolist())
    for window, reply in searched.items():
        before, own = risen.get(window - 1, []), []
        onset_of = {x.origin: x.onset for x in before if x.origin != UNLISTED}
        holder = {node: x.onset for x in before for node in x.nodes.tolist()}
        for group, over_habit in _with_origins(reply):
            nodes = sorted_set(nodes_of(group.nodes, senders))
            if (onset := onset_of.get(group.origin)) is None and over_habit > standing:
                onset = _of_most(nodes, holder) or group.place
            if onset == group.place and window not in silent:
                onsets.append(group)
            if onset is not None:
                own.append(Risen(onset, group.origin, nodes))
        below = onset_of.keys() - {x.origin for x in own}
        below &= {group.origin for group in reply.groups}
        own += [Risen(onset_of[origin], origin, NOBODY) for origin in sorted(below)]
        if own:
            risen[window] = own
    return Watch(risen, onsets)


def _have_nothing_before(baseline: Baseline) -> Longs:
    """Return the windows that are compared with no other, and so cannot tell what is new."""
    if baseline.period is not None:
        return np.flatnonzero(baseline.period)
    return baseline.filled[: int(baseline.is_none and not baseline.past.filled)]


def _with_origins(reply: Searched) -> Iterator[Strong]:
    """Yield the strong groups of `reply`, each with the origin of the same group in its list."""
    origins = {group.nodes.tobytes(): group.origin for group in reply.groups}
    for group, over_habit in reply.strong:
        origin = origins.get(group.nodes.tobytes(), UNLISTED)
        yield Strong(group._replace(origin=origin), over_habit)


def _of_most(nodes: Nodes, holder: Mapping[int, Place]) -> Place | None:
    """Return the onset of most of `nodes`, if over half of them have one in `holder`."""
    counts = Counter(holder[node] for node in nodes.tolist() if node in holder)
    return counts.most_common(1)[0][0] if 2 * counts.total() > len(nodes) else None


def alerts_of(
    watch: Watch,
    searched: Mapping[int, Searched],
    known: Sequence[Alert],
    wording: Wording,
    options: EventsOptions,
) -> list[Alert]:
    """Return an alert for each onset, unless a `known` one is about the same event.

    That one may be from before the event grew, or before late rows moved its start.
    """
    (rule,), found = options.alert_rules, []
    told, taken = defaultdict(list), Counter[str]()
    for alert in known:
        if alert["rule"] == rule:
            told[alert["checkpoint"]].append(set(alert["members"]))
        if serial := re.search(r"#(\d+)", alert["id"]):
            taken[alert["checkpoint"]] = max(taken[alert["checkpoint"]], int(serial[1]))

    def is_told(window: int, nodes: Nodes, may_have_grown: bool) -> bool:
        if not told or not (earlier := told.get(wording.label(window))):
            return False
        names = set(wording.names(nodes)[:MAX_LISTED_MEMBERS])
        sizes = (min(len(x), len(names)) if may_have_grown else len(names) for x in earlier)
        return any(2 * len(names & x) > size for x, size in zip(earlier, sizes, strict=True))

    course = _courses(watch, searched, wording.senders)
    for group in watch.onsets:
        nodes = sorted_set(nodes_of(group.nodes, wording.senders))
        if is_told(group.window - 1, nodes, False) or any(
            is_told(window, own, True) for window, own in course[group.place]
        ):
            continue
        before = next((own for t, own in course[group.place] if t == group.window - 1), NOBODY)
        taken[label := wording.label(group.window)] += 1
        alert = {
            "id": f"{rule.replace(' ', '-')}@{label}#{taken[label]}",
            "time": wording.time(group.window),
            "checkpoint": label,
            "rule": rule,
            "threshold": float(options.alert_above or 0),
            "density": float(group.value),
            "upper_bound": reported_bound(group.value, group.upper_bound),
            "size": len(nodes),
        }
        lists = {"members": nodes, "joined": np.setdiff1d(nodes, before)}
        if senders := wording.senders:
            lists["src_nodes"] = group.nodes[group.nodes < senders]
            lists["dst_nodes"] = nodes_of(group.nodes[group.nodes >= senders], senders)
        found.append(alert | {x: wording.names(y)[:MAX_LISTED_MEMBERS] for x, y in lists.items()})
    return found


def _courses(
    watch: Watch, searched: Mapping[int, Searched], senders: int
) -> dict[Place, list[tuple[int, Nodes]]]:
    """Return for each onset the window and the nodes of each group that has been part of it."""
    found: dict[Place, list[tuple[int, Nodes]]] = {group.place: [] for group in watch.onsets}
    onset_of = {x.origin: x.place for x in watch.onsets if x.origin != UNLISTED}
    for window, reply in searched.items() if found else ():
        for group in reply.groups:
            if (onset := onset_of.get(group.origin)) and window < onset[0]:
                found[onset].append((window, sorted_set(nodes_of(group.nodes, senders))))
        for each in watch.risen.get(window, ()):
            if each.onset in found:
                found[each.onset].append((window, each.nodes))
    return found
