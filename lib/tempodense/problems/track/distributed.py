"""`track` above --driver-edges: Spark keeps the events, and one process sees only what can matter.

1. A graph that one executor can hold is followed there, just as on the driver.
2. A larger one is dealt out by pair, and each share is followed by itself in one Spark job. Loads
   add up over the shares, so the sum of their bounds is a bound. A second job measures the groups.
3. Where that leaves a gap above ε, the groups' densities prune the graph for a run of checkpoints,
   and what is left is followed in one process. A lone checkpoint falls back on `densest`'s rounds.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Nodes
from tempodense.kernels.edges import Edges, members_of
from tempodense.kernels.graph import Dense
from tempodense.kernels.history import SlotDegrees
from tempodense.problems.densest.search import EPSILON, densest_in
from tempodense.problems.densest.triangles import triangle_densest_in
from tempodense.problems.describe import Measures
from tempodense.problems.track.lifetimes import Lifetimes
from tempodense.problems.track.loads import Loads
from tempodense.problems.track.method import Followed, Method, Plan, follow
from tempodense.problems.track.stream import Carried, Checkpoint, Stream
from tempodense.problems.track.triangles import Triangles
from tempodense.spark.rounds import prune
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

EDGES_PER_TASK_EDGE = 2  # loads need half the memory of the flow that sets `Limits.task`
MENDING_WORK = 200_000_000  # the graph's size, times the attempts to close gaps
FALLBACK_NOTE = (
    "--method {} needs the whole graph in one process, and it is above --driver-edges. "
    "The default method ran instead."
)


class Estimate(NamedTuple):
    members: Nodes
    value: Fraction
    upper_bound: Fraction
    rested: bool = False


def follow_on_spark(
    kind: type[Method], events: EdgeStore, seed: Nodes, plan: Plan, run: Run
) -> Followed:
    """Every checkpoint of `plan`. The events of a pair must share a block, in order."""
    start, plan = Carried(members=seed), dataclasses.replace(plan, kept_pairs=0)
    if events.size <= _room(events):
        progress.step(f"Following {events.size:,} events on an executor")
        return events.whole(
            lambda edges: follow(
                kind, start, Lifetimes.of(edges, plan.horizon), plan, run
            )._replace(carried=None)
        )
    graph = events.rewrite(lambda e: Lifetimes.of(e, plan.horizon).packed(plan.times), True)
    numbered = dataclasses.replace(plan, times=np.arange(len(plan.times)))
    default = Triangles if issubclass(kind, Triangles) else Loads
    if graph.size <= _room(graph):
        found = _follow_whole(default, graph, range(len(plan.times)), seed, numbered, run)
    elif default is Triangles:
        found = _triangles_at_each(graph, numbered, run)
    else:
        found = _close_gaps(graph, _follow_shares(graph, numbered, run), numbered, run)
    graph.release()
    notes = () if kind is default else (FALLBACK_NOTE.format(kind.name),)
    return Followed(found, default.name, notes=notes)


def _room(store: EdgeStore) -> int:
    return max(store.limits.driver, EDGES_PER_TASK_EDGE * store.limits.task)


def _follow_whole(
    kind: type[Method], graph: EdgeStore, wanted: range, seed: Nodes, plan: Plan, run: Run
) -> list[Checkpoint]:
    count, part = len(plan.times), dataclasses.replace(plan, times=plan.times[wanted])
    start = Carried(members=seed)
    return graph.whole(
        lambda edges: follow(kind, start, Lifetimes.unpacked(edges, count), part, run).checkpoints
    )


def _follow_shares(graph: EdgeStore, plan: Plan, run: Run) -> list[Checkpoint]:
    count = math.ceil(graph.size / max(EDGES_PER_TASK_EDGE * graph.limits.task, 1))
    progress.step(f"Following {graph.size:,} edges in {count:,} shares")
    shares = graph.regroup(Edges.pair_keys, blocks=count)
    strict = dataclasses.replace(plan, epsilon=plan.epsilon / 2)

    def estimate(edges: Edges) -> list[Estimate]:
        stream = _stream(edges, plan)
        method, found = Loads(stream, {}, strict, run), []
        for _ in plan.times:
            stream.advance()
            step = method.step()
            found.append(Estimate(stream.members, *step))
        return found

    estimates = shares.fold(estimate, lambda ours, theirs: list(map(_added, ours, theirs)))
    measured = _measured(shares, range(len(plan.times)), estimates, plan)
    shares.release()
    return [each._replace(value=_edge_density(each)) for each in measured]


def _added(ours: Estimate, theirs: Estimate) -> Estimate:
    """The bound of both shares together, with the group that is densest in its own share."""
    best = max(ours, theirs, key=lambda each: (each.value, each.members.tobytes()))
    bound, rested = ours.upper_bound + theirs.upper_bound, ours.rested and theirs.rested
    return best._replace(upper_bound=bound, rested=rested)


def _close_gaps(
    graph: EdgeStore, found: list[Checkpoint], plan: Plan, run: Run
) -> list[Checkpoint]:
    """The last checkpoint first, then the others from the start, while the work budget lasts."""
    slack, last = 1 + Fraction(plan.epsilon), len(found) - 1
    waiting, work = [range(last), range(last, last + 1)], 0
    while waiting and work < MENDING_WORK and not run.expired():
        gaps = [i for i in waiting.pop() if found[i].upper_bound > slack * found[i].value]
        if not gaps:
            continue
        wanted, work = range(gaps[0], gaps[-1] + 1), work + graph.size
        progress.step(f"Tightening checkpoints {wanted[0] + 1:,} to {wanted[-1] + 1:,}")
        if better := _in_core(graph, wanted, found, plan, run):
            for number, checkpoint in zip(wanted, better, strict=True):
                best = max(checkpoint, found[number], key=lambda each: each.value)
                bound = min(checkpoint.upper_bound, found[number].upper_bound)
                found[number] = best._replace(upper_bound=bound, rested=False)
        else:
            waiting += [wanted[len(wanted) // 2 :], wanted[: len(wanted) // 2]]
    return found


def _in_core(
    graph: EdgeStore, wanted: range, found: list[Checkpoint], plan: Plan, run: Run
) -> list[Checkpoint]:
    """The `wanted` checkpoints from the nodes that can matter to them; none if too many can."""
    part = _during(graph, wanted, len(plan.times))
    core = prune(part, min(found[number].value for number in wanted), run)
    better: list[Checkpoint] = []
    if core.size <= _room(core):
        better = _follow_whole(Loads, core, wanted, found[wanted[0]].members, plan, run)
    elif len(wanted) == 1:
        best = _searched(core, lambda store: densest_in(store, EPSILON, run))
        better = _measured(core, wanted, [best], plan)
    core.release()
    part.release()
    return better


def _triangles_at_each(graph: EdgeStore, plan: Plan, run: Run) -> list[Checkpoint]:
    """The first checkpoints that fit one process together, then the others one at a time."""
    count = len(plan.times)
    born = graph.total(lambda edges: np.bincount(edges.layer // (count + 1), minlength=count))
    early = range(int(np.searchsorted(np.cumsum(born), _room(graph), "right")))
    found: list[Checkpoint] = []
    if early:
        part = _during(graph, early, count)
        found = _follow_whole(Triangles, part, early, Carried().members, plan, run)
        part.release()
    late, estimates = range(len(early), count), []
    for number in late:
        progress.step(f"Checkpoint {number + 1:,} of {count:,}")
        part = _during(graph, range(number, number + 1), count)
        estimates.append(_searched(part, lambda store: triangle_densest_in(store, run)))
        part.release()
    return found + _measured(graph, late, estimates, plan)


def _during(graph: EdgeStore, wanted: range, count: int) -> EdgeStore:
    def cut(edges: Edges) -> Edges:
        _, _, first, stop = Lifetimes.unpacked(edges, count)
        return edges.take((first < wanted.stop) & (stop > wanted.start))

    return graph.rewrite(cut, distinct=True)


def _searched(
    moment: EdgeStore, search: Callable[[EdgeStore], tuple[Dense, EdgeStore]]
) -> Estimate:
    flat = moment.rewrite(Edges.flattened, distinct=True)
    (members, value, bound), used = search(flat)
    used.release()
    flat.release()
    return Estimate(members_of(members), value, bound)


def _measured(
    graph: EdgeStore, wanted: range, estimates: Sequence[Estimate], plan: Plan
) -> list[Checkpoint]:
    """The degrees and parts of the groups, in one pass."""
    groups, nothing = [each.members for each in estimates], SlotDegrees.of(Edges.of([], []))

    def measure(edges: Edges) -> list[Measures]:
        stream, found = _stream(edges, plan, wanted), []
        for members in groups:
            stream.advance()
            if not np.array_equal(members, stream.members):
                stream.watch(members)
            found.append(Measures(*stream.degrees_and_roots(), nothing))
        return found

    progress.step("Measuring the groups")
    measures = graph.fold(measure, lambda ours, theirs: list(map(Measures.merge, ours, theirs)))
    return [
        Checkpoint(each.members, degrees.astype(np.int32), roots, *each[1:])
        for each, (degrees, roots, _) in zip(estimates, measures, strict=True)
    ]


def _stream(edges: Edges, plan: Plan, wanted: range | None = None) -> Stream:
    times = plan.times if wanted is None else plan.times[wanted]
    return Stream(plan.nodes, Carried(), Lifetimes.unpacked(edges, len(plan.times)), times)


def _edge_density(checkpoint: Checkpoint) -> Fraction:
    return Fraction(checkpoint.edges, max(len(checkpoint.members), 1))
