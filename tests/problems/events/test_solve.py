import numpy as np
import pytest

import tempodense
from tempodense.errors import UsageError
from tempodense.problems.events import candidates
from tempodense.results.wording import verdict
from tests.events import clique, noise, scores_of, table_of


def events(rows, when="snapshot", **options):
    return tempodense.events(table_of(rows, when), engine="local", **options)


def told(result, above=0):
    """The first letter, size and windows of each event."""
    strong = [x for x in result.groups if x.details["value"] > above]
    return [(x.nodes[0][0], x.size, " ".join(x.snapshots)) for x in strong]


def test_a_ring_beside_a_standing_team_is_the_one_event(shared_data):
    path = shared_data.parent / "inputs/masked_ring.csv"
    result = tempodense.events(path, window="1d", engine="local")
    assert told(result) == [("r", 30, "2024-01-08T00:00:00Z")] and result.optimal
    finding = "30 nodes were 2.6 times as dense as usual in the window of 2024-01-08."
    assert result.groups[0].details["finding"] == finding
    assert result.details["history_only"] == [f"2024-01-0{day}T00:00:00Z" for day in range(1, 6)]


def test_a_window_may_hold_all_the_events():
    rings = [row for ring in range(25) for row in clique(f"r{ring:02}-", 6 + ring % 5, 7)]
    result = events(noise(9) + rings, top=25)
    assert len({x.nodes for x in result.groups if x.nodes[0][0] == "r"}) == 25
    assert all(x.details["optimal"] and len(x.parts) == 1 for x in result.groups)


def test_the_list_of_a_large_window_is_that_of_one_search_after_another():
    rng = np.random.default_rng(0)
    rows = [(*row, int(rng.integers(1, 9))) for row in noise(1, 3000, 9000)]
    rows += [(*row, 3 + ring) for ring in range(12) for row in clique(f"r{ring}-", 5 + ring % 3, 0)]
    listed = tempodense.groups(table_of(rows), weight="amount", engine="local")
    found = events(rows, weight="amount", baseline="none")
    assert [(x.nodes, x.details["value"]) for x in found.groups] == [
        (x.nodes, x.details["value"]) for x in listed.groups
    ]


def test_a_search_in_stages_lists_the_same_groups(monkeypatch):
    rows = noise(9, nodes=400, rows=300) + clique("r", 9, 7)
    at_once = events(rows, top=25)
    monkeypatch.setattr(candidates, "STAGES_PAY_ABOVE", 0)
    staged = events(rows, top=25)
    assert staged.groups == at_once.groups and staged.method == "exact"


def test_a_node_that_was_away_for_twenty_half_lives_starts_anew():
    rows = clique("t", 9, 0) + [("a", "b", t) for t in range(23)]
    rows += [("t0", "t1", 20), ("c", "d", 20), ("t2", "t3", 21), ("e", "f", 21)]
    scores = scores_of(events(rows, "time", window=1, half_life=1))
    assert scores["20", "t0", None]["usual"] > scores["20", "c", None]["usual"]
    assert scores["21", "t2", None]["usual"] == scores["21", "e", None]["usual"]


def test_an_event_that_lasts_is_listed_once_until_it_ends():
    result = events(noise(16) + clique("r", 9, *range(7, 13), 14), top=200)
    rings = [x for x in told(result) if x[0] == "r"]
    assert rings == [("r", 9, "7 8 9 10 11 12"), ("r", 9, "14")]
    details = result.groups[0].details
    assert details["peak"] == "7" and details["lifts"] == sorted(details["lifts"], reverse=True)
    assert details["finding"].endswith("the peak of 6 in a row from 7 to 12.")


def test_two_bursts_of_a_standing_team_are_two_events():
    rows = [(*row, 3 if row[2] in (8, 11) else 1) for row in noise(14) + clique("t", 8, *range(14))]
    rows = [(u, v, t, amount if u[0] == "t" else 1) for u, v, t, amount in rows]
    assert told(events(rows, weight="amount"), above=2) == [("t", 8, "8"), ("t", 8, "11")]


def test_a_stronger_event_hides_no_group_behind_the_nodes_that_it_does_not_list():
    def pairs(names, window, amount):
        return [(*pair, window, amount) for pair in names.split()]

    rows = pairs("ab", 0, 90) + pairs("ab bc cd", 1, 20) + pairs("xy", 1, 4)
    result = events(rows, weight="amount", baseline="none")
    assert told(result) == [("a", 2, "0 1"), ("x", 2, "1")]
    weaker = result.groups[1].details
    assert (weaker["value"], weaker["upper_bound"], weaker["optimal"]) == (2, 10, False)


def test_a_window_with_no_row_ends_an_event_and_fades_the_past():
    rows = [x for x in noise(12) + clique("r", 9, 7, 9, 10) if x[2] != 8]
    skipped, kept = (events(rows, "time", window=1, keep_empty=x) for x in (False, True))
    assert [x for x in told(skipped) if x[0] == "r"] == [("r", 9, "7"), ("r", 9, "9 10")]
    assert skipped.groups == kept.groups and scores_of(skipped) == scores_of(kept)


@pytest.mark.parametrize("baseline", ["past", "..2024-01-03"])
def test_the_window_of_an_edge_table_or_of_read_is_one_of_time_too(baseline, tmp_path):
    rows = [x for x in noise(10, rows=9) + clique("r", 9, 6, 8) if x[2] != 7]
    table = table_of([(u, v, f"2024-01-{t + 1:02} 09:00") for u, v, t in rows], "time")
    reading, options = {"window": "1d", "timezone": "America/Lima"}, {"baseline": baseline}
    direct = tempodense.events(table, engine="local", **reading, **options)
    assert [len(x.snapshots) for x in direct.groups if x.nodes[0] == "r0"] == [1, 1]
    tempodense.ingest(table, output=tmp_path, engine="local", **reading)
    for source in (tmp_path, tempodense.read(table, **reading)):
        found = tempodense.events(source, engine="local", **options)
        assert found.groups == direct.groups and scores_of(found) == scores_of(direct)


@pytest.mark.parametrize("directed", [False, True])
def test_later_rows_change_no_bit_of_the_earlier_windows(directed):
    rng = np.random.default_rng(1)
    rows = [(*row, float(rng.integers(1, 50))) for row in noise(9, nodes=40)]
    later = [("a", "n1", 10, 0.001), ("a", "n2", 11, 1e9)]  # a new first node, and a finer unit
    before, after = (
        events(x, weight="amount", directed=directed, top=1000) for x in (rows, rows + later)
    )
    assert scores_of(before).items() <= scores_of(after).items()
    lifts = [(x.nodes, x.details["lifts"]) for x in before.groups]
    assert lifts and lifts == [
        (x.nodes, x.details["lifts"]) for x in after.groups if "a" not in x.nodes
    ]


def test_scores_follow_the_model():
    rows, fade = noise(9, nodes=40), 0.5 ** (1 / 40)
    scores = scores_of(events(rows, half_life=40, warm_up=2))
    levels = tempodense.densest(table_of(rows), levels=True, per_snapshot=True, engine="local")
    level = {(int(x.snapshots[0]), v): x.details["level"] for x in levels.groups for v in x.nodes}
    assert {(int(t), v): row["level"] for (t, v, _), row in scores.items()} == level
    for (label, node, _), row in scores.items():
        if (now := int(label)) < 2:
            assert row["usual"] is row["lift"] is None
            continue
        past = [(now - t, v, x**0.25) for (t, v), x in level.items() if t < now]
        typical = np.average(
            [x for *_, x in past], weights=[fade ** (20 * age) for age, *_ in past]
        )
        roots, weights = zip(
            (typical, 1), *((x, fade**age) for age, v, x in past if v == node), strict=True
        )
        assert row["usual"] == pytest.approx(np.average(roots, weights=weights) ** 4, rel=1e-8)
        assert row["lift"] == row["level"] / row["usual"]


def test_direction_finds_a_new_scan_beside_a_busier_server():
    rows = noise(9) + [("server", f"c{v}", t) for t in range(9) for v in range(300)]
    result = events(rows + [("scanner", f"v{v}", 7) for v in range(100)], directed=True)
    first = result.to_dict()["groups"][0]
    assert first["src_nodes"] == ["scanner"] and len(first["dst_nodes"]) == 100
    assert scores_of(result)["7", "scanner", "src"]["level"] == 100


@pytest.mark.parametrize("period", ["2024-01-03..2024-01-04", "2024-01-03T12:00..2024-01-04T01:00"])
def test_a_period_is_the_baseline_of_the_windows_on_both_sides(period):
    rows = noise(6) + clique("t", 8, *range(6)) + clique("r", 8, 0) + clique("s", 7, 4, 5)
    dated = [(u, v, f"2024-01-0{t + 1} 09:00") for u, v, t in rows]
    result = events(dated, "time", window="1d", baseline=period)
    assert [x[:2] for x in told(result, above=2)] == [("r", 8), ("s", 7)]
    assert [x[:10] for x in result.details["history_only"]] == ["2024-01-03", "2024-01-04"]
    assert [x.nodes for x in events(rows, baseline="2..3").groups] == [
        x.nodes for x in result.groups
    ]


def test_a_period_of_all_windows_searches_them_all():
    result = events(noise(6) + clique("r", 9, 0), baseline="..9")
    assert result.details["history_only"] == [] and "covers every window" in result.notes[0]
    assert result.groups and ("r", 9, "0") in told(result)


def test_what_never_changes_is_no_event():
    result = events(clique("t", 7, *range(40)) + [("t0", "u", t) for t in range(40)], min_lift=1.1)
    assert not result.groups and "No group has a lift above 1.1" in result.notes[-1]
    for size in range(2, 9):
        same = [(*row, 0.7) for row in clique("t", size, *range(30))]
        assert not events(same, weight="amount").groups


def test_too_few_windows_get_advice_and_their_scores(tmp_path):
    result = events(noise(4), output=tmp_path)
    assert not result.groups and "a lower --warm-up" in result.notes[-1]
    assert verdict(result) == "Found no event, as no window could be searched."
    assert result.details["history_only"] == ["0", "1", "2", "3"]
    assert scores_of(tempodense.load_result(tmp_path)) == scores_of(result) != {}


def test_a_minimum_that_skips_every_window_is_named():
    assert "No snapshot has 99 pairs" in events(noise(8), min_edges=99).notes[-1]


def test_without_a_window_it_takes_the_suggested_one():
    result = events(noise(30) + clique("r", 12, 20), "time")
    assert "No --window was given" in result.notes[0] and told(result)[0] == ("r", 12, "20")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": "yesterday"}, "give past, none, or a period"),
        ({"baseline": "1...3"}, "give past, none, or a period"),
        ({"baseline": "1..2..3"}, "give past, none, or a period"),
        ({"baseline": "5..2"}, "ends before it starts"),
        ({"baseline": "50..60"}, "The snapshots go from 0 to 7"),
        ({"baseline": "none", "half_life": 3}, "--half-life is for --baseline past"),
    ],
)
def test_a_baseline_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(UsageError, match=message):
        events(noise(8), **options)
