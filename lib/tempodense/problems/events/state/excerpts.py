"""The events that a record lists, and the rows that it keeps in order to describe them.

With those, a run reads no old window unless the list changes, and needs none that is forgotten.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tempodense.graph.edges import Edges
from tempodense.graph.store import EdgeStore
from tempodense.kernels.arrays import Longs, Mask, Nodes, mask_of, sorted_set
from tempodense.problems.events.candidates import Place
from tempodense.problems.events.linking import Event, strongest
from tempodense.problems.events.state.record import EVER, Excerpt, Record, plain
from tempodense.problems.events.state.rows import Rows, in_order, within

MAX_KEPT_ROWS = 2_000_000  # each run writes them again; the log serves an event that has more


def listed(record: Record, count: int, before: int = EVER) -> list[Event]:
    """Return the `count` strongest events of the windows `before` one.

    Each is cut to the windows in a row around its peak whose rows the state still has.
    """
    found = []
    for peak, course in strongest((x for t, x in record.searched.items() if t < before), count):
        groups, first, last = {x.window: x for x in course}, peak.window, peak.window
        own = excerpt_of(Event(peak, course), record)
        kept = range(own.first, own.last + 1) if own else range(0)
        known = {t for t in groups if t >= record.held_since or t in kept}
        while first - 1 in known:
            first -= 1
        while last + 1 in known:
            last += 1
        if peak.window in known:
            found.append(Event(peak, [groups[window] for window in range(first, last + 1)]))
    return found


def members_of(event: Event) -> Nodes:
    return sorted_set(plain(event.peak.nodes))


def excerpt_of(event: Event, record: Record) -> Excerpt | None:
    """Return the excerpt of `event` that has all the nodes of its peak, and begins earliest."""
    reaches = min(event.peak.window, record.held_since - 1)
    own = (x for x in record.excerpts if x.origin == event.peak.origin and x.last >= reaches)
    fitting = (x for x in own if np.isin(plain(event.peak.nodes), x.nodes).all())
    return min(fitting, key=lambda x: (x.first, -x.last), default=None)


def covering(event: Event, record: Record) -> Excerpt | None:
    """Return the excerpt that has all it takes to describe `event`, if there is one."""
    own, (first, last) = excerpt_of(event, record), _ends(event)
    return own if own and own.first <= first and own.last >= last else None


def distinct(excerpts: Iterable[Excerpt]) -> list[Excerpt]:
    """Return the `excerpts` that no earlier one includes."""
    kept: dict[Place, list[Excerpt]] = defaultdict(list)
    for each in excerpts:
        if not any(_includes(other, each) for other in kept[each.origin]):
            kept[each.origin].append(each)
    return [each for own in kept.values() for each in own]


def _includes(one: Excerpt, other: Excerpt) -> bool:
    has_windows = one.first <= other.first <= other.last <= one.last
    return has_windows and bool(np.isin(other.nodes, one.nodes).all())


def cut(excerpt: Excerpt, first: int, last: int, rows: Rows) -> Excerpt:
    """Return `excerpt` without the windows outside `first` to `last`."""
    first, last = max(first, excerpt.first), min(last, excerpt.last)
    if (first, last) == (excerpt.first, excerpt.last):
        return excerpt
    kept = within(excerpt.rows, *rows.span(first, last))
    return excerpt._replace(first=first, last=last, rows=kept)


def completed(
    record: Record,
    needed: Sequence[Event],
    spare: Sequence[Event],
    rows: Rows,
    at_hand: tuple[EdgeStore, int] | None,
    is_limited: bool,
) -> list[Excerpt]:
    """Return the excerpts of the `needed` events, and of those `spare` ones that cost no reading.

    `at_hand` has all rows from some window on. If it `is_limited`, large excerpts are left out.
    """
    since = at_hand[1] if at_hand else EVER
    plans = list(_plans(needed, record, -EVER)) + list(_plans(spare, record, since))
    plans = list({(x.origin, x.nodes.tobytes(), x.first, y): (x, y) for x, y in plans}.values())
    lacking = [(each, last) for each, last in plans if each.last < last]
    done = [each for each, last in plans if each.last >= last]
    room = MAX_KEPT_ROWS - sum(each.rows.size for each, _ in plans) if is_limited else EVER
    if old := [plan for plan in lacking if plan[0].last + 1 < since]:
        first, last = min(x.last + 1 for x, _ in old), max(last for _, last in old)
        with rows.read(record, first, last) as logged:
            done += _extended(old, logged, rows, room)
    if at_hand and (new := [plan for plan in lacking if plan[0].last + 1 >= since]):
        done += _extended(new, at_hand[0], rows, room)
    return done


def _plans(events: Iterable[Event], record: Record, since: int) -> Iterator[tuple[Excerpt, int]]:
    """Yield for each event what there is of its excerpt, and the window up to which it must go."""
    for event in events:
        own, (first, last) = excerpt_of(event, record), _ends(event)
        if own is None or not own.first <= first <= own.last + 1:
            own = Excerpt(event.peak.origin, members_of(event), first, first - 1, Edges.of())
        if own.last >= last or own.last + 1 >= since:
            yield own, last


def _extended(
    plans: Sequence[tuple[Excerpt, int]], logged: EdgeStore, rows: Rows, room: int
) -> list[Excerpt]:
    """Add its `logged` rows to each excerpt of `plans`, for as long as there is `room`."""
    wanted = [(each.nodes, rows.span(each.last + 1, last)) for each, last in plans]
    nodes, timeline, kind = logged.nodes, rows.timeline, rows.kind
    is_shared = kind.options.via is not None
    is_member = mask_of(np.concatenate([own for own, _ in wanted]), nodes)

    def select(block: Edges) -> Edges:
        block = among(block, is_member, is_shared)
        if block.size and not (is_shared or kind.has_spells):  # the window is all that matters
            block = _merged_at(block, timeline.windows.starts(timeline.numbers(block.time)))
        if block.weights:  # a row that two excerpts have must count once
            block = block.unweighted().with_columns(max_copies=block.weight)
        parts = (among(within(block, *span), mask_of(x, nodes), is_shared) for x, span in wanted)
        return Edges.concat([part.with_columns(group=index) for index, part in enumerate(parts)])

    with logged.rewrite(select) as selected:
        sizes = selected.total(lambda x: np.bincount(x.column("group"), minlength=len(plans)))
        fits = np.zeros(len(plans), np.bool_)
        for index, size in enumerate(sizes.tolist()):
            fits[index] = size <= room
            room -= size if size <= room else 0
        found = Edges.concat(selected.scan(lambda x: x.take(fits[x.column("group")])))
    added = {
        index: Edges(own.src, own.dst, **{x: y for x, y in own.columns.items() if x != "group"})
        for index, own in found.split_by("group")
    }
    return [
        each._replace(
            last=last, rows=Edges.concat([each.rows, added.get(i, Edges.of())]).distinct()
        )
        for i, (each, last) in enumerate(plans)
        if fits[i]
    ]


def among(rows: Edges, is_member: Mask, is_shared: bool) -> Edges:
    """Return the logged `rows` that can make an edge between two members."""
    return rows.take(is_member[in_order(rows)[0]]) if is_shared else rows.within(is_member)


def _merged_at(rows: Edges, times: Longs) -> Edges:
    """Move the logged `rows` of whole pairs to `times`, and add up the copies of equal ones."""
    copies = {"copies": rows.weight} if rows.weights else {}
    return rows.unweighted().with_columns(time=times, **copies).distinct()


def _ends(event: Event) -> tuple[int, int]:
    return event.course[0].window, event.course[-1].window
