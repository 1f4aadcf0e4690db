"""States of every format continue. Each fixture is as its release wrote it: never remake one."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

import tempodense
from tempodense.errors import UsageError
from tempodense.monitor.migration import migrated

FIXTURES = Path(__file__).parents[1] / "fixtures"
LATE_ROW = sorted((FIXTURES / "late-row").iterdir())
STREAM = {"every": "1d", "horizon": "30d", "epsilon": 0, "weight": "amount", "alert_above": 1.5}


def manifest(state):
    return json.loads((state / "state.json").read_text())


def test_migration_gives_the_settings_that_this_release_writes(tmp_path):
    tempodense.track(LATE_ROW[0], state=tmp_path, every=1, horizon=8, lateness=5, engine="local")
    new, old = (
        manifest(tmp_path)["content"],
        migrated(manifest(FIXTURES / "track-state-3")["content"]),
    )
    for key in ("settings", "spellings", "final_before", "weights", "unlike_one_run"):
        assert old[key] == new[key]
    assert old["record"]["past"] == new["record"]["past"]
    assert all(key.isidentifier() for key in new["settings"])


@pytest.mark.parametrize(
    ("fixture", "expected"),
    [
        ("track-state-1/state", {"times": "steps", "change_log": True, "repeats": "once"}),
        ("track-state-2/state", {"amounts": True, "spells": True, "bipartite": True}),
        ("track-state-2-monthly/whole", {"times": "real", "keep_empty": False, "where": []}),
    ],
)
def test_phrases_become_values(fixture, expected):
    settings = migrated(manifest(FIXTURES / fixture)["content"])["settings"]
    assert {key: settings[key] for key in expected} == expected


def test_a_stored_state_of_format_4_takes_a_late_row(tmp_path):
    state = shutil.copytree(FIXTURES / "track-state-4", tmp_path / "state")
    options = {"every": 1, "horizon": 8, "engine": "local"}
    result = tempodense.track(LATE_ROW[1], state=state, lateness=5, **options)
    assert result.groups == tempodense.track(LATE_ROW, **options).groups[result.groups[0].group :]
    assert result.details["state"]["late_events"] == 1


def test_a_state_from_before_absolute_was_made_without_it(tmp_path):
    state, path = tmp_path / "state", tmp_path / "ratings.csv"
    path.write_text("src,dst,rating,time\na,b,3,1\nb,c,2,2\n")
    options = {"every": 1, "weight": "rating", "state": state, "engine": "local"}
    tempodense.track(path, **options)
    document = manifest(state)
    del document["content"]["settings"]["absolute"]
    rewrite(state, document)
    with pytest.raises(UsageError, match="made with --absolute off, and this run has on"):
        tempodense.track(path, absolute=True, **options)
    assert tempodense.track(path, **options).objective > 0


def rewrite(state, document):
    content = json.dumps(document["content"], sort_keys=True).encode()
    document["sha256"] = hashlib.sha256(content).hexdigest()
    (state / "state.json").write_text(json.dumps(document))


def relocated(fixture, top):
    """Copy the input and state of a stream, and correct the path wherever it is stored."""
    shutil.copytree(fixture, top)
    for path in [top / "state/state.json", *top.glob("state/stream/checkpoint/sources/0/*")]:
        path.write_text(path.read_text().replace("/tmp/stream-fixture", str(top)))
    rewrite(top / "state", manifest(top / "state"))
    return top / "in", top / "state"


@pytest.mark.parametrize("version", [pytest.param(2, marks=pytest.mark.thorough), 3])
def test_a_stored_stream_goes_on_from_its_checkpoint(spark, version, tmp_path):
    folder, state = relocated(FIXTURES / f"track-stream-{version}", tmp_path / "top")
    assert manifest(state)["format"] == version
    (folder / "2.csv").write_text("when,from,to,amount\n01/02/2024,a,b,4\n")  # day first, as before
    result = tempodense.track(folder, state=state, follow=True, trigger="available", **STREAM)
    once = tempodense.track(sorted(folder.glob("?.csv")), **STREAM)
    assert [(x.intervals, x.weight) for x in result.groups] == [
        (x.intervals, x.weight) for x in once.groups
    ]
    assert (result.input["rows"], result.details["state"]["new_events"]) == (6, 1)
    assert [alert["id"] for alert in result.details["alerts"]] == ["above-1.5@2024-01-14T00:00:00Z"]
    assert result.details["new_alerts"] == 0
    assert manifest(state)["format"] == 5


def test_a_stored_state_of_format_5_goes_on_with_its_erasure_and_its_deliveries(tmp_path):
    """Its hook failed for the one alert, and `forget` then erased n4."""
    state, inbox = shutil.copytree(FIXTURES / "track-state-5", tmp_path / "state"), tmp_path / "in"
    options = {"every": 1, "horizon": 8, "alert_above": 1, "engine": "local"}
    result = tempodense.track(LATE_ROW, state=state, on_alert=f"tee -a {inbox}", **options)
    once = tempodense.track(LATE_ROW, where=["src != n4", "dst != n4"], **options)
    assert result.groups == once.groups
    delivered = [json.loads(line) for line in inbox.read_text().splitlines()]
    assert [x["members"] for x in delivered] == [x["members"] for x in once.details["alerts"]]
