"""All that `track` knows after a run, and how the next events extend it."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from tempodense.errors import UsageError
from tempodense.io.clock import Clock
from tempodense.io.windows import Windows
from tempodense.kernels.edges import Edges
from tempodense.problems.track.command import TrackOptions
from tempodense.problems.track.lifetimes import Lifetimes, continued
from tempodense.problems.track.loads import Loads
from tempodense.problems.track.method import Followed, LatestPairs, Method, Plan, follow
from tempodense.problems.track.stream import NOBODY, Carried, Checkpoint
from tempodense.problems.track.tally import Tally
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

if TYPE_CHECKING:
    from tempodense.problems.track.log import Log


class Rules(NamedTuple):
    """The options, as the input's clock reads them."""

    options: TrackOptions
    windows: Windows
    horizon: int | None

    @classmethod
    def of(cls, options: TrackOptions, clock: Any) -> Rules:
        if not isinstance(clock, Clock):
            raise UsageError(
                "`track` needs the time of each interaction, and the input has no time column. "
                "Name it with --time COL; for snapshots, use `densest --per-snapshot`."
            )
        horizon = None if options.horizon is None else clock.length(options.horizon, "--horizon")
        if horizon == 0:
            raise UsageError("--horizon is 0, which holds no edge. Give a length, or leave it out.")
        return cls(options, clock.windows(options.every, "--every"), horizon)


@dataclass(frozen=True)
class History:
    """Node v is `names[v]`. There is a checkpoint for each entry of the tally's schedule."""

    names: pa.Array = field(default_factory=lambda: pa.array([], pa.int64()))
    tally: Tally = field(default_factory=Tally.empty)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    carried: Carried | None = field(default_factory=Carried)  # None if Spark held the graph
    method: str = Loads.name
    model: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()

    @property
    def last(self) -> int | None:
        """The time of the latest event."""
        return int(self.tally.last[-1]) if len(self.tally.last) else None


class Extended(NamedTuple):
    history: History
    new_events: int = 0  # distinct, late ones included
    late_events: int = 0
    computed: int = 0  # the latest checkpoints, which this run made
    events: EdgeStore | None = None  # all that those checkpoints depend on, if it was gathered


def extend(old: History, given: EdgeStore, log: Log | None, rules: Rules, run: Run) -> Extended:
    """Take in the `given` events, of which `old` may know any. Unknown ones are added to `log`.

    Events after the last checkpoint continue the carried graph. A late one makes the checkpoints
    from its window on be computed again, from the log.
    """
    fresh, doubtful = _not_known(old, given, rules.windows)
    if not fresh.size:
        return Extended(old)
    added = Tally.of(fresh, rules.windows)
    first, carried = int(added.window[0]), old.carried
    added.schedule(rules.windows, rules.options.keep_empty)  # refuse too many before any writing
    if log is not None:
        log.append(fresh, int(added.last[-1]))
    if old.last is None:
        return _computed(old, added, first, fresh, Carried(), rules, run)._replace(events=fresh)
    fits = carried is not None and len(carried.edges.src) + fresh.size <= fresh.limits.driver
    if fits and not doubtful:
        return _computed(old, old.tally.merge(added), first, fresh, carried, rules, run)
    assert log is not None
    return _from_log(old, first, log, rules, run)


def _not_known(old: History, given: EdgeStore, windows: Windows) -> tuple[EdgeStore, bool]:
    """The events that may be new, and whether some of those are not after the last checkpoint."""
    last = old.last
    if last is None:
        return given, False
    earlier = Tally.of(given, windows, until=last)
    if not len(earlier.window):
        return given, False
    doubtful = earlier.unlike(old.tally)

    def may_be_new(edges: Edges) -> Edges:
        keep = edges.layer >> 1 > last
        if len(doubtful) and edges.size:
            keep |= np.isin(windows.index(edges.layer >> 1), doubtful)
        return edges.take(keep)

    return given.rewrite(may_be_new, distinct=True), bool(len(doubtful))


def _from_log(old: History, first: int, log: Log, rules: Rules, run: Run) -> Extended:
    """Compute again from the earliest window, `first` or later, in which the log has news."""
    assert old.last is not None
    since = min(first, int(old.tally.window[-1]))
    events = log.read(len(old.names), reach(rules, rules.windows.start(since)))
    recounted = Tally.of(events, rules.windows).since(since)
    changed = recounted.unlike(old.tally)
    if not len(changed):
        return Extended(old, events=events)
    tally = old.tally.before(since).merge(recounted)
    earlier = Tally.of(events, rules.windows, until=old.last).since(since)
    late = int(earlier.events.sum() - old.tally.since(since).events.sum())
    done = _computed(old, tally, int(changed[0]), events, None, rules, run)
    return done._replace(late_events=late, events=events)


def reach(rules: Rules, time: int) -> int | None:
    """The earliest event that can matter at `time` or later; None if all can."""
    return None if rules.horizon is None else time - rules.horizon + 1


def _computed(
    old: History,
    tally: Tally,
    first: int,
    events: EdgeStore,
    carried: Carried | None,
    rules: Rules,
    run: Run,
) -> Extended:
    """The checkpoints from window `first` on, from `carried` and later events, or from all."""
    options, limit = rules.options, events.limits.driver
    kept = int(np.sum(old.tally.schedule(rules.windows, options.keep_empty)[0] < first))
    times = tally.schedule(rules.windows, options.keep_empty)[1]
    plan = Plan(
        len(old.names), times[kept:], rules.horizon, options.epsilon, options.fit_threshold, limit
    )
    seed = old.checkpoints[kept - 1].members if kept else NOBODY
    followed = _followed(events, carried or Carried(members=seed), plan, options, run)
    latest = LatestPairs(limit)
    for checkpoint in old.checkpoints[:kept] + followed.checkpoints:
        latest.append(checkpoint)
    history = dataclasses.replace(
        old, tally=tally, **followed._replace(checkpoints=latest.checkpoints)._asdict()
    )
    return Extended(history, int(tally.events.sum() - old.tally.events.sum()), 0, len(plan.times))


def _followed(
    events: EdgeStore, carried: Carried, plan: Plan, options: TrackOptions, run: Run
) -> Followed:
    kind = _method(options)
    if not events.fits:
        from tempodense.problems.track.distributed import follow_on_spark

        return follow_on_spark(kind, events, carried.members, plan, run)
    gathered = Edges.concat(events.scan(lambda edges: edges))
    if not len(carried.edges.src):
        return follow(kind, carried, Lifetimes.of(gathered, plan.horizon), plan, run)
    going_on, new = continued(carried.edges, gathered, plan.horizon)
    return follow(kind, dataclasses.replace(carried, edges=going_on), new, plan, run)


def _method(options: TrackOptions) -> type[Method]:
    """Only the chosen method's kernels are imported."""
    if options.density == "triangles":
        from tempodense.problems.track.triangles import RestingTriangles, Triangles

        return Triangles if options.method == "auto" else RestingTriangles
    if options.method == "auto":
        return Loads
    from tempodense.problems.track.layers import Epasto, RestAndRun

    return Epasto if options.method == "epasto" else RestAndRun
