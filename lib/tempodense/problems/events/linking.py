"""Join the groups of windows in a row into events, so that one that lasts is listed once.

Whether a group continues an event depends only on its own window and the one before.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from tempodense.problems.events.candidates import CLEAR_LIFT, Candidate, Place, Searched


class Event(NamedTuple):
    """The groups of some windows in a row, and the first of the strongest among them."""

    peak: Candidate
    course: list[Candidate]


def linked(
    searched: Mapping[int, Searched], earlier: Mapping[int, Searched], has_usual: bool
) -> dict[int, Searched]:
    """Return the `earlier` windows and the `searched` ones, whose groups get their `origin`."""
    found = dict(earlier)
    for window, reply in sorted(searched.items()):
        before, groups = found[window - 1].groups if window - 1 in found else [], [*reply.groups]
        for rank, other in _links(before, reply.groups, has_usual):
            groups[rank] = groups[rank]._replace(origin=before[other].origin)
        found[window] = reply._replace(groups=groups)
    return found


def strongest(windows: Iterable[Searched], count: int) -> list[Event]:
    """Return the first `count` events of linked `windows`. Of equal ones the earliest is first."""
    courses: dict[Place, list[Candidate]] = defaultdict(list)
    for reply in windows:
        for group in reply.groups:
            courses[group.origin].append(group)
    events = (Event(max(course, key=_lift), course) for course in courses.values())
    return heapq.nlargest(count, events, key=_strength)


def _strength(event: Event) -> tuple[float, Fraction, int, int]:
    peak = event.peak
    return float(peak.value), peak.value, -peak.window, -peak.rank


def _lift(group: Candidate) -> Fraction:
    return group.value


def _links(
    earlier: Sequence[Candidate], later: Sequence[Candidate], has_usual: bool
) -> Iterator[tuple[int, int]]:
    """Yield the index of each `later` group that continues an `earlier` one, with that one's index.

    The two must have a Jaccard index of at least a half. A group is continued only once.
    """
    owner = {node: index for index, group in enumerate(earlier) for node in group.nodes.tolist()}
    continued: set[int | None] = {None}
    for index, group in enumerate(later if earlier else ()):
        shared = Counter(map(owner.get, group.nodes.tolist()))
        for other in sorted(x for x in shared if x is not None and x not in continued):
            is_similar = 3 * shared[other] >= len(group.nodes) + len(earlier[other].nodes)
            if is_similar and not (has_usual and _is_break(earlier[other], group)):
                continued.add(other)
                yield index, other
                break


def _is_break(one: Candidate, other: Candidate) -> bool:
    """Return whether the density jumps from, or back to, about what is usual for the members.

    A standing team is often just above its usual, and that must not tie its bursts together. A
    new group's lift also sinks towards 1 as it becomes usual, but its density stays.
    """
    low, high = sorted((one.density, other.density))
    return min(one.value, other.value) < CLEAR_LIFT and high > low * float(CLEAR_LIFT)
