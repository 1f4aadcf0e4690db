from itertools import combinations

import numpy as np
import pytest

from tempodense.algorithms.budget import Budget
from tempodense.problems.episodes import intervals
from tempodense.problems.episodes.intervals import densest_between, interval_core
from tempodense.problems.episodes.ticks import Grid, timeline_of
from tests.bursts import average_degree, pairs_during, random_interactions, weighed_interactions
from tests.networks import subsets


@pytest.mark.parametrize("seed", range(12))
def test_every_interval_gives_its_densest_set_and_a_minimal_span(seed):
    nodes, edges = random_interactions(seed, most_nodes=6)
    line, (times, _, _) = timeline_of(nodes, edges, Grid())

    def density(start, stop, members):
        spans = [(times[start], times[stop - 1])] if start < stop else []
        return average_degree(pairs_during(edges, spans), set(members)) / 2

    for start, stop in combinations(range(line.ticks + 1), 2):
        best = max(density(start, stop, members) for members in subsets(nodes))
        for reached in (0, float(best)):
            group, (first, end), _ = densest_between(line, (start, stop), reached, 0, Budget())
            assert group.value == best == density(first, end, members := group.answer)
            assert start <= first < end <= stop
            assert max(density(first + 1, end, members), density(first, end - 1, members)) < best


@pytest.mark.parametrize("degree", [1, 3])
def test_a_short_interval_among_many_nodes_has_the_same_core(degree):
    nodes, edges = random_interactions(4)
    few, many = (timeline_of(count, edges, Grid())[0] for count in (nodes, 10**6))
    (ids, core), (same_ids, same) = (interval_core(x, (0, x.ticks), degree) for x in (few, many))
    assert ids.tolist() == same_ids.tolist() and core.size
    assert all(np.array_equal(one, other) for one, other in zip(core, same, strict=True))


@pytest.mark.parametrize("seed", range(4))
def test_a_large_interval_is_solved_in_order_of_its_nodes_with_the_same_result(seed, monkeypatch):
    nodes, edges = weighed_interactions(seed)
    line = timeline_of(nodes, edges, Grid())[0]
    whole = 0, line.ticks
    expected = densest_between(line, whole, 0, 0, Budget())
    monkeypatch.setattr(intervals, "SORTING_PAYS_ABOVE", 0)
    assert (np.diff(interval_core(line, whole, 1)[1].src) >= 0).all()
    group, span, _ = densest_between(line, whole, 0, 0, Budget())
    assert (group.value, span) == (expected.group.value, expected.span)
    assert np.array_equal(group.answer, expected.group.answer)
