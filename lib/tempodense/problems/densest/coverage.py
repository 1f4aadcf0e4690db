"""K groups in one graph, with a reward for the nodes they cover.

Rozenshtein, Bonchi, Gionis, Sozio and Tatti, "Finding events in temporal networks", Problem 3.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Floats
from tempodense.kernels.densest import densest_subgraph
from tempodense.kernels.edges import Edges, members_of
from tempodense.kernels.graph import Graph, adjacency
from tempodense.kernels.peeling import EXACT_ORDER, peel
from tempodense.problems.answer import Answer, Found
from tempodense.problems.densest.command import DensestOptions
from tempodense.problems.densest.search import densest_in
from tempodense.problems.episodes.chains import chains_of, spread_over
from tempodense.problems.episodes.cover import LEAST_GAIN, Choice, Pool, Reward, memberships
from tempodense.problems.one_process import require_in_reach
from tempodense.spark.network import Network
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

UNIT = "edges per node, summed over the groups, plus λ × cover"
REPEAT_NOTE = "Some groups are the same set. A higher --coverage makes them differ."
IMPROVING_WORK = 50_000_000  # groups chosen again × edges
BOUNDING_PASSES = 8
PRICES = 40


def solve(network: Network, options: DensestOptions, run: Run) -> Answer:
    store, reward = network.edges, Reward(options.coverage, options.cover)
    method = "local-search" if options.method == "auto" else options.method
    if not store.size:
        return Answer.empty(method, UNIT)
    store = store if store.fits_one_process else store.deduplicated()
    if store.fits_one_process:
        groups, bound = store.whole(lambda edges: _in_one_process(edges, reward, options, run))
    else:
        if method == "static-greedy":
            require_in_reach(store, method)
        groups, bound = _in_passes(store, reward, options, run)
    distinct = len({group.nodes.tobytes() for group in groups})
    return Answer(
        method,
        reward.score(groups),
        bound,
        UNIT,
        [Found(group.nodes) for group in groups],
        notes=[REPEAT_NOTE] if distinct < len(groups) else [],
        details=dict(reward.details(groups)),
        edges=store,
    )


def _in_one_process(
    edges: Edges, reward: Reward, options: DensestOptions, run: Run
) -> tuple[list[Choice], Fraction]:
    ids, local = edges.renumbered()
    pool, nodes = Pool(ids, Graph.summed(len(ids), local), reward), int(ids[-1]) + 1
    densest = pool.choice(densest_subgraph(pool.graph).members)
    groups, held = [], np.zeros(nodes, np.int64)
    for number in range(options.top):
        progress.step(f"Group {number + 1} of {options.top}")
        groups.append(densest if run.expired() else pool.greedy(held))
        held[groups[-1].nodes] += 1
    if options.method == "auto":
        starts = groups, [densest] * options.top
        groups = max((_improved(pool, each, densest, run) for each in starts), key=reward.score)
    bound = _plain_bound(densest.density, len(ids), options.top, reward)
    if reward.coverage > 0:
        by_size = np.minimum(_density_by_size(pool.graph), float(densest.density))
        bound = min(bound, _priced_bound(by_size, options.top, reward))
    return groups, bound


def _improved(pool: Pool, groups: list[Choice], densest: Choice, run: Run) -> list[Choice]:
    """Choose each group again, given the others, until none gains or the work is spent."""
    groups, held, gain = list(groups), memberships(groups, pool.ids[-1] + 1), pool.reward.gain
    unchanged = 0
    for turn in range(max(IMPROVING_WORK // (pool.graph.size + 5000), 1)):
        if unchanged == len(groups) or run.expired():
            break
        old = groups[number := turn % len(groups)]
        held[old.nodes] -= 1
        new = pool.best(held, [densest.nodes, old.nodes])
        unchanged += 1
        if gain(new, held) > gain(old, held) + LEAST_GAIN:
            groups[number], unchanged = new, 1
        held[groups[number].nodes] += 1
    return groups


def _in_passes(
    store: EdgeStore, reward: Reward, options: DensestOptions, run: Run
) -> tuple[list[Choice], Fraction]:
    (members, value, bound), _ = densest_in(store, options.epsilon, run)
    groups = [Choice(members_of(members), value)] * options.top
    if reward.coverage > 0:
        groups = spread_over(
            chains_of(store, groups[:1]) * options.top, groups, reward, store.nodes
        )
    return groups, _plain_bound(bound, int(np.count_nonzero(store.degrees)), options.top, reward)


def _plain_bound(density: Fraction, nodes: int, top: int, reward: Reward) -> Fraction:
    return top * density + nodes * reward.earned(np.array([top]))


def _density_by_size(graph: Graph) -> Floats:
    """For s = 1, 2, 3…, a bound on any s nodes: the mean of the s greatest loads of Greedy++."""
    arcs, load = adjacency(*graph), np.zeros(graph.nodes, np.int64)
    for _ in range(BOUNDING_PASSES):
        order, degree = peel(*arcs, load, EXACT_ORDER)
        load[order] += degree
    return np.cumsum(np.sort(load)[::-1]) / (BOUNDING_PASSES * np.arange(1, graph.nodes + 1))


def _priced_bound(by_size: Floats, top: int, reward: Reward) -> Fraction:
    """Put a price on each membership: groups earn it, nodes pay it, and both choose freely."""
    sizes, held = np.arange(1, len(by_size) + 1), np.arange(top + 1)
    earned = reward.coverage * reward.weight(held)
    prices = reward.coverage * np.linspace(0, 1, PRICES + 1) ** 2
    totals = (
        top * (by_size + price * sizes).max() + len(sizes) * (earned - price * held).max()
        for price in prices
    )
    return Fraction(min(totals) * (1 + LEAST_GAIN))
