"""`forget`: no trace of a name stays in the table, the state or its history, and none returns."""

import itertools
import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tempodense
from tempodense.cli.main import run
from tempodense.monitor.erasure import erase
from tempodense.monitor.folder import open_folder
from tempodense.monitor.state import open_state
from tests import writers
from tests.edge_files import engine_of
from tests.lakes import files_naming, land, same_answer
from tests.tracking import tracked

NAME = "Zoë Quinn"
TRACK = {"every": 1, "horizon": 2, "alert_above": 1.2, "engine": "local"}
FIXTURES = Path(__file__).parents[1] / "fixtures"


def meetings(days, names=("ann", "bob", "cy", NAME)):
    """All meet on one day of four, which raises an alert. Two others meet every day."""
    rows = [(u, v, x) for x in days if x % 4 == 0 for u, v in itertools.combinations(names, 2)]
    rows += [("left", "right", day) for day in days]
    return pa.table(list(zip(*rows, strict=True)), ["src", "dst", "time"])


def without_her(days):
    return meetings(days, ("ann", "bob", "cy"))


@pytest.fixture
def lake(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    return tmp_path / "lake"


def night(lake, days, **options):
    tempodense.ingest(meetings(days), window=20, output=lake / "edges", append=True, engine="local")
    return tempodense.track(lake / "edges", state=lake / "state", **TRACK | options)


def forget(lake, **options):
    options = {"members": NAME, "state": lake / "state", "engine": "local"} | options
    return tempodense.forget(lake / "edges", **options)


def test_no_trace_stays_and_no_later_row_brings_the_name_back(lake, capsys):
    with pytest.raises(tempodense.DeliveryFailed):
        night(lake, range(6), on_alert="false")
    assert len(files_naming("Quinn", lake)) == 3
    words = ["forget", str(lake / "edges"), "--state", str(lake / "state"), "--members", NAME]
    assert run([*words, "--engine", "local", "--json"]) == 0
    printed = capsys.readouterr()
    assert list(json.loads(printed.out)["rows"].values()) == [6, 6]
    assert "result folders" in printed.out and "Quinn" not in printed.out + printed.err
    assert files_naming("Quinn", lake) == []
    assert list(forget(lake).rows.values()) == [0, 0]

    same_answer(night(lake, range(10)), tempodense.track(without_her(range(10)), **TRACK))
    raw = tempodense.track(meetings(range(13)), state=lake / "state", **TRACK)
    same_answer(raw, tempodense.track(without_her(range(13)), **TRACK))
    assert files_naming("Quinn", lake) == []


def test_a_state_that_was_not_named_follows_at_its_next_run(lake):
    night(lake, range(6))
    assert "Its next run" in str(forget(lake, state=[]))
    result = tempodense.track(lake / "edges", state=lake / "state", require_new=True, **TRACK)
    same_answer(result, tempodense.track(without_her(range(6)), **TRACK))
    assert files_naming("Quinn", lake) == [] and result.details["alerts"] == []


@pytest.mark.parametrize("density", ["edges", "triangles"])
def test_final_checkpoints_and_their_history_lose_the_name_too(lake, density):
    options = {"lateness": 1, "density": density, "alert_above": 0.9}
    night(lake, range(45), **options)
    night(lake, range(45, 60), output=lake / "out", **options)
    histories = lake / "state/history", lake / "out/history"
    assert all(files_naming("Quinn", folder) for folder in histories)
    forget(lake)
    assert not any(files_naming("Quinn", x) for x in (*histories, lake / "state"))
    assert "ann" in pq.read_table(histories[0] / "members")["node"].to_pylist()

    result = night(lake, range(60, 66), **options)
    once = tempodense.track(without_her(range(66)), **TRACK, density=density)
    assert "Quinn" not in json.dumps(result.to_dict()) + str(result.inner_edges)
    assert not result.details["state"]["same_as_one_run"]
    assert not any(x in str(result.notes) for x in ("still count", "time ran out", "be missing"))
    for group in result.groups:
        best = once.groups[group.group]
        assert group.details["value"] == best.details["value"] <= group.details["upper_bound"]


def test_a_job_that_spells_names_in_its_own_way_loses_them_too(lake):
    night(lake, range(6), normalize_names=True)
    forget(lake, state=[])
    night(lake, range(6), normalize_names=True)
    assert files_naming("quinn", lake) == []


def test_a_bad_row_does_not_bring_an_erased_name_into_the_result(lake, tmp_path):
    rows = list(zip(*meetings(range(6)).to_pydict().values(), strict=True))
    options = TRACK | {"state": lake, "bad_rows": "skip"}
    tempodense.track(land(tmp_path, "a.csv", rows, "src,dst,time"), **options)
    tempodense.forget(state=lake, members=NAME)
    path = land(tmp_path, "b.csv", [*rows, (NAME, "ann", "never")], "src,dst,time")
    result = tempodense.track(path, **options)
    assert result.input["skipped"] == 1 and "Quinn" not in json.dumps(result.to_dict())


def test_a_missing_or_busy_state_stops_the_command_before_any_change(lake):
    night(lake, range(6))
    with pytest.raises(tempodense.StorageError, match="holds no state"):
        forget(lake, state=[lake / "state", lake / "typo"])
    busy = open_folder(engine_of(None).files("."), str(lake / "state"))
    with busy, pytest.raises(tempodense.StorageError, match="is using"):
        forget(lake)
    assert len(files_naming("Quinn", lake)) == 3 and not (lake / "typo").exists()
    for options in ({}, {"members": "a", "nodes": "b"}, {"members": ""}):
        with pytest.raises(tempodense.UsageError):
            tempodense.forget(lake / "edges", **options)
    with pytest.raises(tempodense.UsageError, match="Give one TABLE"):
        tempodense.forget(members="a")


@pytest.mark.parametrize(
    ("meaning", "member"),
    [({"bipartite": True}, "src:7"), ({"node": "src", "via": "dst", "within": 5}, "7")],
)
def test_a_user_is_erased_and_the_film_of_the_same_name_stays(lake, meaning, member):
    rows = {"src": [7, 7, 8, 9, 8, 9], "dst": [1, 7, 7, 7, 1, 1], "time": [1] * 6}
    options = {"every": 1, "engine": "local", **meaning}
    tempodense.track(pa.table(rows), state=lake, **options)
    if "bipartite" in meaning:
        with pytest.raises(tempodense.UsageError, match="Write src:7 or dst:7"):
            tempodense.forget(state=lake, members="7")
    tempodense.forget(state=lake, members=member)
    expected = tempodense.track(pa.table(rows)[2:], **options)
    same_answer(tempodense.track(pa.table(rows), state=lake, **options), expected)


@pytest.mark.thorough
def test_a_stream_goes_on_without_the_name(spark, lake, tmp_path):
    def follow(number, days):
        rows = zip(*meetings(days).to_pydict().values(), strict=True)
        land(tmp_path / "in", f"{number}.csv", rows, "src,dst,time")
        options = TRACK | {"engine": "spark", "follow": True, "trigger": "available"}
        return tempodense.track(tmp_path / "in", state=lake, **options)

    follow(0, range(6))
    tempodense.forget(state=lake, members=NAME)
    assert files_naming("Quinn", lake) == []
    same_answer(follow(1, range(6, 10)), tempodense.track(without_her(range(10)), **TRACK))
    assert files_naming("Quinn", lake) == []


def test_the_lines_that_a_stream_keeps_lose_the_name_and_keep_their_layout(lake):
    lines = [f"{NAME},10,2024-10-10 10:10".encode().decode("latin-1"), json.dumps({"a": NAME})]
    position = {"form": {"sample": lines}, "waiting": [*lines, "x,y,1"]}
    position["summary"] = {"rows": 2, "skipped_examples": [f"line 2: {NAME}"]}
    with open_state(str(lake), engine_of(None)) as state:
        state.content["stream"] = position
        erase(state, state.erased.adding([NAME, "10"]), [NAME, "10"])
        assert state.folder.content()["stream"] == {
            "form": {"sample": ["xxxxxxxxxx,11,2024-10-10 10:10", '{"a": "xxxxxxxxxxxxxx"}']},
            "waiting": ["x,y,1"],
            "summary": {"rows": 2},
        }


@pytest.mark.thorough
@pytest.mark.parametrize("finisher", ["forget", "job"])
def test_a_kill_at_any_change_erases_all_or_nothing(lake, tmp_path, finisher):
    expected = night(lake, range(45), lateness=1)
    saw_erased = []
    for step in itertools.count():
        copy = Path(shutil.copytree(lake, tmp_path / str(step)))
        with writers.killed(writers.at_step(step), copies=True) as deaths:
            forget(copy)
        if finisher == "forget":
            forget(copy)
            assert files_naming("Quinn", copy) == [], deaths
        else:
            table = tempodense.densest(copy / "edges", engine="local").groups[0]
            result = tempodense.track(copy / "edges", state=copy / "state", lateness=1, **TRACK)
            saw_erased.append(NAME not in table.nodes)
            if saw_erased[-1]:
                assert files_naming("Quinn", copy / "state") == [], deaths
            else:
                same_answer(result, expected)
        if not deaths:
            break
    assert step > 20 and saw_erased == sorted(saw_erased)


def test_a_state_of_format_1_can_be_erased_from(tmp_path):
    rows = json.loads((FIXTURES / "track-state-1/rows.json").read_text())
    rows = [tuple(row) for row in rows if row[2] < 40]
    state = shutil.copytree(FIXTURES / "track-state-1/state", tmp_path / "state")
    assert tempodense.forget(state=state, members="flo").rows[str(state)] > 0
    assert files_naming("flo", state) == []
    rows = [row for row in rows if "flo" not in row]
    assert tracked(rows, state, horizon=15).groups == tracked(rows, horizon=15).groups


def test_a_state_of_format_2_can_be_erased_from(tmp_path):
    rows = json.loads((FIXTURES / "track-state-2/rows.json").read_text())
    state = shutil.copytree(FIXTURES / "track-state-2/state", tmp_path / "state")
    options = {"weight": "amount", "end": "until", "horizon": 8, "every": 10, "bipartite": True}
    tempodense.forget(state=state, members=f"src:{rows[0]['src']}")
    others = [row for row in rows if row["src"] != rows[0]["src"]]
    result = tempodense.track(pa.Table.from_pylist(rows), state=state, **options)
    same_answer(result, tempodense.track(pa.Table.from_pylist(others), **options))
