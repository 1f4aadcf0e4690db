"""One alert for each new event, however the rows arrive."""

import numpy as np
import pyarrow.csv
import pytest

import tempodense
from tempodense.cli.summary import _lines
from tempodense.errors import AlertRaised, UsageError
from tests.events import clique, noise, table_of

KEYS = ["id", "time", "checkpoint", "rule", "threshold", "density", "upper_bound", "size"]
KEYS += ["members", "joined"]


def alerts(rows, alert_above=2, **options):
    table = table_of(rows, "time")
    found = tempodense.events(table, window=10, alert_above=alert_above, engine="local", **options)
    return found.details["alerts"]


def told(found):
    return [(alert["members"][0][0], alert["size"], alert["checkpoint"]) for alert in found]


def in_tens(rows):
    return [(u, v, 10 * window, *rest) for u, v, window, *rest in rows]


def background(windows):
    """A matching in each window, in which no group is ever above its usual by much."""
    return [(f"m{2 * i}", f"m{2 * i + 1}", t) for t in range(windows) for i in range(60)]


def test_the_ring_beside_the_team_is_one_alert_in_one_run_or_night_by_night(shared_data, tmp_path):
    path = shared_data.parent / "inputs/masked_ring.csv"
    options = {"window": "1d", "alert_above": 2, "engine": "local"}
    whole = tempodense.events(path, output=tmp_path / "out", **options)
    (alert,) = whole.details["alerts"]
    assert list(alert) == KEYS and alert["id"] == "above-2@2024-01-08T00:00:00Z#1"
    assert alert["members"] == alert["joined"] == sorted(f"ring{i}" for i in range(30))
    assert 2 == alert["threshold"] < alert["density"] == whole.objective <= alert["upper_bound"]
    assert tempodense.load_result(tmp_path / "out").to_arrow("alerts")["size"].to_pylist() == [30]
    assert "1 alert." in _lines(whole)
    assert '"group":0}]' in (tmp_path / "out/report.html").read_text()
    table, raised = pyarrow.csv.read_csv(path), []
    days = table["time"].to_numpy().astype("datetime64[D]")
    for day in np.unique(days):
        night = tempodense.events(table.filter(days == day), state=tmp_path / "state", **options)
        raised.append(night.details["new_alerts"])
    assert raised == [0] * 7 + [1, 0, 0] and night.details["alerts"] == [alert]
    with pytest.raises(AlertRaised):
        tempodense.events(path, fail_on_alert=True, **options)


def test_every_ring_of_a_window_is_alerted_once_even_if_the_list_is_full(tmp_path):
    rings = [row for ring in range(27) for row in clique(f"r{ring:02}-", 9 + ring % 3, 7, 8)]
    rows = in_tens(background(10) + rings)
    found = alerts(rows, alert_above=1.2, top=2)
    assert (
        len(found) == len({x["id"] for x in found}) == len({x["members"][0] for x in found}) == 27
    )
    for last in (70, 80, 90):
        nightly = alerts([x for x in rows if x[2] <= last], alert_above=1.2, top=2, state=tmp_path)
    assert nightly == found


@pytest.mark.parametrize("options", [{}, {"warm_up": 1}, {"baseline": "0..79"}, {"directed": True}])
def test_a_team_that_is_always_there_raises_none_until_it_bursts(options):
    rng = np.random.default_rng(0)
    team = [row for row in clique("t", 30, *range(14)) if rng.random() < 0.95]
    rows = [
        (*row, 3 if row[0][0] == "t" and row[2] in (9, 12) else 1) for row in background(14) + team
    ]
    found = alerts(in_tens(rows), alert_above=1.2, weight="amount", **options)
    assert told(found) == [("t", 30, "90"), ("t", 30, "120")]
    assert ("src_nodes" in found[0]) == ("directed" in options)


def test_without_a_baseline_the_first_window_shows_what_is_always_there():
    rows = background(5) + clique("t", 9, *range(5)) + clique("r", 7, 2, 3)
    assert told(alerts(in_tens(rows), baseline="none")) == [("r", 7, "20")]


def test_a_ring_that_comes_back_is_a_new_event():
    rows = background(14) + clique("r", 12, 7, 8, 12)
    assert told(alerts(in_tens(rows), alert_above=1.5)) == [("r", 12, "70"), ("r", 12, "120")]


def test_a_ring_is_not_alerted_again_as_it_grows_lasts_or_starts_earlier(tmp_path):
    rows = in_tens(background(8))
    for size, window in [(6, 7), (20, 7), (8, 8), (20, 8), (20, 9), (20, 6)]:
        rows += in_tens(clique("r", size, window))
        found = alerts(rows, alert_above=1.5, state=tmp_path)
        assert told(found) == [("r", 6, "70")]
    found = alerts(rows + in_tens(clique("s", 30, 7)), alert_above=1.5, state=tmp_path)
    assert [x["id"] for x in found] == ["above-1.5@70#1", "above-1.5@70#2"]


def test_a_threshold_below_the_least_lift_counts_and_changes_no_event():
    table = table_of(noise(9) + clique("r", 9, 7))
    plain, watched = (
        tempodense.events(table, min_lift=50, engine="local", **x) for x in ({}, {"alert_above": 4})
    )
    assert plain.groups == watched.groups == ()
    assert told(watched.details["alerts"]) == [("r", 9, "7")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"significance": 9}, "give it to a run without --state"),
        ({"baseline": "5..", "lateness": 5}, "Give the period an end"),
        ({"node": "src", "via": "dst", "lateness": 5}, "Give --within LENGTH"),
        ({"top": 3}, "was made with --top 20"),
        ({"directed": True}, "was made with --directed off"),
    ],
)
def test_what_a_state_cannot_do_is_refused(options, message, tmp_path):
    alerts(in_tens(background(2)), state=tmp_path)
    with pytest.raises(UsageError, match=message):
        alerts(in_tens(background(3)), state=tmp_path, **options)
