"""Keep a near-densest group of a changing graph that one process holds, at each checkpoint.

`Method` steps through the checkpoints, and `Loads` is the default one. For why the highest load
bounds every density, see docs/bounds.md.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tempodense import progress
from tempodense.algorithms.bounded import Bounded
from tempodense.algorithms.budget import Budget
from tempodense.algorithms.run import Run
from tempodense.algorithms.subgraphs import densest_subgraph
from tempodense.graph.edges import NEVER, Edges
from tempodense.graph.graph import Graph
from tempodense.kernels.arrays import Longs, Mask, Nodes, mask_of, stable_order
from tempodense.kernels.loads import densest_prefix
from tempodense.kernels.track import loads
from tempodense.problems.track import lifetimes
from tempodense.problems.track.alerts import Watch
from tempodense.problems.track.horizon import Horizon
from tempodense.problems.track.moving_graph import Arrays, Carried, Checkpoint, MovingGraph
from tempodense.problems.track.numbering import by_first_event

KEPT_PAIRS = 1_000_000  # the edges table covers the latest groups, up to this many rows
# After --time-limit, these two keep the remaining checkpoints to some tenths of a second in all.
MAX_LATE_WORK = 5_000_000  # checkpoints × (nodes + edges) that a method may still step through
MAX_LATE_EDGES = 1_000_000  # inside all the groups of skipped steps
# These were chosen by hand. `scripts/bench track` shows what a change does.
HOT = 0.9  # a search rebalances the nodes whose load is above this fraction of the group's density
FEW_PEAKS = 0.25  # if overloaded nodes hold a larger fraction of all weight, the group is outdated
SWEEPS = (3, 3, 6, 12, 24)  # in each round of a search; together they cost about as much as a flow
SMALL_GRAPH = 2_000  # edges; up to here a flow costs next to nothing, and gives the optimum


class Schedule(NamedTuple):
    """The times of the checkpoints to compute, and the settings that apply to all of them."""

    nodes: int
    times: Longs
    horizon: Horizon | None
    epsilon: float
    fit_threshold: float
    kept_pairs: int  # the most edges of one group that may be handed to the driver
    is_weighted: bool
    watch: Watch = Watch()  # the alert rules, as they stand at the first checkpoint

    def stream(self, carried: Carried, new: Edges) -> MovingGraph:
        return MovingGraph(self.nodes, carried, new, self.times, self.is_weighted)


class Method:
    """An algorithm that keeps the group of `stream` dense. A later run resumes from `memory()`."""

    name: str
    rested = False  # the latest step did no search
    carried: Carried  # the state before the last checkpoint, whose window may still get more rows

    def __init__(self, stream: MovingGraph, memory: Arrays, schedule: Schedule, run: Run) -> None:
        self.stream, self.schedule, self.run = stream, schedule, run
        self._start(memory)

    def _start(self, memory: Arrays) -> None:
        """Set up for the stream's present graph: from `memory`, or from scratch if it is empty."""

    def step(self) -> Bounded[Nodes]:
        """Apply the changes of the stream, which has just advanced, and return the group."""
        raise NotImplementedError

    def memory(self) -> Arrays:
        """Return what `_start` needs to resume, as flat arrays by name. A state stores them."""
        return {}

    def model(self) -> dict[str, Any] | None:
        """Return the key `model` of result.json, for a method that learns one."""
        return None

    def groups(self) -> Iterator[Bounded[Nodes]]:
        """Advance the stream through all checkpoints, and yield the group at each."""
        stream, size = self.stream, self.stream.nodes + len(self.stream.src)
        while stream.steps_left > 1:
            if (stream.steps_left - 1) * size > MAX_LATE_WORK and self.run.budget.expired():
                yield from self._skip_steps(stream.steps_left - 1)
            else:
                stream.advance()
                yield self.step()
        memory = {name: values.copy() for name, values in self.memory().items()}
        self.carried = Carried(stream.edges.take(stream.live()), stream.members, memory)
        stream.advance()
        yield self.step()

    def _skip_steps(self, count: int) -> Iterator[Bounded[Nodes]]:
        """Yield the next `count` groups at the cost of the changes alone, as time has run out.

        Edge loads give the bounds. A large group is cut down meanwhile, as measuring it at each
        checkpoint would take too long. Then the method starts again, with its earlier group.
        """
        stream, earlier, self.rested = self.stream, self.stream.members, True
        bounds = self if isinstance(self, Loads) else Loads(stream, {}, self.schedule, self.run)
        for _ in range(count):
            stream.advance()
            stream.shrink_group(MAX_LATE_EDGES // count)
            yield self._without_search(bounds.update())
        if len(earlier):
            stream.set_group(earlier)
            stream.drop_idle_members()
        self.rested = False
        if bounds is not self:
            self._start({})

    def _without_search(self, max_density: Fraction) -> Bounded[Nodes]:
        """Return the present group, or the newest edge if it is empty, bounded by `max_density`."""
        stream = self.stream
        stream.drop_idle_members()
        if stream.size and not len(stream.members):
            newest = stream.live()[-1:]
            stream.set_group(np.append(stream.src[newest], stream.dst[newest]), newest)
        return Bounded(stream.members, stream.density, max_density)

    def _densest(self, graph: Graph, budget: Budget) -> Bounded[Mask]:
        """Search `graph` exactly, for the kind of density that the method follows."""
        return densest_subgraph(graph, budget)

    def exact_checkpoint(self, known: Bounded[Nodes]) -> Checkpoint:
        """Return a checkpoint from an exact search. The method then goes on from `known`."""
        stream, (ids, graph) = self.stream, self.stream.graph()
        found = self._densest(graph, self.run.budget.for_steps())
        best = found.with_answer(ids[found.answer]).tightened(known)
        stream.set_group(best.answer)
        checkpoint = stream.measure(best)._replace(pairs=stream.inside)
        stream.set_group(known.answer)
        return checkpoint


class Followed(NamedTuple):
    """The checkpoints that a method computed, and what it leaves for the result and a later run."""

    checkpoints: list[Checkpoint]
    method: str
    carried: Carried | None = None  # from before the last checkpoint, if the driver can hold it
    model: dict[str, Any] | None = None  # what rest-and-run has learnt
    notes: tuple[str, ...] = ()
    whole: tuple[int, int] | None = None  # the last graph's weight, and its nodes with an edge


def follow_events(
    kind: type[Method], carried: Carried, events: Edges, others: Nodes, schedule: Schedule, run: Run
) -> Followed:
    """Turn the `events` that come after `carried` into lifetimes, and `follow` those.

    The events may be in any order. They and the returned groups use the record's node numbers.
    `others` are the nodes that `carried.order` lacks, sorted by name.
    """
    known, counting, horizon = len(carried.order), carried.counting, schedule.horizon
    order, events = by_first_event(events, carried.order, others)
    saved_at = int(schedule.times[-2]) if len(schedule.times) > 1 else -NEVER
    if is_overlapping := lifetimes.overlap(events) or bool(counting.size):
        old, new, added = lifetimes.continued_overlapping(carried.edges, counting, events, horizon)
        if len(schedule.times) > 1:
            if events.change.any():  # a later removal must not cut the saved additions short
                early = events.take(events.time <= saved_at)
                *_, added = lifetimes.continued_overlapping(carried.edges, counting, early, horizon)
            counting = lifetimes.counting_at(added, saved_at)
    elif carried.edges.size:
        old, new = lifetimes.continued(carried.edges, events, horizon)
    else:
        old, new = carried.edges, lifetimes.lifetimes(events, horizon)
    followed = follow(kind, replace(carried, edges=old), new, schedule, run)
    known = int(events.dst[events.time <= saved_at].max(initial=known - 1)) + 1
    checkpoints = [
        each._replace(group=each.group.with_answer(order[each.members]))
        for each in followed.checkpoints
    ]
    assert followed.carried is not None
    saved = followed.carried.edges
    if not is_overlapping:  # or else the ends follow from `counting`
        saved = lifetimes.as_known_at(saved_at, saved, carried.edges, events, horizon)
    carried = replace(followed.carried, edges=saved, order=order[:known], counting=counting)
    return followed._replace(checkpoints=checkpoints, carried=carried)


def follow(
    kind: type[Method], carried: Carried, new: Edges, schedule: Schedule, run: Run
) -> Followed:
    """Compute every checkpoint of `schedule`, from the `carried` graph and the `new` lifetimes."""
    stream = schedule.stream(carried, new)
    method = kind(stream, carried.memory, schedule, run)
    latest, watch = LatestPairs(schedule.kept_pairs), schedule.watch
    for number, group in enumerate(method.groups()):
        progress.step(f"Checkpoint {number + 1:,} of {len(schedule.times):,}")
        checkpoint = stream.measure(group)._replace(rested=method.rested, pairs=stream.inside)
        if watch.rules:
            if watch.is_open(group) and not run.budget.expired():
                checkpoint = method.exact_checkpoint(group)
            watch = watch.after([checkpoint.group])
        latest.append(checkpoint)
    live = stream.live()
    nodes = mask_of(stream.src[live], stream.nodes) | mask_of(stream.dst[live], stream.nodes)
    totals = stream.weight_of(live), int(nodes.sum())
    return Followed(latest.checkpoints, method.name, method.carried, method.model(), (), totals)


class LatestPairs:
    """A list of checkpoints in which only the latest keep their edges, `max_pairs` at most."""

    def __init__(self, max_pairs: int) -> None:
        self.checkpoints: list[Checkpoint] = []
        self._max, self._first, self._held = max_pairs, 0, 0

    def append(self, checkpoint: Checkpoint) -> None:
        self.checkpoints.append(checkpoint)
        self._held += checkpoint.edges
        while self._held > min(KEPT_PAIRS, self._max) and self._first < len(self.checkpoints):
            oldest = self.checkpoints[self._first]
            if oldest is checkpoint and self._held <= self._max:
                break
            self.checkpoints[self._first] = oldest._replace(pairs=None)
            self._held -= oldest.edges
            self._first += 1


class Loads(Method):
    """The default method: keep the edge loads, and search only when they no longer prove the group.

    A change costs O(1): a new edge goes to its less loaded end, and an old one is subtracted. While
    the highest load is within 1 + ε of the group's density, the method rests. Otherwise it
    rebalances the most loaded nodes, and takes their densest prefix as the group. Where that is
    slow to converge, as on long paths, a flow finishes.

    A resumed run must round its loads as one long run would. So the fixed-point scale depends only
    on the present total weight. With a horizon, a new row can make the unit of weight finer after a
    state forgot its early rows, so weights are also divided by the gcd of all weights so far.
    """

    name = "loads"

    def _start(self, memory: Arrays) -> None:
        stream, live = self.stream, self.stream.live()
        self._epsilon = Fraction(self.schedule.epsilon)
        divides = stream.weight is not None and self.schedule.horizon is not None
        at_src = np.zeros(len(stream.src), np.int32 if stream.weight is None else np.int64)
        if memory:
            self._divisor = int(memory.get("divisor", [1])[0]) if divides else 1
            self._total, at_src[: len(memory["share"])] = stream.weight_of(live), memory["share"]
            self._set_split(at_src, live)
        else:
            self._divisor, self._total = 0 if divides else 1, 0  # the gcd of no weights is 0
            self._set_split(at_src, live[:0])
            self._insert(live)
            self._peak = int(self._split.load.max(initial=0))

    def _set_split(self, at_src: np.ndarray, placed: Longs) -> None:
        """Sum the loads of the `placed` edges anew, for the present total weight and divisor."""
        stream, self._unit = self.stream, max(self._divisor, 1)
        weight = np.empty(0, np.int64) if stream.weight is None else stream.weight
        weight = weight // self._unit if self._unit > 1 else weight
        scale = loads.power_of_two_scale(self._total // self._unit)
        load = np.zeros(stream.nodes, np.int64)
        self._split = loads.Split(stream.src, stream.dst, weight, scale, at_src, load)
        loads.add_loads(placed, self._split, 1)
        self._peak = int(load.max(initial=0))  # between steps, never below the highest load

    def _insert(self, new: Longs) -> None:
        """Add the `new` edges to the loads, after rescaling the loads if the scale has changed."""
        stream, before, split = self.stream, self._divisor, self._split
        self._total += stream.weight_of(new)
        if before != 1 and stream.weight is not None:
            self._divisor = math.gcd(before, int(np.gcd.reduce(stream.weight[new])))
        unit = max(self._divisor, 1)
        scale = loads.power_of_two_scale(self._total // unit)
        if (scale, self._divisor) != (split.scale, before):  # a rounded split is still a split
            placed, factor = stream.live()[: stream.size - len(new)], Fraction(scale, split.scale)
            split.at_src[placed] = split.at_src[placed] * factor.numerator // factor.denominator
            split.at_src[placed] *= before // unit
            self._set_split(split.at_src, placed)
        loads.rebalance(new, self._split, 3, True)

    def _apply_changes(self) -> None:
        stream, gone = self.stream, self.stream.departures
        if len(stream.arrivals):
            gone = gone[gone < stream.arrivals[0]]  # the others left before they were placed
        loads.add_loads(gone, self._split, -1)
        self._total -= stream.weight_of(gone)
        self._insert(stream.present(stream.arrivals))

    def update(self) -> Fraction:
        """Apply the stream's latest changes with no search, and return a bound, in O(changes)."""
        self._apply_changes()
        for ends in (self.stream.src, self.stream.dst):  # no other load has risen
            self._peak = int(self._split.load[ends[self.stream.arrivals]].max(initial=self._peak))
        return Fraction(self._peak * self._unit, self._split.scale)

    def step(self) -> Bounded[Nodes]:
        stream = self.stream
        self._apply_changes()
        if len(stream.departures):
            stream.drop_idle_members()
        # Even after --time-limit, the last checkpoint gets one round, as it gives the objective.
        bound, may_skip = self._bound(), stream.inside.size > 0 and stream.steps_left > 0
        self.rested = self._is_close(bound) or (may_skip and self.run.budget.expired())
        bound = bound if self.rested else self._search()
        return Bounded(stream.members, stream.density, bound)

    def memory(self) -> Arrays:
        at_src = self._split.at_src[self.stream.live()]
        return {"share": at_src, "divisor": np.array([self._divisor])}

    def _bound(self) -> Fraction:
        self._peak = int(self._split.load.max(initial=0))
        return Fraction(self._peak * self._unit, self._split.scale)

    def _is_close(self, bound: Fraction) -> bool:
        return bound <= (1 + self._epsilon) * self.stream.density

    def _loaded_above(self, factor: Fraction | float) -> Mask:
        """Return a mask of the nodes whose load is more than `factor` times the group's density."""
        limit = int(factor * self._split.scale * (self.stream.density / self._unit))
        return self._split.load > min(limit, self._peak)

    def _search(self) -> Fraction:
        """Rebalance or solve until the bound is within 1 + ε of the group. Return the bound."""
        stream, live = self.stream, self.stream.live()
        is_exact = len(live) <= SMALL_GRAPH or self._epsilon == 0
        if stream.density and not is_exact:  # a few overloaded nodes may be all that is wrong
            is_peak = self._loaded_above(1 + self._epsilon / 2)
            total_load = self._split.scale * (self._total // self._unit)
            if self._split.load[is_peak].sum() <= FEW_PEAKS * total_load:
                loads.rebalance(loads.held_by(live, self._split, is_peak), self._split, 2, False)
                if self._is_close(bound := self._bound()):
                    return bound
        for sweeps in SWEEPS[:2] if is_exact else SWEEPS:
            self._rebalance_hot_nodes(live, sweeps)
            bound = self._bound()
            if (self._is_close(bound) and not is_exact) or self.run.budget.expired():
                return bound
        ids, graph = stream.graph()
        best = self._densest(graph, self.run.budget)
        if best.value > stream.density:
            stream.set_group(ids[best.answer])
        return min(bound, best.upper_bound)

    def _rebalance_hot_nodes(self, live: Longs, sweeps: int) -> None:
        """Rebalance the most loaded nodes, and adopt their densest prefix if it beats the group."""
        stream, split, is_hot = self.stream, self._split, self._loaded_above(HOT)
        edges = loads.held_by(live, split, is_hot)
        loads.rebalance(edges, split, sweeps, False)
        if not stream.density:  # a first group also needs the ends that have no load
            is_hot[stream.src[edges]] = is_hot[stream.dst[edges]] = True
        hot = np.flatnonzero(is_hot)
        order = hot[stable_order(-split.load[hot])]
        added = loads.added_weights(edges, split, order)
        size, inside = densest_prefix(added, 1, len(order), False)
        if Fraction(inside * self._unit, size) > stream.density:
            stream.set_group(np.sort(order[:size]).astype(np.int32), edges)
