"""Find the groups that are denser than their members usually are.

A node's usual level is its cost, so the group with the highest lift in a window is the densest set
under these costs. Each window lists its groups on its own. Those of windows in a row are
then joined into events.
"""

from dataclasses import replace

from tempodense.algorithms.run import Run
from tempodense.describing.answer import Answer
from tempodense.errors import UsageError
from tempodense.graph.network import Network
from tempodense.problems.events.alerts import Wording, alerts_of, watched
from tempodense.problems.events.answer import Coverage, Outcome, answer_of
from tempodense.problems.events.bounds import answered, bounds_of, questions
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.linking import linked, strongest
from tempodense.problems.events.past import NO_PAST
from tempodense.problems.events.scores import scores_table
from tempodense.problems.events.significance import shuffled_lifts
from tempodense.problems.events.timeline import moments_of
from tempodense.problems.events.windows import Windows, windows_of


def solve(network: Network, options: EventsOptions, run: Run) -> Answer:
    search = run.portion(0.5 if options.significance else 1)
    with windows_of(network, options, search.portion(0.6)) as windows:
        baseline, senders = windows.baseline, windows.baseline.senders
        _check_period(network, options, windows)
        searched = linked(windows.listed(options, search, NO_PAST.until), {}, not baseline.is_none)
        events = strongest(searched.values(), options.top)
        answers = answered(questions(events, senders), windows, search)
        scores = scores_table(network, windows, searched)
    shuffled = []
    # Levels that were cut short can raise the lifts, so copies with exact ones are no fair test.
    is_fair = windows.has_exact_levels or "time" not in run.budget.ran_out
    if events and options.significance and is_fair:
        shuffled = shuffled_lifts(network, options, events[-1].peak.value, run)
    numbers = baseline.numbers.tolist()
    labels = dict(zip(numbers, network.snapshots, strict=True))
    outcome = Outcome(
        events,
        bounds_of(events, senders, answers, searched),
        Coverage().after(searched.values(), options.top),
        labels,
        baseline.numbers[~baseline.judged].tolist(),
        senders,
        has_times=network.clock is not None,
        has_edges=network.edges.size > 0,
        has_exact_levels=windows.has_exact_levels,
        is_out_of_time="time" in run.budget.ran_out,
        scores=scores,
        shuffled=shuffled,
    )
    answer = answer_of(outcome, options)
    if not options.has_alerts:
        return answer
    times = dict(zip(numbers, moments_of(network, options), strict=True))
    wording = Wording(labels.__getitem__, times.__getitem__, network.names_of, senders)
    watch = watched(searched, {}, baseline, senders, options)
    alerts = alerts_of(watch, searched, (), wording, options)
    return replace(answer, details=answer.details | {"alerts": alerts, "new_alerts": len(alerts)})


def _check_period(network: Network, options: EventsOptions, windows: Windows) -> None:
    period, labels = windows.baseline.period, network.snapshots
    if period is not None and not period.any() and network.edges.size:
        raise UsageError(
            f"--baseline {options.baseline} has no snapshot with an edge. The snapshots go from "
            f"{labels[0]} to {labels[-1]}."
        )
