"""The methods for edges that no process holds, forced onto small ones, against brute force."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from tempodense.algorithms.bounded import Bounded
from tempodense.algorithms.run import Run
from tempodense.graph.edges import Edges
from tempodense.graph.history import History
from tempodense.problems.bff.command import COMMAND as BFF
from tempodense.problems.lasting import search_am
from tempodense.problems.lasting.goal import Goal
from tempodense.problems.lasting.load_bound import with_load_bounds
from tempodense.problems.o2bff import local
from tempodense.problems.o2bff.command import COMMAND as O2BFF
from tests.networks import (
    best_bff,
    bff_value,
    network_of,
    random_history,
    run,
    store_of,
    subsets,
    with_weights,
)


def history_of(seed):
    history = random_history(seed, 7, 5)
    edges = with_weights(history.edges, seed // 2) if seed % 2 else history.edges
    return History(history.nodes, history.snapshots, edges)


def best_in_some(history, k):
    choices = combinations(range(history.snapshots), k)
    return max(
        bff_value(history, x, "aa", chosen) for chosen in choices for x in subsets(history.nodes)
    )


@pytest.mark.parametrize("seed", range(16))
def test_loads_bound_every_k_and_come_close(seed):
    history = history_of(seed)
    goals = [Goal("aa", history.snapshots, k + 1) for k in range(history.snapshots)]
    best = [best_in_some(history, goal.k) for goal in goals]
    known = [
        Bounded(x.nothing, value / 2, Fraction(2**70)) for x, value in zip(goals, best, strict=True)
    ]
    with store_of(history.nodes, history.edges).by_pair() as store:
        found = with_load_bounds(store, goals, known, Run())
    assert all(each.upper_bound >= value for each, value in zip(found, best, strict=True))
    assert found[-1].upper_bound <= 1.25 * best[-1]


@pytest.mark.parametrize("seed", range(16))
def test_o2bff_gives_no_less_once_its_edges_count_as_many(seed, monkeypatch):
    history = history_of(seed)
    k = max(history.snapshots // 2, 1)
    usual = run(O2BFF, network_of(history), k=k)
    monkeypatch.setattr(local, "MANY_EDGES", 0)
    result = run(O2BFF, network_of(history), k=k)
    assert result.objective == usual.objective <= result.upper_bound


@pytest.mark.parametrize("seed", range(24))
def test_ma_on_its_weakest_snapshots_has_a_true_value_and_bound(seed):
    history = history_of(seed)
    room, unit = 2 * history.edges.size // 3, 100 if seed % 2 else 1
    result = run(BFF, network_of(history, room), objective="ma")
    assert result.objective <= float(best_bff(history, "ma") / unit) <= result.upper_bound
    for group in result.groups:
        assert result.objective == float(bff_value(history, {*map(int, group.nodes)}, "ma") / unit)


def test_one_thin_snapshot_settles_a_history_that_pruning_cannot_shrink():
    rng = np.random.default_rng(0)
    busy = [Edges.of(*rng.integers(60, size=(2, 1500)), snapshot=t) for t in range(1, 9)]
    clique = [Edges.of(*np.triu_indices(5, 1), snapshot=t) for t in range(9)]
    history = History(60, 9, Edges.concat([*busy, *clique]).distinct())
    result = run(BFF, network_of(history, 500), objective="ma")
    assert (result.objective, result.optimal, result.groups[0].size) == (4, True, 5)


def test_am_on_many_edges_tries_for_a_proof_before_its_far_dearer_dives(monkeypatch):
    rng, nodes = np.random.default_rng(1), 2000
    src, dst = np.tile(np.arange(nodes), 5), np.ravel([rng.permutation(nodes) for _ in range(5)])
    edges = Edges.of(src, dst, snapshot=rng.integers(2, size=len(src))).distinct()
    monkeypatch.setattr(search_am.Work, "AM_CORES", 300 * edges.size)  # as for 4 million edges
    monkeypatch.setattr(search_am, "_dives", lambda *_: pytest.fail("no dive is needed"))
    result = run(BFF, network_of(History(nodes, 2, edges)), objective="am")
    assert result.optimal and result.objective == 2.5
