import numpy as np
import pytest

from tempodense.kernels.history_peeling import (
    best_suffix,
    lasting_core,
    order_by_average_degree,
    order_by_least_degree,
)
from tests.networks import best_bff, bff_value, random_history


def test_lasting_core_is_optimal():
    for seed in range(80):
        history = random_history(seed)
        members, value, _ = lasting_core(history)
        assert value == best_bff(history, "mm") == history.value(members, "mm")


@pytest.mark.parametrize("objective", ["mm", "ma", "am", "aa"])
def test_best_suffix_matches_the_definition(objective):
    for seed in range(60):
        history = random_history(seed, 12)
        order = np.random.default_rng(seed).permutation(history.nodes).astype(np.int32)
        members, value = best_suffix(history, order, objective)
        suffixes = (set(order[start:].tolist()) for start in range(history.nodes))
        assert value == max(bff_value(history, suffix, objective) for suffix in suffixes)
        assert value == history.value(members, objective)


@pytest.mark.parametrize(
    ("peeling", "score"), [(order_by_least_degree, np.min), (order_by_average_degree, np.sum)]
)
def test_each_step_removes_a_node_of_least_score(peeling, score):
    for seed in range(30):
        history = random_history(seed, 15)
        alive = np.ones(history.nodes, bool)
        for node in peeling(history):
            degree = np.zeros((history.nodes, history.snapshots), int)
            src, dst, layer = history.edges.within(alive)
            np.add.at(degree, (np.r_[src, dst], np.r_[layer, layer]), 1)
            assert score(degree, axis=1)[node] == score(degree, axis=1)[alive].min()
            alive[node] = False
        assert not alive.any()
