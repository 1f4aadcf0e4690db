"""Turn a `Record` into the answer of `track`, which has one group for each checkpoint."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from tempodense.describing.answer import Answer, Described
from tempodense.describing.assemble import reported_bound
from tempodense.engines.local.tables import LocalTable
from tempodense.graph.store import EdgeStore
from tempodense.problems.track.erasure import ERASED
from tempodense.problems.track.groups import edges_schema, group_edges, groups_of
from tempodense.problems.track.record import Record, Rules
from tempodense.results.result import Group
from tempodense.results.wording import bound_number, counted, number

HINTS = {
    "edges": "No checkpoint has an edge. Check --src, --dst and --change.",
    "triangles": "No checkpoint has a triangle. Try a longer --horizon, or --density edges.",
}


def described(
    record: Record, last_events: Callable[[], EdgeStore], rules: Rules, has_spells: bool
) -> Described:
    """Return the answer with a group for each checkpoint. The last one gives the objective.

    `last_events()` reads the last checkpoint's events, if the driver does not hold its edges.
    """
    options, checkpoints = rules.options, record.checkpoints
    unit = f"{'weight' if record.weighing else options.density} per node"
    answer = replace(
        Answer.empty(record.method, unit, HINTS[options.density]),
        details={} if record.model is None else {"model": record.model},
        notes=list(_missed_rows_note(record, rules)),
    )
    if checkpoints:
        last = checkpoints[-1].group.scaled(record.unit)
        answer = replace(answer, objective=last.value, upper_bound=last.upper_bound)
    overall: dict[str, object] = {}
    if record.whole and (nodes := record.whole[1]):
        density = float(record.whole[0] * record.unit / nodes)
        overall = {"density": density, "nodes": nodes, "estimated": False}
    if not record.past and not any(checkpoint.group.value for checkpoint in checkpoints):
        return Described(answer, (), LocalTable(edges_schema(record).empty_table()), overall)
    groups = tuple(groups_of(record, rules))
    answer = replace(
        answer,
        notes=[*answer.notes, *_notes(record, rules, has_spells)],
        details=answer.details | {"headline": _headline(answer, groups)},
    )
    return Described(answer, groups, group_edges(record, last_events, rules), overall)


def _missed_rows_note(record: Record, rules: Rules) -> Iterator[str]:
    """Yield a warning if some rows expire before the checkpoint of their own window."""
    options, horizon, per_window = rules.options, record.horizon(rules), record.per_window
    if horizon is None:
        return
    if len(missed := per_window.window[horizon.expiry(per_window.first_end) <= per_window.last]):
        yield (
            f"Some rows count at no checkpoint, because --horizon {options.horizon} does not reach "
            f"back to them from the last row of their window. This happens in "
            f"{counted(len(missed), 'window')}, most recently that of "
            f"{rules.windows.label(int(missed[-1]))}. To count every row, give a --horizon that is "
            f"at least as long as --every, which is {options.every}."
        )


def _notes(record: Record, rules: Rules, has_spells: bool) -> Iterator[str]:
    options, checkpoints = rules.options, record.checkpoints
    yield from record.notes
    if record.model is not None and not record.model["fits"]:
        instead = "`epasto`" if options.density == "edges" else "new layers at every checkpoint"
        yield f"{record.model['verdict']} So rest-and-run fell back on {instead}."
    # A final group that has lost erased members is below its bound for that reason alone.
    shrunk = rules.final_count(record) if record.unlike_one_run == ERASED else 0
    loose = [each for each in checkpoints[shrunk:] if each.is_loose(options.epsilon)]
    if loose and options.method == "auto":
        yield (
            f"At {counted(len(loose), 'checkpoint')} the bound is true but not within --epsilon, "
            "as time ran out or the dense part was too large for one process. A higher "
            "--time-limit or --driver-edges closes the gap."
        )
    if undecided := [position for position in record.undecided(options) if position >= shrunk]:
        first = rules.windows.label(int(rules.checkpoints(record)[0][undecided[0]]))
        cause = "The rule was added later, or the dense part exceeded --driver-edges."
        if record.was_cut_short:
            cause = "A run with a longer --time-limit decides those that are not yet final."
        yield (
            f"At {counted(len(undecided), 'checkpoint')}, first at {first}, an alert's threshold "
            f"lies between score and bound, so an alert may be missing. {cause}"
        )
    listed = max(sum(checkpoints[index].pairs is not None for index in record.shown), 1)
    if options.output and listed < len(record.shown):
        yield f"The edges table covers the last {counted(listed, 'checkpoint')} only."
    if record.past and record.past.retired:
        yield (
            f"The first {counted(record.past.retired, 'checkpoint')} are final, and have gone to "
            "the folder `history` of --output, or else of --state."
        )
    if has_spells and rules.horizon is None:
        yield (
            "With no --horizon, a checkpoint holds every row so far, so the ends of rows change "
            f"nothing. With --horizon {options.every}, it holds only the rows that were active in "
            f"the last {options.every}."
        )


def _headline(answer: Answer, groups: Sequence[Group]) -> str:
    value = number(float(answer.objective))
    bound = bound_number(reported_bound(answer.objective, answer.upper_bound))
    proof = f"No group there can score above {bound}."
    return (
        f"At the last of {counted(groups[-1].group + 1, 'checkpoint')}, a group of "
        f"{counted(groups[-1].size, 'node')} scores {value} ({answer.unit}). "
        + ("This is proven optimal." if answer.optimal else proof)
    )
