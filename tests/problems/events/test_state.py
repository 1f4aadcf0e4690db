"""However the rows fall into runs, a state gives the events of one run."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import tempodense
from tempodense.monitor.event_log import Log
from tempodense.problems.events.state import excerpts
from tests.edge_tables import Lake
from tests.events import (
    MEANINGS,
    changing_rows,
    clique,
    noise,
    same_events,
    scores_of,
    table_for,
    table_of,
)

FIXTURE = Path(__file__).parents[2] / "fixtures/events-state-5"
LOCAL = {"window": 1, "engine": "local"}


def in_runs(rows, rng, runs):
    """Cut `rows` by time, with the cuts inside windows, and let a few of them come late."""
    cuts = np.sort(rng.uniform(0, max(row[2] for row in rows), runs - 1))
    run_of = cuts.searchsorted([row[2] for row in rows])
    is_late = rng.random(len(rows)) < 2 / len(rows)
    run_of[is_late] = rng.integers(run_of[is_late], runs)
    parts = [[row for row, own in zip(rows, run_of, strict=True) if own == x] for x in range(runs)]
    return [part for part in parts if part]


def cases():
    for index, meaning in enumerate(MEANINGS):
        by_default = meaning in ("counts", "spells", "via", "period")
        yield pytest.param(meaning, 0, marks=() if by_default else pytest.mark.thorough)
        yield pytest.param(meaning, 1 + index, marks=pytest.mark.thorough)


@pytest.mark.parametrize(("meaning", "seed"), list(cases()))
def test_runs_give_the_events_of_one_run(meaning, seed, tmp_path):
    every, rows = changing_rows(seed, 20), []
    options = {"window": 10, "top": 4, "engine": "local", **MEANINGS[meaning]}
    placement = {"driver_edges": (0, 50, None)[seed % 3]} if seed else {}
    for part in in_runs(every, np.random.default_rng(seed), 7 if seed else 4):
        rows += part
        table = table_for(rows, options)
        found = tempodense.events(table, state=tmp_path, **placement, **options)
        if len(rows) >= (300 if seed else len(every)):  # with fewer, a filter may leave no pair
            whole = tempodense.events(table, **options)
            same_events(found, whole)
            assert scores_of(found).items() <= scores_of(whole).items()
    assert found.groups


def events(rows, **options):
    return tempodense.events(table_of(rows, "time"), **LOCAL | options)


@pytest.mark.thorough
def test_corrections_give_the_events_of_one_run(tmp_path):
    for seed in (1, 2):
        rng, lake = np.random.default_rng(seed), Lake(tmp_path / str(seed))
        rows, options = [row[:3] for row in changing_rows(seed, 20)], {"top": 4, "engine": "local"}
        days = [[row for row in rows if row[2] // 10 == day] for day in range(20)]
        for day, own in enumerate(days):
            lake.put(f"{day}.csv", own)
        for day in (None, 19, 10, int(rng.integers(20)), 18, 0):
            if day is not None:
                lake.put(f"{day}.csv", days[day][: 0 if day >= 18 else 20])
            lake.ingest(replace="files")
            found = tempodense.events(lake.table, state=lake.table.parent / "state", **options)
            same_events(found, tempodense.events(lake.table, **options))


def test_a_correction_alerts_the_event_that_it_uncovers_and_no_other(tmp_path):
    lake, options = Lake(tmp_path, window=1), {"alert_above": 3, "engine": "local"}
    lake.put("usual.csv", noise(9) + clique("r", 12, 8))
    lake.put("wrong.csv", clique("s", 12, *range(7)))
    lake.put("ring.csv", clique("s", 12, 7))
    for size, wrong in [(1, None), (2, [("a", "b", 0)])]:
        if wrong:
            lake.put("wrong.csv", wrong)
        lake.ingest(replace="files")
        found = tempodense.events(lake.table, state=tmp_path / "state", **options).details
        assert (len(found["alerts"]), found["new_alerts"]) == (size, 1)
    assert {alert["members"][0] for alert in found["alerts"]} == {"r0", "s0"}


def test_a_night_reads_and_computes_no_old_window(tmp_path, monkeypatch):
    rows = noise(42) + clique("r", 9, 7, 8) + clique("t", 8, *range(20, 42))
    events([row for row in rows if row[2] < 40], top=2, state=tmp_path)
    asked, read = [], Log.read
    monkeypatch.setattr(Log, "read", lambda *given: asked.append(given[2]) or read(*given))
    for new, first, computed in [
        (rows, 39, 2),
        ([("a", "b", 40)], 40, 2),
        ([("a", "b", 37)], 36, 5),
    ]:
        rows, asked[:] = rows + new, []
        found = events(new, top=2, state=tmp_path)
        assert min(asked) == first and found.details["state"]["computed_checkpoints"] == computed
        assert min(int(key[0]) for key in scores_of(found)) >= first
        same_events(found, events(rows, top=2))
    again = events(new, top=2, state=tmp_path)
    assert again.groups == found.groups and not scores_of(again)


def test_an_event_with_too_many_rows_to_keep_is_described_from_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr(excerpts, "MAX_KEPT_ROWS", 40)
    rows = noise(10) + clique("r", 9, 7, 8, 9) + clique("s", 8, 6)
    events(rows[:-99], state=tmp_path)
    same_events(events(rows, state=tmp_path), events(rows))


def test_a_new_peak_changes_the_bound_of_an_event_in_an_old_window(tmp_path):
    def pairs(names, window, amount):
        return [(*pair, window, amount) for pair in names.split()]

    rows = [row for window in range(30) for row in pairs("ab bc cd", window, 20)]
    rows, options = rows + pairs("xy", 2, 4), {"weight": "amount", "baseline": "none"}
    assert events(rows, state=tmp_path, **options).groups[1].details["upper_bound"] == 2
    rows += pairs("ab", 30, 90)
    found = events(rows, state=tmp_path, **options)
    assert found.groups[1].details["upper_bound"] == 10
    same_events(found, events(rows, **options))


def test_days_go_on_across_one_that_the_clocks_skip(tmp_path):
    days = [f"2011-12-{day}" for day in (*range(22, 30), 31)] + ["2012-01-01"]
    rows = [(u, v, f"{days[t]} 12:00") for u, v, t in noise(10) + clique("r", 9, 7, 8, 9)]
    options = {"window": "1d", "timezone": "Pacific/Apia"}
    for last in days[-4:]:
        found = events([row for row in rows if row[2][:10] <= last], state=tmp_path, **options)
    same_events(found, events(rows, **options))
    assert len(found.groups[0].snapshots) == 3


def test_a_later_run_repeats_what_the_time_limit_cut_short(tmp_path, fake_clock):
    rows = noise(9) + clique("r", 9, 7)
    cut = events(rows, state=tmp_path, time_limit=5)
    assert not cut.details["state"]["same_as_one_run"] and "time" in cut.ran_out
    assert not events(rows, state=tmp_path, time_limit=5).details["state"]["computed_checkpoints"]
    same_events(events(rows, state=tmp_path), events(rows))


def test_a_stored_state_takes_a_late_row_and_a_new_window(tmp_path):
    rows, options = changing_rows(1, 30), {"window": 10, "top": 4, "engine": "local"}
    options |= {"directed": True, "weight": "amount", "alert_above": 3}
    rows = [row for row in rows if row[2] < 250] + [("1", "2", 242, 9.0, None)]
    rows += [(u, v, 250, 50.0, None) for u, v, _ in clique("r", 5, 0)]
    state = shutil.copytree(FIXTURE, tmp_path / "state")
    found = tempodense.events(table_for(rows[-11:], options), state=state, lateness=20, **options)
    whole = tempodense.events(table_for(rows, options), **options)
    same_events(found, whole)
    assert found.details["alerts"] == whole.details["alerts"] and found.details["new_alerts"]
