import functools
import os

import pyarrow.parquet as pq
import pytest

import tempodense
from tempodense.engines.spark import engine as spark_engine
from tempodense.graph.store import Limits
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

ROWS = table_of(noise(7, nodes=60) + clique("r", 9, 5, 6))


@pytest.mark.thorough
def test_executors_give_the_same_events_and_keep_the_scores(spark):
    here = tempodense.events(ROWS, top=3, engine="local")
    there = tempodense.events(ROWS, top=3, engine="spark", driver_edges=100)
    assert there.groups == here.groups and scores_of(there) == scores_of(here)
    assert not there.output_table("scores").is_local


@pytest.mark.thorough
def test_large_windows_and_shuffled_copies_on_executors(spark, monkeypatch, tmp_path):
    monkeypatch.setattr(spark_engine, "Limits", functools.partial(Limits, task=80))
    options = {"top": 1, "min_lift": 2, "significance": 1}
    here = tempodense.events(ROWS, engine="local", **options)
    there = tempodense.events(ROWS, engine="spark", driver_edges=100, output=tmp_path, **options)
    assert there.groups == here.groups != ()
    assert scores_of(tempodense.load_result(tmp_path)) == scores_of(here)


@pytest.mark.thorough
def test_a_state_goes_on_with_its_rows_on_the_executors(spark, tmp_path):
    rows, options = changing_rows(0, 7), {"window": 10, "top": 2, **MEANINGS["weights"]}
    early = table_for([row for row in rows if row[2] < 65], options)
    tempodense.events(early, state=tmp_path, engine="local", **options)
    table, on_spark = table_for(rows, options), {"engine": "spark", "driver_edges": 0}
    found = tempodense.events(table, state=tmp_path, **on_spark, **options)
    same_events(found, whole := tempodense.events(table, engine="local", **options))
    assert not found.output_table("scores").is_local
    assert scores_of(found) and scores_of(found).items() <= scores_of(whole).items()


@pytest.mark.thorough
def test_a_stream_alerts_the_ring_once(spark, tmp_path):
    rows = sorted(clique("t", 12, *range(10)) + clique("r", 30, 7), key=lambda row: row[2])
    table, alerts = table_of(rows, "time"), []
    (tmp_path / "in").mkdir()
    for part in range(2):  # the first ends within the ring
        pq.write_table(table[920 * part :][:920], path := tmp_path / f"in/{part}.parquet")
        os.utime(path, (part, part))
    reader = spark.readStream.schema("src string, dst string, time long")
    frame = reader.option("maxFilesPerTrigger", 1).parquet(str(tmp_path / "in"))
    options, places = (
        {"window": 1, "alert_above": 2},
        {x: tmp_path / x for x in ("state", "output")},
    )
    query = tempodense.events_stream(frame, alerts.append, trigger="available", **places, **options)
    query.awaitTermination()
    found = tempodense.load_result(tmp_path / "output")
    whole = tempodense.events(table, engine="local", **options)
    assert found.to_dict()["groups"] == whole.to_dict()["groups"]
    assert found.details["alerts"] == alerts and [alert["size"] for alert in alerts] == [30]
