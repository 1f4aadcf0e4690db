import numpy as np
import pytest

from tempodense.kernels.densest import densest_subgraph
from tempodense.kernels.edges import Edges
from tempodense.kernels.graph import Graph
from tempodense.kernels.layers import REBUILDS, best_of, new_layers, update


def all_pairs(nodes):
    return Edges.of(*np.triu_indices(nodes, 1))


@pytest.mark.parametrize("epsilon", [1e-9, 0.01, 0.1, 2.0])
@pytest.mark.parametrize(("batch", "each"), [(1, True), (25, True), (25, False)])
def test_ratio_and_bound_hold_while_edges_come_and_go(epsilon, batch, each):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        nodes = int(rng.integers(2, 25))
        pairs = all_pairs(nodes)
        layers = new_layers(nodes, pairs.src, pairs.dst, epsilon)
        copies = np.zeros(pairs.size, int)
        for step in range(0, 600, batch):
            chosen = (pairs.size * rng.random(batch) ** 2).astype(np.int64)
            removes = rng.random(batch) < (0.1, 0.95, 0.5)[step // 200]
            update(layers, chosen, removes, each)
            for pair, gone in zip(chosen, removes, strict=True):
                copies[pair] = max(copies[pair] + (-1 if gone else 1), 0)
            graph = Graph.simple(nodes, pairs.take(copies > 0))
            members, value, bound = best_of(layers)
            assert value == graph.density(members)
            assert densest_subgraph(graph).value <= bound <= 2 * (1 + epsilon) ** 2 * value


def test_insertions_rebuild_seldom_and_never_lower_the_value():
    pairs = all_pairs(200)
    layers = new_layers(200, pairs.src, pairs.dst, 0.2)
    values = []
    for chosen in np.array_split(np.random.default_rng(0).permutation(pairs.size), 100):
        update(layers, chosen, np.zeros(len(chosen), bool), True)
        values.append(best_of(layers).value)
    assert values == sorted(values)
    assert layers.totals[REBUILDS] < 60


def test_an_emptied_graph_has_bound_zero():
    pairs = all_pairs(6)
    layers = new_layers(6, pairs.src, pairs.dst, 0.1)
    for removes in (False, True):
        update(layers, np.arange(pairs.size), np.full(pairs.size, removes), True)
    assert best_of(layers)[1:] == (0, 0)
