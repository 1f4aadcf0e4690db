from fractions import Fraction

import numpy as np
import pytest

from tempodense.algorithms import triangles
from tempodense.algorithms.budget import Budget
from tempodense.algorithms.loads import sweeps
from tempodense.algorithms.loads.sweeps import EdgeSplit
from tempodense.algorithms.subgraphs import densest_subgraph
from tempodense.graph.edges import Edges
from tempodense.graph.graph import Graph
from tempodense.kernels.arrays import lexical_order
from tests.networks import with_weights


def skewed_graph(seed, weighted=False):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(5, 150))
    edges = Edges.of(*(nodes * rng.random((2, nodes * int(rng.integers(2, 30)))) ** 2).astype(int))
    return Graph.simple(nodes, with_weights(edges.distinct(), seed) if weighted else edges)


@pytest.mark.parametrize("threads_above", [0, 10**9])
def test_sweeps_find_the_set_that_peeling_and_flow_find(monkeypatch, threads_above):
    monkeypatch.setattr(sweeps, "THREADS_PAY_ABOVE", threads_above)
    for seed in range(12 if not threads_above else 60):
        graph = skewed_graph(seed, weighted=seed % 3 > 0)
        best, near, found = (
            densest_subgraph(graph),
            EdgeSplit(graph, Budget()).approximate(0.02),
            EdgeSplit(graph, Budget()).solve(),
        )
        assert graph.density(near.answer) == near.value <= best.value <= near.upper_bound
        assert found.optimal and found.value == best.value and (found.answer == best.answer).all()


@pytest.mark.parametrize("stalled_gap", [-1, 10**9])
def test_sweeps_that_end_far_from_their_bound_are_finished_exactly(monkeypatch, stalled_gap):
    monkeypatch.setattr(sweeps, "STALLED_GAP", stalled_gap)
    monkeypatch.setattr(sweeps, "MAX_CHECKS", 1)
    monkeypatch.setattr(sweeps, "SWEEPS_PER_CHECK", 0)
    for seed in range(60):
        monkeypatch.setattr(sweeps, "FREEZE_ABOVE", 0 if seed % 4 else 10**9)
        graph = skewed_graph(seed, weighted=seed % 3 > 0)
        best, found = densest_subgraph(graph), EdgeSplit(graph, Budget()).solve()
        assert found.optimal and found.value == best.value and (found.answer == best.answer).all()


def optima_then_bit_matrix(monkeypatch, count, max_visited):
    """Return graphs with their optima from listed triangles, and switch to the bit matrix."""
    graphs = [skewed_graph(seed) for seed in range(count)]
    solved = [(graph, triangles.triangle_densest(graph, Budget()).value) for graph in graphs]
    monkeypatch.setattr(triangles, "MATRIX_PAYS_ABOVE", 0)
    monkeypatch.setattr(triangles, "HUBS", 10)
    monkeypatch.setattr(triangles, "MAX_VISITED", max_visited)
    return solved


@pytest.mark.parametrize("max_visited", [0, 10**9])
def test_the_bit_matrix_agrees_with_listed_triangles(monkeypatch, max_visited):
    for graph, best in optima_then_bit_matrix(monkeypatch, 15, max_visited):
        found = triangles.triangle_densest(graph, Budget())
        inside = triangles.triangle_degrees(graph.induced(found.answer))
        assert found.value == Fraction(int(inside.sum()), 3 * max(len(inside), 1))
        assert found.value <= best <= found.upper_bound <= found.value * Fraction(101, 100)
        assert found.optimal or not max_visited


@pytest.mark.parametrize("bits", [(3, 3), (30, 30, 20), (2, 62, 1), (62, 2, 62), (0, 62, 0)])
def test_wide_keys_sort_as_by_lexsort(bits):
    rng = np.random.default_rng(0)
    fields = [rng.choice(rng.integers(1 << width, size=5), 500) - 9 for width in bits]
    ours, theirs = lexical_order(fields, [-9] * len(bits), bits), np.lexsort(fields[::-1])
    assert all((field[ours] == field[theirs]).all() for field in fields)


@pytest.mark.parametrize("stalled_gap", [-1, 10**9])
def test_stopped_sweeps_and_flows_keep_a_true_bound(monkeypatch, fake_clock, stalled_gap):
    monkeypatch.setattr(sweeps, "STALLED_GAP", stalled_gap)
    monkeypatch.setattr(sweeps, "MAX_CHECKS", 1)
    for seed in range(6):
        graph = skewed_graph(seed, weighted=seed % 3 > 0)
        best = densest_subgraph(graph).value
        for limit in (*range(1, 30), 1000):
            found = EdgeSplit(graph, budget := Budget.starting_now(limit)).solve()
            assert graph.density(found.answer) == found.value <= best <= found.upper_bound
            assert found.optimal or (budget.ran_out == {"time"} and limit < 1000)


@pytest.mark.parametrize("max_visited", [0, 10**9])
def test_stopped_peelings_of_the_bit_matrix_keep_a_true_bound(monkeypatch, fake_clock, max_visited):
    for graph, best in optima_then_bit_matrix(monkeypatch, 4, max_visited):
        for limit in range(1, 30):
            found = triangles.triangle_densest(graph, budget := Budget.starting_now(limit))
            inside = triangles.triangle_degrees(graph.induced(found.answer))
            assert found.value == Fraction(int(inside.sum()), 3 * max(len(inside), 1))
            assert found.value <= best <= found.upper_bound
            assert found.optimal or budget.ran_out == {"time"}
