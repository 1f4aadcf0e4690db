"""`jaccard` from its definition: scores, brute force, and the paper's peelings done naively."""

from itertools import combinations

import numpy as np

from tests.networks import subsets


def density(history, snapshot, members):
    rows = zip(*(column.tolist() for column in history.edges), strict=True)
    return sum(t == snapshot and u in members and v in members for u, v, t in rows) / len(members)


def partners(snapshots, span):
    return [(i, j) for i, j in combinations(range(snapshots), 2) if j - i <= (span or snapshots)]


def score(history, sets, alpha=0, lambda_=0, span=None):
    indices = [
        len(sets[i] & sets[j]) / len(sets[i] | sets[j]) for i, j in partners(len(sets), span)
    ]
    assert min(indices, default=1) >= alpha
    return sum(density(history, *each) for each in enumerate(sets)) + lambda_ * sum(indices)


def best_score(history, alpha=0, lambda_=0, span=None):
    """Over all tuples of sets, as an array with one axis for each snapshot."""
    sets, count = list(subsets(history.nodes)), history.snapshots
    index = np.array([[len(a & b) / len(a | b) for b in sets] for a in sets])
    reward = np.where(index >= alpha, lambda_ * index, -np.inf)

    def along(values, *axes):
        return np.reshape(values, [len(sets) if axis in axes else 1 for axis in range(count)])

    total = sum(along([density(history, t, each) for each in sets], t) for t in range(count))
    return float(sum((along(reward, *pair) for pair in partners(count, span)), total).max())


def removal_scores(history, sets, snapshots, **rule):
    """The score after each removal from `snapshots` that leaves no set empty."""
    return {
        (t, node): score(history, [*sets[:t], sets[t] - {node}, *sets[t + 1 :]], **rule)
        for t in snapshots
        for node in sets[t]
        if len(sets[t]) > 1
    }


def sets_of(result):
    return [set(map(int, group.nodes)) for group in result.groups]
