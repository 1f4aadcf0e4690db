"""Turn events into the periods in which each edge exists, for any horizon and any kind of input.

Events are `Edges` with the columns `time` and `change`. An addition holds until the pair's
next event or until the horizon passes. Of an addition and a removal at one time, the removal wins.

Events with a weight or an `end` overlap instead. Each addition counts until the horizon has passed
its last moment, or until the pair's next removal, and those that count together combine.

Lifetimes are `Edges` that exist from `time` until just before `end`. Two of one pair never overlap,
and touch only where its weight changes. So their weights are never added: the column is
`max_weight`, and only the weights of one moment, or one for each pair, are sure to fit in a sum.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.graph.edges import NEVER, Edges
from tempodense.kernels.arrays import Longs, run_starts
from tempodense.kernels.track.steps import weight_steps
from tempodense.problems.track.horizon import Horizon


def overlap(events: Edges) -> bool:
    """Return whether `events` have weights or ends, so that a pair's additions can overlap."""
    return bool(events.weights) or "end" in events.columns


def lifetimes(events: Edges, horizon: Horizon | None) -> Edges:
    """Turn events into lifetimes. Those of a pair must be adjacent, and in order."""
    if overlap(events):
        return _combined(_additions(_to_horizon(events, horizon)))
    time, keys = events.time, events.pair_keys()
    end = np.where(np.roll(run_starts(keys), -1), NEVER, np.roll(time, -1))
    if horizon is not None:
        end = np.minimum(end, horizon.expiry(time))
    added = ~events.change & (end > time)
    each = Edges(events.src, events.dst, time=time, end=end).take(added)
    opens = run_starts(keys[added]) | (each.time != np.roll(each.end, 1))
    return each.take(opens).with_columns(end=each.end[np.roll(opens, -1)])


def continued(old: Edges, events: Edges, horizon: Horizon | None) -> tuple[Edges, Edges]:
    """Return the `old` lifetimes with their ends updated by later `events`, and the new ones."""
    new, keys = lifetimes(events, horizon), old.pair_keys()
    touched, event = _first_matches(keys, events.pair_keys())
    end = old.end.copy()
    end[touched] = np.minimum(end[touched], events.time[event])
    found, sequel = _first_matches(keys[touched], new.pair_keys())
    seamless = end[touched[found]] == new.time[sequel]
    end[touched[found[seamless]]] = new.end[sequel[seamless]]
    return old.with_columns(end=end), new.take(np.delete(np.arange(new.size), sequel[seamless]))


def as_known_at(
    time: int, living: Edges, old: Edges, events: Edges, horizon: Horizon | None
) -> Edges:
    """Return the lifetimes that are `living` at `time`, with the ends that no later event has set.

    They came of the `old` lifetimes and the sorted `events`, of which the later ones may yet be
    withdrawn.
    """
    if horizon is None:
        return living.with_columns(end=NEVER)
    is_early, end, keys = events.time <= time, living.end.copy(), events.pair_keys()
    touched, _ = _first_matches(living.pair_keys(), keys[~is_early])
    wanted = living.pair_keys()[touched]
    found, place = _first_matches(wanted, old.pair_keys())
    end[touched[found]] = old.end[place]
    if is_early.any():
        last = np.searchsorted(early := keys[is_early], wanted, "right") - 1
        was_added = early[last] == wanted
        end[touched[was_added]] = horizon.expiry(events.time[is_early][last[was_added]])
    return living.with_columns(end=end)


def continued_overlapping(
    old: Edges, counting: Edges, events: Edges, horizon: Horizon | None
) -> tuple[Edges, Edges, Edges]:
    """As `continued`, for overlapping events. Also return all additions, for `counting_at`.

    `counting` has the additions that the `old` edges are made of.
    """
    events = _to_horizon(events, horizon)
    if not counting.size:
        additions = _additions(events)
        return old, _combined(additions), additions
    additions = _additions(Edges.concat([counting.with_columns(change=False), events]).distinct())
    every = _combined(additions)
    is_old = every.time == counting.time[0]
    going_on = every.take(is_old)
    end = going_on.end[np.searchsorted(going_on.pair_keys(), old.pair_keys())]
    return old.with_columns(end=end), every.take(~is_old), additions


def counting_at(additions: Edges, time: int) -> Edges:
    """Return the additions that are active at `time`, with `time` as their start, deduplicated."""
    counting = additions.take((additions.time <= time) & (additions.end > time))
    return counting.with_columns(time=time).distinct()


def _to_horizon(events: Edges, horizon: Horizon | None) -> Edges:
    """Return `events` with `end` set to the time at which each leaves the horizon."""
    if horizon is None:
        return events.with_columns(end=NEVER)
    return events.with_columns(end=horizon.expiry(events.last))


def _additions(events: Edges) -> Edges:
    """Return the additions among `events`, each cut short at its pair's next removal."""
    rows = events.flattened().with_columns(time=events.time, end=events.end)
    if not events.change.any():
        return rows
    keys, removals = events.pair_keys(), np.flatnonzero(events.change)
    following = np.searchsorted(removals, np.arange(removals[-1] + 1))
    cut = np.flatnonzero(keys[removals[following]] == keys[: len(following)])
    end = events.end.copy()
    end[cut] = np.minimum(end[cut], events.time[removals[following[cut]]])
    return rows.with_columns(end=end).take(end > events.time)


def _combined(additions: Edges) -> Edges:
    """Merge each pair's overlapping additions into lifetimes of constant weight."""
    adds, weight, end = "summed_weight" in additions.columns, additions.weight, additions.end
    rows, since, until, level = weight_steps(
        additions.pair_keys(), additions.time, end, weight, end if adds else -weight, adds
    )
    weights = {"max_weight": level} if additions.weights else {}
    return Edges(additions.src[rows], additions.dst[rows], time=since, end=until, **weights)


def _first_matches(keys: Longs, others: Longs) -> tuple[Longs, Longs]:
    """Return the indices of the `keys` that occur in `others`, and of each first occurrence."""
    where = pc.index_in(pa.array(keys), value_set=pa.array(others))
    found = pc.indices_nonzero(where.is_valid()).to_numpy().astype(np.int64)
    return found, where.drop_null().to_numpy().astype(np.int64)
