import itertools
from fractions import Fraction

import numpy as np
import pytest
from ortools.graph.python.max_flow import SimpleMaxFlow

from tempodense.algorithms.subgraphs import densest_subgraph
from tempodense.graph.edges import Edges
from tempodense.graph.graph import Graph
from tempodense.kernels.adjacency import CACHED_NODES
from tempodense.kernels.arrays import never_stop
from tempodense.kernels.flow import flow_network, route_excess


def mesh(*sides):
    nodes = np.arange(np.prod(sides)).reshape(sides)
    axes = range(len(sides))
    return [np.concatenate([np.delete(nodes, end, x).ravel() for x in axes]) for end in (-1, 0)]


def deep_tree(rng, nodes):
    later = np.arange(1, nodes)
    return np.maximum(later - rng.integers(1, 6, nodes - 1), 0), later


SHAPES = {
    "random": lambda rng, n: rng.integers(0, n, (2, 2 * n)),
    "sparse": lambda rng, n: rng.integers(0, n, (2, n // 2 + 1)),
    "dense": lambda rng, n: rng.integers(0, n // 8 + 2, (2, 3 * n)),
    "hubs": lambda rng, n: (rng.integers(0, 3, 2 * n), rng.integers(0, n, 2 * n)),
    "tree": deep_tree,
    "cycle": lambda rng, n: (np.arange(n), (np.arange(n) + 1) % n),
    "ladder": lambda rng, n: mesh(2, n // 2),
    "grid": lambda rng, n: mesh(int(n**0.5), int(n**0.5)),
    "cube": lambda rng, n: mesh(3, 4, n // 12 + 1),
}


def drawn_network(shape, seed, max_nodes):
    """Draw capacities of any size, and excess that is mixed, or mostly of one sign and balanced."""
    rng = np.random.default_rng(seed)
    src, dst = SHAPES[shape](rng, int(rng.integers(5, max_nodes)))
    nodes = int(max(src.max(), dst.max())) + 1
    number = rng.permutation(nodes) if rng.random() < 0.5 else np.arange(nodes)
    src, dst = (number[end[src != dst]].astype(np.int32) for end in (src, dst))
    unit = int(rng.choice([1, 1000, (1 << 54) // nodes**2]))
    width = int(rng.choice([3, 9, 3 * nodes]))
    forward, backward = rng.integers(0, width * unit, (2, len(src)))
    excess = rng.integers(-4 * unit, 4 * unit + 1, nodes)
    if seed % 3:
        excess, few = abs(excess), rng.choice(nodes, nodes // 20 + 1, replace=False)
        excess[few] -= excess.sum() // len(few)
        excess *= 1 if seed % 3 == 1 else -1
    return src, dst, forward, backward, excess


def check_against_or_tools(src, dst, forward, backward, excess):
    nodes = len(excess)
    everyone, oracle = np.arange(nodes), SimpleMaxFlow()
    oracle.add_arcs_with_capacity(src, dst, forward)
    oracle.add_arcs_with_capacity(dst, src, backward)
    oracle.add_arcs_with_capacity(np.full(nodes, nodes), everyone, excess.clip(0))
    oracle.add_arcs_with_capacity(everyone, np.full(nodes, nodes + 1), (-excess).clip(0))
    assert oracle.solve(nodes, nodes + 1) == oracle.OPTIMAL

    network, left = flow_network(nodes, src, dst, forward, backward), excess.copy()
    _, head, twin, capacity = network
    before = capacity.copy()
    stuck, finished = route_excess(network, left, never_stop())
    assert finished
    assert excess.clip(0).sum() - left.clip(0).sum() == oracle.optimal_flow()
    assert set(np.flatnonzero(~stuck)) == set(oracle.get_sink_side_min_cut()) - {nodes + 1}
    flow, arrived = before - capacity, np.zeros(nodes, np.int64)
    np.add.at(arrived, head, flow)
    assert (capacity >= 0).all()
    assert (flow == -flow[twin]).all()
    assert (left == excess + arrived).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_flow_agrees_with_or_tools(shape):
    for seed in range(45):
        check_against_or_tools(*drawn_network(shape, seed, 400))


@pytest.mark.thorough
@pytest.mark.parametrize("shape", SHAPES)
def test_flow_agrees_with_or_tools_over_many_rounds(shape):
    for seed in range(60):
        check_against_or_tools(*drawn_network(shape, seed, 5000))


def test_the_source_side_is_the_union_of_all_minimum_cuts():
    for seed in range(100):
        src, dst, forward, backward, excess = drawn_network("random", seed, 9)
        sides = np.array(list(itertools.product([False, True], repeat=len(excess))))
        out, back = sides[:, src] & ~sides[:, dst], ~sides[:, src] & sides[:, dst]
        cut = out @ forward + back @ backward - sides @ excess
        network = flow_network(len(excess), src, dst, forward, backward)
        stuck, _ = route_excess(network, excess, never_stop())
        assert (stuck == sides[cut == cut.min()].any(axis=0)).all()


def test_a_stopped_flow_says_so_and_can_go_on():
    src, dst = (end.astype(np.int32) for end in mesh(100, 100))
    half = np.full(len(src), 100)
    excess = 100 * np.bincount(np.r_[src, dst]) - 396  # the whole grid is just in balance
    for polls in itertools.count():
        network, left = flow_network(len(excess), src, dst, half, half), excess.copy()
        if route_excess(network, left, np.array([polls]))[1]:
            break
        assert left.any()
        stuck, finished = route_excess(network, left, never_stop())
        assert finished
        assert stuck.all()
        assert not left.any()
    assert polls > 3  # also within a round


BEYOND_THE_CACHE = pytest.param((2, CACHED_NODES // 2 + 1), marks=pytest.mark.thorough)


@pytest.mark.parametrize(
    "sides", [(3000,), (2, 1500), (60, 60), (12, 300), (15, 15, 15), BEYOND_THE_CACHE]
)
def test_a_mesh_is_its_own_densest_set_in_any_numbering(sides):
    src, dst = mesh(*sides)
    nodes = int(np.prod(sides))
    for number in np.arange(nodes), np.random.default_rng(0).permutation(nodes):
        found = densest_subgraph(Graph.simple(nodes, Edges.of(number[src], number[dst])))
        assert found.answer.all()
        assert found.value == found.upper_bound == Fraction(len(src), nodes)


@pytest.mark.parametrize("shape", ["sparse", "tree", "cycle", "ladder", "grid", "cube"])
def test_or_tools_confirms_the_largest_densest_set_of_a_sparse_weighted_graph(shape):
    for seed, (low, high) in enumerate(4 * [(1, 2), (1, 3), (1000, 1020), (1, 1 << 36)]):
        rng = np.random.default_rng(seed)
        src, dst = SHAPES[shape](rng, 600)
        kept = rng.random(len(src)) < rng.choice([0.7, 1])
        graph = Graph.simple(700, Edges.of(src[kept], dst[kept]))
        graph = graph._replace(weight=rng.integers(low, high, graph.size))
        found = densest_subgraph(graph)
        assert found.value == found.upper_bound == graph.density(found.answer)

        scale, everyone, oracle = found.value.denominator, np.arange(700), SimpleMaxFlow()
        excess = scale * graph.degrees() - 2 * found.value.numerator
        oracle.add_arcs_with_capacity(graph.src, graph.dst, scale * graph.weight)
        oracle.add_arcs_with_capacity(graph.dst, graph.src, scale * graph.weight)
        oracle.add_arcs_with_capacity(np.full(700, 700), everyone, excess.clip(0))
        oracle.add_arcs_with_capacity(everyone, np.full(700, 701), (-excess).clip(0))
        assert oracle.solve(700, 701) == oracle.OPTIMAL
        assert oracle.optimal_flow() == excess.clip(0).sum()  # no set is denser
        assert set(np.flatnonzero(~found.answer)) == set(oracle.get_sink_side_min_cut()) - {701}
