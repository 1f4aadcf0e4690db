"""Small networks and brute force, for tests that need no Spark."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pyarrow as pa

from tempodense.kernels.edges import Edges
from tempodense.kernels.history import History
from tempodense.problems.runner import solve
from tempodense.spark.network import Network
from tempodense.spark.store import Limits, LocalStore

ALL = 10**9


def random_history(seed, most_nodes=8, most_snapshots=4):
    """A history with uneven snapshots and skewed degrees."""
    rng = np.random.default_rng(seed)
    nodes, snapshots = (
        int(rng.integers(2, most_nodes + 1)),
        int(rng.integers(1, most_snapshots + 1)),
    )
    src, dst = np.triu_indices(nodes, 1)
    pull = rng.uniform(0.4, 1, nodes)
    parts = []
    for snapshot in range(snapshots):
        present = rng.random(len(src)) < rng.uniform(0.3, 1.6) * pull[src] * pull[dst]
        present[rng.integers(len(src))] = True
        parts.append(Edges.of(src[present], dst[present], snapshot))
    return History(nodes, snapshots, Edges.concat(parts).distinct())


def store_of(nodes, edges, driver_edges=ALL, task_edges=0, seed=0):
    """The edges shuffled, partly repeated and in three blocks, as Spark would hold them."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(np.concatenate([np.arange(edges.size), np.arange(0, edges.size, 3)]))
    blocks = [edges.take(part) for part in np.array_split(order, 3)]
    return LocalStore(nodes, blocks, Limits(driver_edges, task_edges))


def network_of(history, driver_edges=ALL, task_edges=0, seed=0):
    """Node v is named str(v), and snapshot t is labelled str(t)."""
    store = store_of(history.nodes, history.edges, driver_edges, task_edges, seed)
    labels = [str(snapshot) for snapshot in range(history.snapshots)]
    return Network(store, pa.array(np.arange(history.nodes)), labels)


def run(job, network, **options):
    """The job's `Result` on a network that is already loaded."""
    return solve(job, network, job.options(**options))


def subsets(nodes):
    for size in range(1, nodes + 1):
        yield from map(set, combinations(range(nodes), size))


def bff_value(history, members, objective, snapshots=None):
    """An objective straight from its definition."""
    over = {"m": min, "a": lambda values: Fraction(sum(values), len(values))}
    snapshots = range(history.snapshots) if snapshots is None else snapshots
    degree = {t: dict.fromkeys(members, 0) for t in snapshots}
    for u, v, t in zip(*(column.tolist() for column in history.edges), strict=True):
        if u in members and v in members and t in degree:
            degree[t][u] += 1
            degree[t][v] += 1
    return over[objective[0]]([over[objective[1]](list(d.values())) for d in degree.values()])


def best_bff(history, objective):
    return max(bff_value(history, members, objective) for members in subsets(history.nodes))


def f_measure(found, truth):
    return 2 * len(set(found) & set(truth)) / (len(found) + len(truth))
