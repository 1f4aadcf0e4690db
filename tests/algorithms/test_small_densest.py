"""SciPy's flow stands in for the kernel while that is not compiled, and gives the same set."""

import numpy as np
import pytest

from tempodense.algorithms import small_densest
from tempodense.algorithms.budget import Budget
from tempodense.algorithms.loads import sweeps
from tempodense.graph.graph import Graph
from tempodense.kernels.densest import find_densest


def random_graph(rng, heaviest):
    """Sparse, with lone nodes and many ties. Each pair occurs once."""
    nodes = int(rng.integers(2, 40))
    pairs = np.array(np.triu_indices(nodes, 1), np.int32)
    src, dst = pairs[:, rng.permutation(pairs.shape[1])[: rng.integers(1, 2 * nodes)]].copy()
    weight = rng.integers(max(heaviest - 2, 1) if rng.random() < 0.5 else 1, heaviest + 1, len(src))
    return Graph(nodes, np.ascontiguousarray(src), np.ascontiguousarray(dst), weight)


@pytest.mark.parametrize("heaviest", [1, 3, 2**20, 2**46])
def test_it_finds_the_largest_densest_set_as_the_kernel_does(heaviest):
    rng = np.random.default_rng(heaviest)
    for _ in range(50):
        graph = random_graph(rng, heaviest)
        members, inside, _ = find_densest(*graph, Budget().stop)
        found, weight = small_densest.densest_by_scipy(graph)
        assert (np.flatnonzero(found).tolist(), weight) == (members.tolist(), inside)


def test_the_kernel_takes_over_after_a_few_graphs(monkeypatch):
    graph, calls = random_graph(np.random.default_rng(0), 3), []
    expected = sweeps.by_peeling_and_flow(graph, Budget())
    monkeypatch.setattr(sweeps, "is_compiled", lambda _: False)
    monkeypatch.setattr(sweeps, "find_densest", lambda *x: calls.append(x) or find_densest(*x))
    monkeypatch.setattr(small_densest, "_spent", small_densest.TOTAL_EDGES - 1)
    for kernel_calls in (0, 1):
        found = sweeps.by_peeling_and_flow(graph, Budget())
        assert (found.value, found.upper_bound) == (expected.value, expected.value)
        assert len(calls) == kernel_calls
