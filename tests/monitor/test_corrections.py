"""After appends, late files, replacements and erasures, a state gives the answer of one run."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import tempodense
from tempodense.monitor import event_log
from tests import writers
from tests.lakes import files_naming, land, same_answer

HEADER, DAY = "src,dst,time,amount,until,how", 10
CASES = {  # the job, what a row means, and the job's options
    "track": ("track", {}, {"every": DAY}),
    "track-horizon": ("track", {}, {"every": DAY, "horizon": 8}),
    "track-removals": ("track", {"change": "how"}, {"every": DAY}),
    "track-all": ("track", {"change": "how", "weight": "amount"}, {"every": DAY, "horizon": 25}),
    "track-weights": ("track", {"weight": "amount"}, {"every": DAY, "horizon": 25}),
    "track-counts": ("track", {"repeats": "sum"}, {"every": 7, "keep_empty": True}),
    "track-spells": ("track", {"end": "until"}, {"every": DAY, "horizon": DAY}),
    "track-sides": ("track", {"bipartite": True}, {"every": DAY, "method": "epasto"}),
    "track-via": ("track", {"node": "src", "via": "dst", "within": 6}, {"every": DAY}),
    "events": ("events", {}, {"warm_up": 1}),
    "events-weights": ("events", {"weight": "amount"}, {"warm_up": 2, "directed": True}),
    "events-spells": ("events", {"end": "until"}, {"warm_up": 1}),
    "events-via": ("events", {"node": "src", "via": "dst"}, {"warm_up": 1}),
}


class Lake:
    """A table with a state, and beside them the rows that each file should have left in it."""

    def __init__(self, folder, case, seed=0, format="parquet", engine="local", **more):
        job, meaning, options = CASES[case]
        self.job, self.options = getattr(tempodense, job), options | {"engine": engine} | more
        self.meaning = {"src": "src", "dst": "dst"} if "via" not in meaning else {}
        self.meaning |= {
            "time": "time",
            "time_unit": "step",
            "end": "none",
            "change": "none",
        } | meaning
        self.ingesting = {"window": DAY, "format": format, "engine": engine}
        self.landing, self.table, self.state = (folder / x for x in ("in", "table", "state"))
        self.rng, self.files, self.erased = np.random.default_rng(seed), {}, set()
        self.has_sides = "via" in meaning or "bipartite" in meaning
        self.has_numbers, self._used = seed % 2, set()

    def rows(self, day, count=25):
        """Random rows, some of them twice. None is one that an earlier call gave."""
        rng, rows = self.rng, []
        for u, v in (12 * rng.random((count, 2)) ** 1.5).astype(int).tolist():
            time = DAY * day + int(rng.integers(DAY + 2))
            amount = rng.choice([1, 2, 7, 0.5, 0.125], p=[0.4, 0.3, 0.26, 0.03, 0.01])
            if u != v and (u, v, time) not in self._used:
                self._used.add((u, v, time))
                ends = (self.name(u), "guest" if rng.random() < 0.004 else self.name(v))
                more = time + int(rng.integers(15)), "remove" if rng.random() < 0.3 else "add"
                rows += [(*ends, time, amount, *more)] * rng.integers(1, 3)
        return rows

    def name(self, number):
        return str(7 * number + 1) if self.has_numbers else f"person{number:02}"

    def deliver(self, name, rows, replace="files"):
        rows = [(*row, "add")[:6] for row in rows]
        if replace == "snapshots":
            days = {row[2] // DAY for row in rows if self._is_kept(row)}
            for other, old in self.files.items():
                self.files[other] = [row for row in old if row[2] // DAY not in days]
        self.files[name], path = rows, land(self.landing, f"{name}.csv", rows, HEADER)
        how = {"replace": replace} if replace else {"append": True}
        tempodense.ingest(path, output=self.table, **how, **self.meaning, **self.ingesting)

    def forget(self, name, **options):
        self.erased.add(name)
        sided = f"src:{name}" if self.meaning.get("bipartite") else name
        return tempodense.forget(
            self.table, members=sided, engine=self.options["engine"], **options
        )

    def run(self, **options):
        return self.job(self.table, state=self.state, **self.options | options)

    def one_run(self, **options):
        rows = [row for rows in self.files.values() for row in rows if self._is_kept(row)]
        table = pa.table(list(zip(*rows, strict=True)), HEADER.split(","))
        window = {} if "every" in self.options else {"window": DAY}
        return self.job(table, **self.meaning, **window, **self.options | options)

    def check(self, **options):
        same_answer(result := self.run(**options), self.one_run(**options))
        return result

    def _is_kept(self, row):
        return self.erased.isdisjoint(row[:1] if self.has_sides else row[:2])


def wander(lake, steps):
    rng, names, days = lake.rng, itertools.count(), 3
    for day in range(days):
        lake.deliver(f"day{day}", lake.rows(day))
    lake.check()
    for _ in range(steps):
        action, day = rng.integers(7), int(rng.integers(days))
        daily = [x for x in lake.files if x.startswith("day")]
        name = daily[-1] if rng.random() < 0.5 else rng.choice(daily[1:])
        if action == 0:
            days += int(rng.integers(1, 3))
            lake.deliver(f"day{days - 1}", lake.rows(days - 1), replace=None)
        elif action == 1:
            lake.deliver(f"late{next(names)}", lake.rows(day, 6) or lake.rows(day), replace=None)
        elif action in (2, 3):  # rows go, amounts change, and some rows come
            rows = [x for x in lake.files[name] if rng.random() < 0.8]
            rows = [(*x[:3], 3, *x[4:]) if rng.random() < 0.2 else x for x in rows]
            lake.deliver(name, rows + lake.rows(day, 3 * (action - 2)))
        elif action == 4:
            lake.deliver(name, [])
        elif action == 5:
            lake.deliver(f"redone{next(names)}", lake.rows(day), replace="snapshots")
        else:
            states = [lake.state] if rng.random() < 0.5 else []
            lake.forget(lake.name(int(rng.integers(2, 12))), state=states)
        if rng.random() < 0.6:
            lake.check()
    assert lake.check().details["state"]["same_as_one_run"]
    for name in () if lake.has_numbers or lake.has_sides else lake.erased:
        assert files_naming(name, lake.state) == []


@pytest.fixture(autouse=True)
def small_segments(monkeypatch):
    monkeypatch.setattr(event_log, "LATEST_SEGMENT", 10)
    monkeypatch.setattr("os.fsync", lambda _: None)


@pytest.mark.parametrize(("case", "seed"), [("track-weights", 0), ("events-weights", 1)])
def test_a_sequence_of_changes_gives_one_run_over_the_final_rows(tmp_path, case, seed):
    wander(Lake(tmp_path, case, seed), steps=8)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(2, 5))
@pytest.mark.parametrize("case", CASES)
def test_any_sequence_of_changes_gives_one_run_over_the_final_rows(tmp_path, case, seed):
    wander(Lake(tmp_path, case, seed, "delta" if seed == 4 else "parquet"), steps=12)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "format"), [("track-via", "parquet"), ("events-weights", "delta")]
)
def test_changes_on_spark(spark, tmp_path, case, format):
    lake = Lake(tmp_path, case, format=format, engine="spark", driver_edges=60)
    lake.deliver("both", lake.rows(0) + lake.rows(1) + lake.rows(2))
    lake.run()
    lake.deliver("both", lake.files["both"][5:-5] + lake.rows(3))
    lake.forget(lake.name(3), state=lake.state)
    result, expected = lake.run(), lake.one_run(engine="local", driver_edges=None)
    assert result.details["state"]["withdrawn_events"]
    assert result.objective <= expected.upper_bound and expected.objective <= result.upper_bound


@pytest.fixture
def lake(tmp_path):
    lake = Lake(tmp_path, "track-weights")
    for day in range(4):
        lake.deliver(f"day{day}", [x for x in lake.rows(day) if x[2] // DAY == day])
    return lake


def test_a_corrected_amount_counts_once_and_only_its_window_is_computed(lake):
    rows = lake.files["day3"]
    lake.deliver("day3", [*rows, ("ann", "bob", 33, 1000, 33)])
    assert lake.run().objective == 500
    lake.deliver("day3", [*rows, ("ann", "bob", 33, 100, 33)])
    result = lake.check()
    state = result.details["state"]
    assert result.objective == 50 and result.input["rows"] == len(rows) + 1
    assert [state[x] for x in ("new_events", "withdrawn_events")] == [1, 1]
    assert state["computed_checkpoints"] == 1 and lake.run().details["state"]["nothing_new"]


@pytest.mark.parametrize(
    ("case", "how", "options"),
    [
        ("track-horizon", "add", {}),
        ("track-horizon", "add", {"lateness": 19}),
        ("track-removals", "remove", {}),
        ("track-all", "remove", {}),
    ],
)
def test_a_withdrawn_row_no_longer_lengthens_or_ends_an_earlier_edge(tmp_path, case, how, options):
    lake, ring = Lake(tmp_path, case), list(itertools.combinations("abcd", 2))
    rows = [("p", "q", time, 1, time) for time in range(9, 70, DAY)]
    start = 49 if options else 59  # just before the first open window, or the last one
    lake.deliver("true", rows + [(*pair, start, 1, 60) for pair in ring])
    lake.deliver("false", [(*pair, start + 7, 1, 70, how) for pair in ring])
    lake.run(**options)
    lake.deliver("false", [])
    same_answer(lake.run(**options), lake.one_run())


def test_a_state_of_format_4_does_not_resume_from_what_it_foresaw(tmp_path):
    fixtures, options = Path(__file__).parents[1] / "fixtures", {"every": 1, "horizon": 8}
    state = shutil.copytree(fixtures / "track-state-4", tmp_path / "state")
    lines = (fixtures / "late-row/1.csv").read_text().splitlines()
    for kept in (lines[1:], lines[1:-1]):
        path = land(tmp_path / "in", "1.csv", [[line] for line in kept], lines[0])
        tempodense.ingest(path, window=1, replace="files", output=tmp_path / "table")
    result = tempodense.track(tmp_path / "table", state=state, lateness=5, **options)
    best = tempodense.track(path, epsilon=0, **options).objective
    assert result.details["state"]["withdrawn_events"] == 1 and "earlier release" in str(
        result.notes
    )
    assert result.objective <= best <= result.upper_bound


def test_a_partition_that_was_deleted_by_hand_is_no_withdrawal(lake):
    lake.run()
    shutil.rmtree(lake.table / "snapshot=10")
    lake.deliver("day0", lake.files["day0"][3:])
    lake.check()
    lake.deliver("anew", lake.rows(1, 9)[:1], replace="snapshots")
    lake.check()


def test_withdrawing_the_last_name_in_text_sorts_names_as_numbers_again(tmp_path):
    lake = Lake(tmp_path, "track", seed=1)
    rows = [(8, 10, 1, 1, 1), (9, 10, 11, 1, 11)]
    lake.deliver("a", [(str(u), str(v), *rest) for u, v, *rest in rows])
    lake.deliver("b", [("8", "typo", 12, 1, 12)])
    lake.check()
    lake.deliver("b", [])
    assert lake.check().groups[-1].nodes == ("8", "9", "10")


def test_a_state_that_loses_every_row_goes_on(lake):
    lake.deliver("big", [("ann", "bob", 33, 1000, 33)])
    assert lake.run(where=["weight > 500"], alert_above=1).details["new_alerts"] == 1
    lake.deliver("big", [])
    empty = lake.run(where=["weight > 500"], alert_above=1)
    assert (empty.groups, empty.details["alerts"]) == ((), [])
    lake.deliver("big", [("cy", "di", 5, 600, 5)])
    assert lake.run(where=["weight > 500"]).objective == 300


def test_an_alert_is_judged_again_after_a_correction(lake):
    def alerts_after(*pairs):
        lake.deliver("extra", [(u, v, 33, amount, 33) for u, v, amount in pairs])
        details = lake.run(alert_above=100).details
        assert [x["members"] for x in details["alerts"]] == [
            x["members"] for x in lake.one_run(alert_above=100).details["alerts"]
        ]
        return [(x["id"], x["density"]) for x in details["alerts"]], details["new_alerts"]

    assert alerts_after(("a", "b", 1000), ("x", "y", 300)) == ([("above-100@30", 500)], 1)
    assert alerts_after(("a", "b", 800), ("x", "y", 300)) == ([("above-100@30", 400)], 0)
    assert alerts_after(("x", "y", 300)) == ([("above-100@30~2", 150)], 1)  # it was hidden
    assert alerts_after() == ([], 0)
    assert lake.run().details["withdrawn_alerts"] == ["above-100@30", "above-100@30~2"]


@pytest.mark.parametrize("case", ["track-horizon", "events"])
def test_an_erasure_repeats_no_alert_and_raises_none_from_before_the_rule(tmp_path, case):
    def ring(name, size, time):
        return [(f"{name}{u}", f"{name}{v}", time, 1, time) for u in range(size) for v in range(u)]

    lake = Lake(tmp_path, case)
    usual = [(f"p{n}", f"q{n}", time, 1, time) for n in range(30) for time in (9, 19, 29, 39)]
    lake.deliver("past", usual + ring("old", 9, 29))
    lake.run()
    for size, raised in ((6, 1), (20, 0)):  # it grows within its window
        lake.deliver("ring", ring("new", size, 49), replace=None)
        assert lake.run(alert_above=2).details["new_alerts"] == raised
    lake.forget("p0")
    details = lake.run(alert_above=2).details
    assert details["new_alerts"] == 0 and "withdrawn_alerts" not in details
    assert [alert["size"] for alert in details["alerts"]] == [20]


def test_a_correction_outside_from_and_to_waits_for_a_run_that_reads_it(lake):
    lake.run()
    lake.deliver("day0", lake.files["day0"][3:])
    assert any("outside --from and --to" in note for note in lake.run(from_=30).notes)
    assert lake.check().details["state"]["withdrawn_events"] == 3


@pytest.mark.parametrize("keep_empty", [False, True])
def test_lateness_keeps_final_checkpoints_and_says_what_it_left(tmp_path, keep_empty):
    lake = Lake(tmp_path, "track-weights", lateness=15, keep_empty=keep_empty)
    for day in (0, 1, 2, 3, 4, 5, 9):
        lake.deliver(f"day{day}", [x for x in lake.rows(day) if x[2] // DAY == day])
    before = lake.run().groups
    lake.deliver("day9", [])
    assert lake.run().groups[:6] == before[:6]
    lake.deliver("day9", lake.rows(9))
    same_answer(lake.run(), lake.one_run(lateness=None))
    lake.deliver("day1", [])
    for result in (lake.run(require_new=True), lake.run()):
        assert result.groups[:6] == before[:6] and "their old rows count" in str(result.notes)
        assert not result.details["state"]["same_as_one_run"]


@pytest.mark.parametrize("case", ["track", "events"])
def test_lateness_shuts_out_no_correction_of_a_window_that_is_not_final(tmp_path, case):
    lake = Lake(tmp_path, case)
    lake.deliver("day0", lake.rows(0) + lake.rows(1) + lake.rows(2))
    lake.run(lateness=1)
    lake.deliver("day0", lake.files["day0"][9:])
    same_answer(lake.run(lateness=1), lake.one_run())
    for name, rows in {"typo": [("a", "b", 999, 1, 999)], "day3": lake.rows(3)}.items():
        lake.deliver(name, rows)
        lake.run(lateness=1)
    lake.deliver("typo", [])
    result = lake.run(lateness=1)
    assert result.details["state"]["same_as_one_run"] == (case == "track")  # with no --horizon
    if case == "track":
        same_answer(result, lake.one_run())


def test_a_withdrawn_row_from_the_future_leaves_a_lasting_note(lake):
    lake.deliver("typo", [("a", "b", 999, 1, 999)])
    lake.run(lateness=15)
    lake.deliver("typo", [])
    lake.run(lateness=15)
    lake.deliver("day4", lake.rows(4))
    with pytest.raises(tempodense.NothingNew, match="--lateness left out") as outcome:
        lake.run(lateness=15, require_new=True)
    assert "have been withdrawn" in str(outcome.value.result.notes)


def test_an_overwritten_table_withdraws_nothing_and_says_so(lake):
    before = lake.run()
    path = lake.landing / "day0.csv"
    tempodense.ingest(path, output=lake.table, overwrite=True, **lake.meaning, **lake.ingesting)
    result = lake.run()
    assert result.groups == before.groups and "--overwrite" in str(result.notes)


@pytest.mark.thorough
def test_a_followed_delta_table_gives_its_rows_and_stops_at_a_correction(spark, tmp_path, caplog):
    caplog.set_level("INFO", "tempodense")
    lake, following = Lake(tmp_path, "track", format="delta"), {"follow": True, "engine": "spark"}
    lake.deliver("day0", lake.rows(0))
    same_answer(lake.run(**following, trigger="available", time_unit="step"), lake.one_run())
    assert "cannot follow its corrections" in caplog.text
    lake.deliver("day0", lake.files["day0"][3:])
    with pytest.raises(tempodense.InputError, match="ignoreChanges"):
        lake.run(**following, trigger="available", time_unit="step")


@pytest.mark.thorough
@pytest.mark.parametrize("format", ["parquet", "delta"])
def test_a_kill_at_any_change_of_a_correction_leaves_the_old_rows_or_the_new(tmp_path, format):
    lake = Lake(folder := tmp_path / "lake", "track-weights", format=format)
    folder.mkdir()
    lake.deliver("days", old := lake.rows(0, 9) + lake.rows(1, 9))
    before, new = lake.run(), old[3:] + lake.rows(2, 9)
    shutil.copytree(folder, tmp_path / "saved")
    for step in itertools.count():
        with writers.killed(writers.at_step(step), copies=True) as deaths:
            lake.deliver("days", new)
        assert lake.run().groups in (before.groups, lake.one_run().groups), deaths
        tempodense.ingest(
            lake.landing, output=lake.table, replace="files", **lake.meaning, **lake.ingesting
        )
        lake.check()
        if not deaths:
            break
        shutil.rmtree(folder)
        shutil.copytree(tmp_path / "saved", folder)
    assert step > 5
