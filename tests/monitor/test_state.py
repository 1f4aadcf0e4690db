import json
import multiprocessing
import os
import shutil
import signal
from itertools import count
from pathlib import Path

import pytest

from tempodense.engines.local.engine import LocalEngine
from tempodense.errors import StorageError, UsageError
from tempodense.fs.files import LocalFiles
from tempodense.monitor.state import open_state
from tempodense.time.clock import Clock
from tests.notes import notes_without_advice
from tests.tracking import between, check, random_rows, tracked

ROWS = random_rows(0, nodes=20, count=400)
FIXTURE = Path(__file__).parents[1] / "fixtures/track-state-1"


def content(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def folder(tmp_path):
    """A state that has seen the first three windows of `ROWS`."""
    tracked(between(ROWS, 0, 30), tmp_path / "state")
    return tmp_path / "state"


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(
    ("nodes", "options"),
    [
        (900, {}),
        (900, {"horizon": 25}),
        (20, {"horizon": 5, "keep_empty": True}),
        (200, {"horizon": 25, "method": "epasto"}),
        (200, {"method": "rest-and-run"}),
        (20, {"horizon": 25, "density": "triangles"}),
        (20, {"density": "triangles", "method": "rest-and-run"}),
    ],
)
@pytest.mark.thorough
def test_daily_runs_give_the_checkpoints_of_one_run(tmp_path, nodes, options, whole):
    rows = [row for row in random_rows(1, nodes, 10 * nodes, 100, 0.1) if row[2] // 10 != 4]
    once = tracked(rows, **options)
    for day in (0, 10, 20, 30, 50, 60, 70, 80, 90):
        daily = tracked(between(rows, 0 if whole else day, day + 10), tmp_path, **options)
        assert daily.groups == once.groups[: len(daily.groups)]
    assert daily.details["state"]["computed_checkpoints"] == 1
    assert (daily.groups, daily.inner_edges) == (once.groups, once.inner_edges)


def test_runs_within_a_window_replace_its_checkpoint(tmp_path):
    for first in range(0, 60, 4):
        result = tracked(between(ROWS, first, first + 4), tmp_path, horizon=13)
    check(result, ROWS, 1.05, 13)
    assert [g.intervals for g in result.groups] == [
        g.intervals for g in tracked(ROWS, horizon=13).groups
    ]


@pytest.mark.parametrize("again", [(0, 30), (20, 30), (0, 10), (12, 17)])
def test_known_rows_change_nothing(folder, again):
    before, result = content(folder), tracked(between(ROWS, *again), folder)
    assert content(folder) == before
    assert result.groups == tracked(between(ROWS, 0, 30)).groups
    assert result.details["state"]["new_events"] == 0


@pytest.mark.parametrize("horizon", [None, 12])
@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("when", [-15, 14, 29])
def test_late_rows_are_taken_in(tmp_path, horizon, whole, when):
    for day in (0, 10, 20):
        tracked(between(ROWS, day, day + 10), tmp_path, horizon=horizon)
    late = [(u, v, when, False) for u in range(50, 62) for v in range(50, u)]
    given = late + between(ROWS, 0 if whole else 30, 40)
    result = tracked(given, tmp_path, horizon=horizon)
    assert result.details["state"]["late_events"] == 66
    assert "Took in 66 late rows" in notes_without_advice(result)[-1]
    result = tracked(between(ROWS, 40, 60), tmp_path, horizon=horizon)
    check(result, ROWS + late, 1.05, horizon)
    assert len(result.groups) == 6 + (when < 0)


def test_names_may_turn_from_numbers_to_text(folder):
    later = [(str(u), str(v), t, r) for u, v, t, r in between(ROWS, 30, 60)] + [("007", "7", 59, 0)]
    check(tracked(later, folder), between(ROWS, 0, 30) + later, 1.05)


@pytest.mark.parametrize("horizon", [None, 15])
def test_the_graph_may_outgrow_the_driver_and_come_back(tmp_path, horizon):
    for day, driver in zip(range(0, 60, 10), [1000, 80, 0, 0, 1000, 1000], strict=True):
        result = tracked(between(ROWS, day, day + 10), tmp_path, driver, 30, horizon=horizon)
        check(result, between(ROWS, 0, day + 10), 1.05, horizon)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"every": 5}, "--every 10, and this run has 5"),
        ({"horizon": 7}, "--horizon left out, and this run has 7"),
        ({"epsilon": 0.1}, "--epsilon 0.05"),
        ({"method": "epasto"}, "--method auto"),
        ({"density": "triangles"}, "--density edges"),
        ({"clock": Clock(real=True), "every": "1s"}, "step numbers"),
    ],
)
def test_changed_options_are_refused(folder, options, complaint):
    before = content(folder)
    with pytest.raises(UsageError, match=complaint):
        tracked(ROWS, folder, **options)
    assert content(folder) == before


def test_a_second_run_at_the_same_time_is_refused(folder):
    with open_state(str(folder), LocalEngine()), pytest.raises(StorageError, match="Another run"):
        tracked(ROWS, folder)
    check(tracked(ROWS, folder), ROWS, 1.05)


@pytest.mark.parametrize("harm", ["flip", "cut", "remove"])
def test_damage_to_any_file_is_reported(folder, harm):
    for path, data in content(folder).items():
        if path.name == "_lock":
            continue
        middle = len(data) // 2
        if harm == "remove":
            path.unlink()
        else:
            flipped = bytes([data[middle] ^ 1]) + data[middle + 1 :]
            path.write_bytes(data[:middle] + (flipped if harm == "flip" else b""))
        with pytest.raises(StorageError, match="is damaged"):
            tracked(ROWS, folder)
        path.write_bytes(data)
    check(tracked(ROWS, folder), ROWS, 1.05)


def test_a_later_format_is_refused(folder):
    (folder / "state.json").write_text(json.dumps({"format": 6}))
    with pytest.raises(StorageError, match="has format 6"):
        tracked(ROWS, folder)


def test_a_folder_of_other_things_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for place in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(StorageError, match="Give a new or empty folder"):
            tracked(ROWS, place)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def run_and_die(folder, rows, operations):
    """Be killed at that change to the disk, half way through it if it is a write."""
    counter = count()

    def fatal(name):
        real = getattr(LocalFiles, name)

        def call(files, path, *rest):
            if next(counter) == operations:
                if name == "write":
                    real(files, path, rest[0][: len(rest[0]) // 2])
                os.kill(os.getpid(), signal.SIGKILL)
            return real(files, path, *rest)

        setattr(LocalFiles, name, call)

    for name in ("write", "move", "delete"):
        fatal(name)
    tracked(rows, folder)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.thorough
def test_a_kill_at_any_point_of_saving_leaves_the_old_state_or_the_new(folder, tmp_path, is_first):
    rows, expected = between(ROWS, 0 if is_first else 30, 60), tracked(ROWS).groups
    redone = set()
    for operations in count():
        copy = tmp_path / str(operations)
        if not is_first:
            shutil.copytree(folder, copy)
        child = multiprocessing.get_context("fork").Process(
            target=run_and_die, args=(copy, rows, operations)
        )
        child.start()
        child.join()
        result = tracked(rows, copy)
        assert result.groups == expected
        assert len(list(copy.iterdir())) == (4 if is_first else 5)  # no leftovers
        if child.exitcode == 0:
            break
        assert child.exitcode == -signal.SIGKILL
        redone.add(result.details["state"]["computed_checkpoints"])
    assert redone == {0, 6 if is_first else 3}  # killed after the commit, or before it


def test_a_stored_state_of_format_1_still_resumes(tmp_path):
    """The fixture is two runs over the first three windows of `rows.json`. Never make it anew."""
    rows = [tuple(row) for row in json.loads((FIXTURE / "rows.json").read_text())]
    folder = shutil.copytree(FIXTURE / "state", tmp_path / "state")
    result = tracked(between(rows, 0, 40), folder, horizon=15)
    assert result.details["state"]["computed_checkpoints"] == 1
    assert len(list(folder.glob("log-*"))) == 3
    assert "an earlier release began this state" in result.notes[-1]
    check(result, between(rows, 0, 40), 1.05, 15)
    rows.append(("ann", "late", 12, False))
    result = tracked(rows, folder, horizon=15)
    check(result, rows, 1.05, 15)
    assert result.groups == tracked(rows, horizon=15).groups
