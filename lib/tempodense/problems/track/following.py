"""Run the method over some checkpoints of a `Record`: on the driver, in one task or spread out."""

from dataclasses import replace

import numpy as np

from tempodense import progress
from tempodense.algorithms.run import Run
from tempodense.graph.edges import Edges
from tempodense.graph.store import EdgeStore
from tempodense.incremental.protocol import EventLog
from tempodense.kernels.arrays import mask_of
from tempodense.problems.track.alerts import Watch
from tempodense.problems.track.command import TrackOptions
from tempodense.problems.track.local import Followed, Loads, Method, Schedule, follow_events
from tempodense.problems.track.moving_graph import Carried
from tempodense.problems.track.numbering import by_name, others_by_name
from tempodense.problems.track.record import Record, Rules

OUT_OF_TIME = "a run reached its --time-limit"


def computed_from(
    record: Record, start: int, events: EdgeStore, carried: Carried, rules: Rules, run: Run
) -> Record:
    """Compute the checkpoints from `start` on, resuming at `carried`. Return a record of those."""
    followed = _follow(record, slice(start, None), events, carried, rules, run)
    is_cut_short = "time" in run.budget.ran_out
    return replace(
        record,
        was_cut_short=record.was_cut_short or is_cut_short,
        carried_after=start + len(followed.checkpoints) - 1,
        unlike_one_run=OUT_OF_TIME if is_cut_short else None,
        **followed._asdict(),
    )


def decide_alerts(record: Record, log: EventLog, rules: Rules, run: Run) -> tuple[Record, int]:
    """Search again at the non-final checkpoints whose alerts a time limit left undecided.

    Return the record, and the number of checkpoints from the first such one to the end.
    """
    if not record.was_cut_short:
        return record, 0
    times, final = rules.checkpoints(record)[1], rules.final_count(record)
    undecided = [position for position in record.undecided(rules.options) if position >= final]
    if not undecided or run.budget.expired():
        return replace(record, was_cut_short=bool(undecided)), 0
    checkpoints, first = list(record.checkpoints), undecided[0]
    with log.read_touching(len(record.names), record.reach(rules, int(times[first]))) as events:
        span, seed = slice(first, undecided[-1] + 1), Carried.seeded(checkpoints[first].members)
        found = _follow(record, span, events, seed, rules, run).checkpoints
    for position, new in enumerate(found, first):
        old = checkpoints[position]
        best = new if new.group.value > old.group.value else old
        group = best.group.with_bound(min(old.group.upper_bound, new.group.upper_bound))
        pairs = None if old.pairs is None else best.pairs
        checkpoints[position] = best._replace(group=group, pairs=pairs)
    record = replace(record, checkpoints=checkpoints, was_cut_short="time" in run.budget.ran_out)
    return record, len(checkpoints) - first


def events_after(record: Record, position: int, log: EventLog, rules: Rules) -> EdgeStore:
    """Return the logged events that come after the first `position` checkpoints."""
    times = rules.checkpoints(record)[1]
    return log.read(len(record.names), int(times[position - 1]) + 1 if position else None)


def anchored_at(record: Record, position: int, log: EventLog, rules: Rules, run: Run) -> Record:
    """Advance the anchor (the state that a replay starts from) past `position` checkpoints.

    Drop the anchor if a replay can no longer give the groups of one uninterrupted run.
    """
    if record.anchor is None or record.unlike_one_run:
        return replace(record, anchor=None)
    if position == record.anchor_after:
        return record
    if position == record.carried_after and record.carried is not None:
        return replace(record, anchor=record.carried, anchor_after=position)
    with events_after(record, record.anchor_after, log, rules) as events:
        span = slice(record.anchor_after, position + 1)
        found = _follow(record, span, events, record.anchor, rules, run, for_graph=True)
    if "time" in run.budget.ran_out:
        return replace(record, anchor=None, unlike_one_run=OUT_OF_TIME)
    return replace(record, anchor=found.carried, anchor_after=position)


def _follow(
    record: Record,
    positions: slice,
    events: EdgeStore,
    carried: Carried,
    rules: Rules,
    run: Run,
    for_graph: bool = False,
) -> Followed:
    """Compute the checkpoints at `positions`: in one process if the events fit, else distributed.

    With `for_graph`, alerts are ignored, and the graph is returned even above --driver-edges.
    """
    options, driver_edges = rules.options, events.capacity("driver")
    method, run = _method(options), replace(run, weight_unit=record.unit)
    schedule = Schedule(
        len(record.names),
        rules.checkpoints(record)[1][positions],
        record.horizon(rules),
        options.epsilon,
        options.fit_threshold,
        0 if for_graph else driver_edges,
        record.weighing is not None,
        Watch() if for_graph else record.watch(options, positions.start),
    )
    with record.weighed(events) as weighted:
        size = carried.size + weighted.size
        if not weighted.fits("stream", size):
            from tempodense.problems.track.distributed import follow_spread

            seed = np.sort(carried.order[carried.members])
            return follow_spread(method, weighted, seed, schedule, run)
        if schedule.horizon is not None:
            order = by_name(record.names)
            in_this_order = order[mask_of(carried.order, len(order))[order]]
            if np.array_equal(carried.order, in_this_order):  # an earlier release had another
                carried = carried.over(order, len(record.names))
        others = others_by_name(record.names, carried.order)
        if size <= driver_edges:
            gathered = Edges.concat(weighted.scan(lambda edges: edges))
            return follow_events(method, carried, gathered, others, schedule, run)
        schedule = schedule._replace(kept_pairs=0)

        def task(edges: Edges) -> Followed:
            found = follow_events(method, carried, edges, others, schedule, run)
            fits = found.carried is not None and found.carried.size <= driver_edges
            return found if fits or for_graph else found._replace(carried=None)

        progress.step(f"Following {weighted.size:,} events in one task")
        return run.whole(weighted, task)


def _method(options: TrackOptions) -> type[Method]:
    """Return the method that the options name. The default imports none of the others."""
    if options.method == "auto" and options.density == "edges":
        return Loads
    from tempodense.problems.track.published import Epasto, RestAndRun, RestingTriangles
    from tempodense.problems.track.triangles import Triangles

    if options.density == "triangles":
        return Triangles if options.method == "auto" else RestingTriangles
    return Epasto if options.method == "epasto" else RestAndRun
