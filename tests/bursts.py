"""Small streams of interactions, and `community` by brute force."""

from fractions import Fraction
from itertools import combinations, combinations_with_replacement

import numpy as np
import pyarrow as pa

from tempodense.io.clock import Clock
from tempodense.kernels.edges import Edges
from tempodense.spark.network import Network
from tests.networks import ALL, store_of, subsets


def random_interactions(seed, most_nodes=8, most_times=9):
    """The node count, and distinct edges with ties in time and repeated pairs."""
    rng = np.random.default_rng(seed)
    nodes, size = int(rng.integers(3, most_nodes + 1)), int(rng.integers(4, 40))
    times = rng.integers(-20, 20, rng.integers(2, most_times + 1))
    src = rng.integers(nodes, size=size)
    dst = (src + rng.integers(1, nodes, size)) % nodes
    return nodes, Edges.of(src, dst, rng.choice(times, size)).distinct()


def stream_network(nodes, edges, driver_edges=ALL, task_edges=0, seed=0):
    """Node v is named str(v), and times are step numbers."""
    store = store_of(nodes, edges, driver_edges, task_edges, seed)
    span = int(edges.layer.min()), int(edges.layer.max())
    return Network(store, pa.array(np.arange(nodes)), clock=Clock(real=False), span=span)


def pairs_during(edges, intervals):
    rows = zip(*(column.tolist() for column in edges), strict=True)
    return frozenset((u, v) for u, v, t in rows if any(a <= t <= b for a, b in intervals))


def average_degree(pairs, members):
    return Fraction(2 * sum(u in members and v in members for u, v in pairs), len(members))


def best_community(nodes, edges, count, budget):
    windows = list(combinations_with_replacement(sorted(set(edges.layer.tolist())), 2))
    pairs = {window: pairs_during(edges, [window]) for window in windows}
    graphs = {
        frozenset().union(*map(pairs.get, chosen))
        for size in range(1, count + 1)
        for chosen in combinations([(a, b) for a, b in windows if b - a <= budget], size)
        if sum(b - a for a, b in chosen) <= budget
    }
    maximal = [graph for graph in graphs if not any(graph < other for other in graphs)]
    return max(average_degree(graph, members) for graph in maximal for members in subsets(nodes))
