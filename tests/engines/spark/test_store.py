"""The distributed path on real local Spark."""

import gc
import sys
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from chispa import assert_df_equality

import tempodense
from tempodense import progress
from tempodense.engines.spark.engine import SparkEngine
from tempodense.engines.spark.frames import from_arrow
from tempodense.engines.spark.pickles import pack_row
from tempodense.engines.spark.store import SparkStore
from tempodense.engines.spark.workspace import Workspace, on_executors
from tempodense.graph.edges import Edges
from tempodense.graph.store import Limits
from tempodense.loading.load import load


@pytest.fixture(scope="module")
def planted():
    return tempodense.generate(
        "forest-fire", nodes=300, snapshots=3, group_size=30, probability=1.0, named=True
    )


@pytest.fixture(scope="module")
def frame(spark, planted):
    twice = pa.concat_tables([planted.edges, planted.edges[::3]])
    return from_arrow(spark, twice).repartition(3)


def cached_frames(spark):
    """Those of jobs. The edges that a result keeps are a checkpoint, which goes with it."""
    held = spark.sparkContext._jsc.getPersistentRDDs().values()
    return sum(not rdd.isCheckpointed() for rdd in held)


@pytest.mark.parametrize(
    ("objective", "driver_edges"),
    [("aa", 2000), pytest.param("aa", 0, marks=pytest.mark.thorough), ("mm", 2000), ("mm", 0)],
)
def test_spark_gives_the_drivers_answer(spark, planted, frame, objective, driver_edges):
    before = cached_frames(spark)
    local = tempodense.bff(planted.edges, objective=objective)
    result = tempodense.bff(frame, objective=objective, driver_edges=driver_edges)
    assert set(local.groups[0].nodes) == set(planted.truth["groups"][0]["nodes"])
    (ours,), (expected,) = result.groups, local.groups
    assert replace(ours, details={}) == replace(expected, details={})
    assert ours.details["profile"] == expected.details["profile"]
    assert result.objective == local.objective <= result.upper_bound
    assert result.optimal or (objective, driver_edges) == ("aa", 0)
    assert cached_frames(spark) == before
    if driver_edges == 0 and objective == "aa":
        assert_df_equality(result.edges, local.edges, ignore_row_order=True, ignore_nullable=True)
        assert_df_equality(result.members, local.members)


def test_a_store_deduplicates_groups_and_solves_on_an_executor(spark, frame):
    table = tempodense.from_dataframe(frame)
    with (
        SparkEngine(spark, driver_edges=10**6) as roomy,
        SparkEngine(spark, driver_edges=1) as tight,
    ):
        expected = load(roomy, table, "snapshots").edges.collect()
        store = load(tight, table, "snapshots").edges
        assert store.size > expected.size and not store.fits("driver")
        by_layer = store.regroup(lambda edges: edges.snapshot)
        layers = by_layer.scan(lambda edges: sorted(set(edges.snapshot.tolist())))
        assert sorted(layer for block in layers for layer in block) == [0, 1, 2]
        assert np.array_equal(by_layer.degrees, expected.degrees(store.nodes))
        assert np.array_equal(store.whole(Edges.pair_keys), expected.pair_keys())

        def refuse(edges):
            raise tempodense.UsageError("too many")

        with pytest.raises(tempodense.UsageError, match=r"^too many$"):
            store.whole(refuse)


def test_blocks_of_several_rows_survive_the_cache_and_few_edges_come_along(spark):
    def edges_of(seed):
        ends = np.random.default_rng(seed).integers(100_000, size=(2, 150_000))
        return Edges.of(*ends, snapshot=seed)

    workspace, jobs = Workspace(spark), spark.sparkContext._jsc.sc().dagScheduler().numTotalJobs
    seeds = workspace.map_numbers(2, lambda numbers: (pack_row(0, x) for x in numbers))
    expected = Edges.concat([edges_of(0), edges_of(1)]).distinct()
    members = np.arange(100_000) < 30_000
    with (
        SparkStore(
            workspace, seeds, lambda x: map(edges_of, x), 100_000, 2, Limits(10**5)
        ) as large,
        large.within(members) as small,
    ):
        before = jobs()
        assert np.array_equal(small.collect().pair_keys(), expected.within(members).pair_keys())
        assert jobs() == before
        found = large.gathered().distinct()
        assert np.array_equal(found.pair_keys(), expected.pair_keys())
        assert np.array_equal(found.snapshot, expected.snapshot)


def test_workers_start_with_their_imports_made(spark):
    def look(_):
        return gc.get_freeze_count(), sys.modules["pyspark"].__file__, np.random.rand()

    found = on_executors(Workspace(spark), look, range(2))
    if sys.platform == "linux":
        assert all(frozen and ".zip" not in file for frozen, file, *_ in found)
    assert found[0][-1] != found[1][-1]


def test_small_problems_go_to_executors_and_come_back_in_order(spark):
    assert on_executors(Workspace(spark), lambda n: n * n, range(9)) == [n * n for n in range(9)]


def test_many_partial_results_are_merged_on_executors(spark):
    rows = pa.Table.from_batches([pack_row(0, n) for n in range(40)])
    assert Workspace(spark).merged(from_arrow(spark, rows), 40, lambda a, b: a + b) == [780]


def test_a_failed_job_frees_its_cache_and_leaves_the_session_alone(spark, frame):
    context = spark.sparkContext
    before, settings, seen = cached_frames(spark), spark.conf.getAll, []

    def fail_in_a_round(text):
        seen.append(context.getLocalProperty("spark.job.description"))
        if "round 2" in text:
            raise KeyboardInterrupt

    context.setJobDescription("the user's own")
    with progress.listening(fail_in_a_round), pytest.raises(KeyboardInterrupt):
        tempodense.densest(frame, driver_edges=0)
    assert any("tempodense densest: Peeling, round 1" in (text or "") for text in seen)
    assert context.getLocalProperty("spark.job.description") == "the user's own"
    assert cached_frames(spark) == before and spark.conf.getAll == settings
    context.setJobDescription(None)


def test_a_graphframe_goes_in_and_comes_out(frame):
    from graphframes import GraphFrame

    nodes = frame.selectExpr("explode(array(src, dst)) as id").distinct()
    result = tempodense.bff(GraphFrame(nodes, frame))
    group = result.to_graphframe()
    assert {row.id for row in group.vertices.collect()} == set(result.groups[0].nodes)
    assert group.degrees.groupBy().sum("degree").first()[0] == 2 * result.groups[0].edges
