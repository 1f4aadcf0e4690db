"""Raise a step's alerts, and take back those that rested on withdrawn rows."""

import itertools
from collections.abc import Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from tempodense.incremental.protocol import Alert, Ledger
from tempodense.monitor.state import State

REMEMBERED_IDS = 200  # of the alerts that were taken back; a round figure


class Alerts(NamedTuple):
    """All alerts that `hold` after a step, the `new` ones among them, and the `withdrawn` ids."""

    hold: tuple[Alert, ...]
    new: list[Alert]
    withdrawn: list[str]


def alerts_after(state: State, record: Ledger, computed: int, revised_from: int | None) -> Alerts:
    """Return the alerts, now that the last `computed` checkpoints of `record` are new.

    If rows were withdrawn, the alerts from the window `revised_from` on are judged again. One that
    still holds keeps its id, and is not raised a second time.
    """
    job = state.job

    def is_revised(alert: Alert) -> bool:
        if revised_from is None or alert["rule"] not in job.options.alert_rules:
            return False
        start = job.kind.clock.parse(str(alert["checkpoint"]), "An alert's checkpoint")
        return job.windows.index_of(start) >= revised_from

    def lacking_in(alerts: Sequence[Alert]) -> list[Alert]:
        known = replace(record, alerts=tuple(alerts))
        return [] if record.is_blank else job.new_alerts(known, computed)

    old = list(filter(is_revised, record.alerts))
    hold, new = list(itertools.filterfalse(is_revised, record.alerts)), []
    used = {alert["id"] for alert in record.alerts} | {*state.content.get("withdrawn_alerts", ())}
    unannounced = lacking_in(record.alerts)
    for alert in lacking_in(hold) if old else unannounced:
        similar = [each for each in old if _is_similar(each, alert)]
        if same := next((x for x in similar if x["checkpoint"] == alert["checkpoint"]), None):
            old.remove(same)
            alert = alert | {"id": same["id"]}
        elif similar and not any(_is_similar(x, alert, at_once=True) for x in unannounced):
            old.remove(alert := similar[0])  # it was raised for another of its checkpoints
        else:
            new.append(alert := alert | {"id": _unused(alert["id"], used)})
            used.add(alert["id"])
        hold.append(alert)
    return Alerts(tuple(hold), new, [alert["id"] for alert in old])


def record_alerts(state: State, alerts: Alerts, has_hook: bool) -> None:
    """Note in `state` which alerts were taken back, and which wait for --on-alert."""
    if alerts.withdrawn:
        withdrawn = [*state.content.get("withdrawn_alerts", ()), *alerts.withdrawn]
        state.set(withdrawn_alerts=withdrawn[-REMEMBERED_IDS:])
    present = {alert["id"]: alert for alert in alerts.hold}
    waiting = [
        present.get(x["id"], x) for x in state.undelivered if x["id"] not in alerts.withdrawn
    ]
    if (waiting := waiting + (alerts.new if has_hook else [])) != state.undelivered:
        state.set(undelivered=waiting)


def _is_similar(one: Alert, other: Alert, at_once: bool = False) -> bool:
    """Return whether two alerts have one rule, and members with a Jaccard index of at least 0.5."""
    if one["rule"] != other["rule"] or (at_once and one["checkpoint"] != other["checkpoint"]):
        return False
    ours, theirs = set(one["members"]), set(other["members"])
    return 2 * len(ours & theirs) >= len(ours | theirs)


def _unused(wanted: str, used: Set[str]) -> str:
    """Return `wanted`, numbered if another alert had it, so that no receiver drops this one."""
    numbered = (f"{wanted}~{number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([wanted], numbered) if each not in used)
