"""With --lateness, a state forgets all that can no longer change its events."""

import pyarrow.parquet as pq
import pytest

import tempodense
from tempodense.monitor import compaction as archive
from tempodense.problems.events.state import compaction
from tests.events import MEANINGS, changing_rows, clique, noise, same_events, table_for, table_of
from tests.lakes import files_naming

LOCAL = {"window": 1, "engine": "local"}
BY_DEFAULT = ("via",)


def cases():
    for meaning in MEANINGS.keys() - {"open period", "ever shared"} - {*BY_DEFAULT}:
        yield pytest.param(meaning, marks=pytest.mark.thorough)


@pytest.mark.parametrize("meaning", [*BY_DEFAULT, *sorted(cases())])
def test_forgetting_changes_no_event_and_no_alert(meaning, tmp_path):
    options = {"window": 10, "top": 4, "alert_above": 3, "engine": "local", **MEANINGS[meaning]}
    rows = changing_rows(2, 60)
    for first in range(0, 600, 100):
        new = table_for([row for row in rows if first <= row[2] < first + 100], options)
        found = tempodense.events(new, state=tmp_path, lateness=15, **options)
    whole = tempodense.events(table_for(rows, options), **options)
    same_events(found, whole)
    assert found.details["alerts"] == whole.details["alerts"]
    assert found.input["snapshots"] == whole.input["snapshots"] > len(found.snapshot_labels)


def passing_crowd(first, last):
    """Nodes that come and go, a team that stays, and a new ring in every third window."""
    rows = clique("t", 9, *range(first, last))
    for window in range(first, last):
        rows += [(f"{u}-{window // 2}", f"{v}-{window // 2}", window) for u, v, _ in noise(1)]
        rows += clique(f"r{window}-", 14, window) if window % 3 == 0 else []
    return table_of(rows, "time")


def test_the_size_stays_level(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "HELD_ALERTS", 5)
    monkeypatch.setattr(compaction, "AROUND_PEAK", 10)
    options, sizes, raised = {"lateness": 2, "half_life": 1, "alert_above": 3, **LOCAL}, [], 0
    for first in range(0, 180, 30):
        found = tempodense.events(passing_crowd(first, first + 30), state=tmp_path, **options)
        files = [x for x in tmp_path.rglob("*.*") if "history" not in x.parts]
        sizes.append(sum(file.stat().st_size for file in files))
        raised += found.details["new_alerts"]
    assert max(sizes[3:]) < 1.06 * sizes[2]
    told = pq.read_table(tmp_path / "history/alerts")["id"].to_pylist()
    told += [alert["id"] for alert in found.details["alerts"]]
    assert len(told) == len(set(told)) == raised == 58


def test_an_event_that_never_ends_is_listed_around_its_peak(tmp_path, monkeypatch):
    monkeypatch.setattr(compaction, "AROUND_PEAK", 10)
    rows = noise(60) + clique("t", 12, *range(6, 60))
    for last in (20, 40, 60):
        table = table_of([row for row in rows if last - 20 <= row[2] < last], "time")
        found = tempodense.events(table, state=tmp_path, lateness=1, **LOCAL)
    ours, whole = found.groups[0], tempodense.events(table_of(rows, "time"), **LOCAL).groups[0]
    assert ours.nodes == whole.nodes and ours.details["lifts"] == whole.details["lifts"][:11]
    assert ours.details["profile"] == whole.details["profile"][:11]
    assert not found.details["state"]["same_as_one_run"]
    assert sum(x.nodes == ours.nodes for x in found.groups) == 1


def test_a_node_is_erased_from_final_windows_too(tmp_path):
    lake, options = tmp_path / "edges", {"state": tmp_path / "state", "engine": "local"}
    rings = {"old-": 7, "kept-": 9, "new-": 36}
    rows = noise(40, rows=30) + [row for name, t in rings.items() for row in clique(name, 12, t)]
    alias = {"old-3": "Quinn", "new-3": "Quincy"}
    rows = [(alias.get(u, u), alias.get(v, v), window) for u, v, window in rows]
    tempodense.ingest(table_of(rows, "time"), output=lake, **LOCAL)
    before = tempodense.events(lake, lateness=1, alert_above=3, **options)
    tempodense.forget(lake, members=list(alias.values()), **options)
    after = tempodense.events(lake, lateness=1, alert_above=3, **options)
    assert files_naming("Quin", tmp_path) == []
    sizes = [{x.details["peak"]: x.size for x in y.groups if x.size > 10} for y in (before, after)]
    assert sizes[0].items() >= {"7": 12, "9": 12, "36": 12}.items()
    assert sizes[1].items() >= {"9": 12, "36": 11}.items()
    assert not any("old-0" in group.nodes for group in after.groups)
    assert [x["id"] for x in after.details["alerts"]] == [x["id"] for x in before.details["alerts"]]
    assert not after.details["new_alerts"] and not after.details["state"]["same_as_one_run"]
