import numpy as np

from tempodense.kernels.edges import mask_of
from tempodense.kernels.lasting.dcs import dcs_order
from tests.networks import random_history


def test_each_removal_has_the_least_degree_in_the_poorest_snapshot():
    for seed in range(60):
        history = random_history(seed, most_nodes=14)
        order = dcs_order(history)
        assert sorted(order) == list(range(history.nodes))
        for step, node in enumerate(order):
            inside = history.edges.within(mask_of(order[step:], history.nodes))
            poorest = np.argmin(np.bincount(inside.layer, minlength=history.snapshots))
            degrees = inside.take(inside.layer == poorest).degrees(history.nodes)
            assert degrees[node] == degrees[order[step:]].min()
