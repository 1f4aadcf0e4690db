"""Many groups are measured in one pass, whether they overlap or not."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from tempodense.describing import describe as module
from tempodense.describing.answer import Found
from tempodense.describing.describe import describe
from tempodense.graph.edges import Edges
from tempodense.graph.network import Network
from tempodense.kernels.arrays import members_of
from tempodense.problems.densest.command import COMMAND as DENSEST
from tests.networks import (
    ALL,
    network_of,
    random_history,
    rows_of,
    run,
    store_of,
    weighing_of,
    with_weights,
)


@pytest.mark.parametrize("driver_edges", [ALL, 0])
@pytest.mark.parametrize("by_snapshot", [False, True])
def test_each_of_many_groups_gets_its_own_edges(driver_edges, by_snapshot):
    history, rng = random_history(7, most_nodes=60, most_snapshots=6), np.random.default_rng(0)
    network, rows = network_of(history, driver_edges), rows_of(history.edges)
    found = [
        Found(
            np.sort(rng.choice(history.nodes, rng.integers(5), replace=False)).astype(np.int32),
            [number * history.snapshots // 70] if by_snapshot else None,
        )
        for number in range(70)  # more than the bits of a word
    ]
    groups, edges = describe(network, network.edges, found)
    expected = {
        (number, str(u), str(v))
        for number, each in enumerate(found)
        for u, v, t in rows
        if {u, v} <= set(each.nodes) and t in (each.snapshots or [t])
    }
    assert sorted(tuple(row.values()) for row in edges.collect().to_pylist()) == sorted(expected)
    assert sum(group.edges for group in groups) == len(expected) > 30


@pytest.mark.parametrize("driver_edges", [ALL, 0])
@pytest.mark.parametrize("max_slots", [5, 1 << 24])
@pytest.mark.parametrize("seed", range(2))
def test_measures_of_overlapping_groups_do_not_mix(driver_edges, max_slots, seed, monkeypatch):
    monkeypatch.setattr(module, "MAX_SLOTS", max_slots)
    history, rng = random_history(7, most_nodes=30, most_snapshots=6), np.random.default_rng(seed)
    history = replace(history, edges=with_weights(history.edges.take(slice(0, None, 4)), seed))
    network, rows = network_of(history, driver_edges), rows_of(history.edges)
    found = [
        Found(members_of(rng.random(history.nodes) < number / 12), [number % history.snapshots])
        for number in range(12)
    ]
    groups, _ = describe(network, network.edges, found)
    for group, each in zip(groups, found, strict=True):
        graph, members = nx.Graph(), each.nodes.tolist()
        graph.add_nodes_from(members)
        graph.add_weighted_edges_from(
            (u, v, w) for u, v, t, w in rows if t in each.snapshots and u in graph and v in graph
        )
        parts = sorted(nx.connected_components(graph), key=lambda part: (-len(part), min(part)))
        weights = [graph.degree(node, "weight") / 100 for node in members]
        assert group.nodes == tuple(map(str, members))
        assert group.degrees == tuple(graph.degree(node) for node in members)
        assert group.weighted_degrees == tuple(weights)
        assert (group.edges, group.weight) == (graph.size(), graph.size("weight") / 100)
        assert group.parts == tuple(map(len, parts))
        assert all(node in parts[part] for node, part in zip(members, group.part_of, strict=True))
        (row,) = group.details["profile"]
        assert (row["edges"], row["weight"]) == (group.edges, group.weight)
        assert (row["min_degree"], row["density"]) == (min(weights, default=0), group.density)
    assert any(len(group.parts) > 1 and group.edges for group in groups)


def test_the_passes_over_arrays_do_not_grow_with_the_number_of_levels(monkeypatch):
    made, original = [], Edges.__init__

    def counting(self, *ends, **columns):
        made.append(1)
        original(self, *ends, **columns)

    def passes(leaves):
        weights = np.arange(leaves) + 1
        star = Edges.of(0 * weights, weights, summed_weight=weights)
        network = Network(
            store_of(leaves + 1, star), pa.array(range(leaves + 1)), weighing=weighing_of(star)
        )
        made.clear()
        assert len(run(DENSEST, network, levels=True, weight="amount").groups) > 0.7 * leaves
        return len(made)

    monkeypatch.setattr(Edges, "__init__", counting)
    assert passes(100) == passes(1000)
