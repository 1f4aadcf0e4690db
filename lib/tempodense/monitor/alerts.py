"""Raise a step's alerts, and take back those that rested on withdrawn rows."""

import itertools
from collections.abc import Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from tempodense.incremental.protocol import Alert, Ledger
from tempodense.monitor.event_log import EARLIEST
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
    still holds keeps its id, and is not raised a second time. None is raised for a window from
    before its rule was first given.
    """
    job, rules_since = state.job, _rules_since(state, revised_from)

    def window_of(alert: Alert) -> int:
        start = job.kind.clock.parse(str(alert["checkpoint"]), "An alert's checkpoint")
        return job.windows.index_of(start)

    def is_revised(alert: Alert) -> bool:
        if revised_from is None or alert["rule"] not in job.options.alert_rules:
            return False
        return window_of(alert) >= revised_from

    def lacking_in(alerts: Sequence[Alert]) -> list[Alert]:
        known = replace(record, alerts=tuple(alerts))
        return [] if record.is_blank else job.new_alerts(known, computed)

    old = list(filter(is_revised, record.alerts))
    hold, new = list(itertools.filterfalse(is_revised, record.alerts)), []
    used = {alert["id"] for alert in record.alerts} | {*state.content.get("withdrawn_alerts", ())}
    unannounced = lacking_in(record.alerts)
    for alert in lacking_in(hold) if old else unannounced:
        similar = [each for each in old if _goes_on(each, alert)]
        here = [each for each in similar if each["checkpoint"] == alert["checkpoint"]]
        is_news = any(alert | {"id": each["id"]} == each for each in unannounced)
        if same := here or ([] if is_news else similar):  # its start may have moved
            old.remove(same[0])
            hold.append(alert | {"id": same[0]["id"]})
        elif revised_from is None or window_of(alert) >= rules_since[alert["rule"]]:
            new.append(alert | {"id": _unused(alert["id"], used)})
            hold.append(new[-1])
            used.add(new[-1]["id"])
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


def _rules_since(state: State, revised_from: int | None) -> dict[str, int]:
    """Return the window from which each rule has applied, and note that of a new one in `state`."""
    since, known = state.content.get("rules_since", {}), state.record
    for rule in set(state.job.options.alert_rules) - since.keys():
        first = EARLIEST
        if known.last is not None and all(alert["rule"] != rule for alert in known.alerts):
            first = int(known.per_window.window[-1]) + 1
        if revised_from is not None and revised_from != EARLIEST:  # a correction of those windows
            first = min(first, revised_from)
        since = since | {rule: first}
        state.set(rules_since=since)
    return since


def _goes_on(old: Alert, new: Alert) -> bool:
    """Return whether `new` has the rule of `old` and most of its members, and perhaps many more."""
    members = set(old["members"])
    return old["rule"] == new["rule"] and 2 * len(members & {*new["members"]}) > len(members)


def _unused(wanted: str, used: Set[str]) -> str:
    """Return `wanted`, numbered if another alert had it, so that no receiver drops this one."""
    numbered = (f"{wanted}~{number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([wanted], numbered) if each not in used)
