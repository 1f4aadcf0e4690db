"""Episodes with a reward for coverage: KGCVR, and a local search that starts from it."""

from __future__ import annotations

import functools
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Floats, Longs
from tempodense.kernels.edges import mask_of
from tempodense.kernels.episodes.timeline import Timeline, densest_during
from tempodense.problems.episodes.command import EpisodesOptions
from tempodense.problems.episodes.cover import LEAST_GAIN, Choice, Pool, Reward, memberships
from tempodense.problems.episodes.intervals import even_cuts, padded
from tempodense.problems.episodes.named import layered_growth
from tempodense.problems.episodes.program import Growth, Program
from tempodense.spark.run import Run

CALL_WORK = 1000  # the fixed cost of a pool, in interactions
MOST_SWEEPS = 20


class Covering(NamedTuple):
    """A group for each segment between the cuts."""

    cuts: list[int]
    groups: list[Choice]


class Pools:
    """Builds the graphs of intervals, and counts that work against a budget."""

    def __init__(self, line: Timeline, reward: Reward, budget: float, run: Run) -> None:
        self.line, self.reward, self.budget, self._run = line, reward, budget, run

    def spent(self) -> bool:
        return self.budget <= 0 or self._run.expired()

    def charge(self, start: int, stop: int, times: int = 1) -> None:
        self.budget -= times * (CALL_WORK + int(self.line.offset[stop] - self.line.offset[start]))

    def of(self, start: int, stop: int) -> Pool:
        self.charge(start, stop)
        return Pool(*self.line.graph(start, stop), self.reward)

    def best(self, start: int, stop: int, held: Longs, *starts: Choice) -> Choice:
        """The best group that local search finds from the interval's densest and from `starts`."""
        self.charge(start, stop, 4)
        densest = densest_during(self.line, start, stop, 1)[0]
        return self.of(start, stop).best(held, [densest, *(group.nodes for group in starts)])


class Kgcvr:
    """ApproxDP in which an episode's score is its gain over the best answer before its start.

    A candidate keeps incremental layers, and runs StaticGreedy again whenever their density or
    its number of edges has grown by a factor 1 + ε.
    """

    def __init__(self, pools: Pools, options: EpisodesOptions) -> None:
        self._pools, self._line, self._epsilon = pools, pools.line, options.epsilon_ds
        self._layers = layered_growth(self._line, self._epsilon)
        self._program = Program(self._line.ticks, options.counts[-1], options.epsilon_dp)
        self._chosen: dict[tuple[int, int, int], Choice] = {}
        self.finished = self._program.fill(self._grow, pools.spent)

    def covering(self, k: int) -> Covering:
        """The program's groups, each measured in its whole segment."""
        cuts, groups = self._program.cuts(k), self._groups(k, self._line.ticks)
        pools = [self._pools.of(*segment) for segment in pairwise(cuts)]
        if not groups:  # stopped before its first episode
            return Covering(cuts, [pools[0].greedy(np.zeros(self._line.nodes, np.int64))])
        masks = (mask_of(group.nodes, self._line.nodes) for group in groups)
        return Covering(cuts, [p.choice(mask[p.ids]) for p, mask in zip(pools, masks, strict=True)])

    def _groups(self, k: int, stop: int) -> list[Choice]:
        groups: list[Choice] = []
        for episode in self._program.episodes(k, stop):
            if episode not in self._chosen:
                held = memberships(groups, self._line.nodes)
                self._chosen[episode] = self._pools.of(*episode[1:]).greedy(held)
            groups.append(self._chosen[episode])
        return groups

    def _grow(self, number: int, start: int) -> Growth:
        line, pools = self._line, self._pools
        held = memberships(self._groups(number - 1, start), line.nodes)
        densities = self._layers(number, start)
        edges, stage, gain = 0, -np.inf, 0.0

        def gains(first: int, last: int) -> Floats:
            nonlocal edges, stage, gain
            if pools.spent():
                return np.full(last - first, gain)
            pools.charge(first, last, 4)
            offset = line.offset[first : last + 1]
            is_new = line.before[offset[0] : offset[-1]] < start
            counts = edges + np.cumsum(is_new)[offset[1:] - offset[0] - 1]
            stages = self._stage(counts) + self._stage(densities(first, last))
            is_due = np.diff(stages, prepend=stage) > 0
            is_due[-1] |= last == line.ticks
            found = np.full(last - first, gain)
            for tick in np.flatnonzero(is_due).tolist():
                if not pools.spent():
                    group = pools.of(start, first + tick + 1).greedy(held)
                    found[tick] = pools.reward.gain(group, held)
            found = np.maximum.accumulate(np.maximum(found, gain))
            edges, stage, gain = counts[-1], stages[-1], found[-1]
            return found

        return gains

    def _stage(self, growing: Longs | Floats) -> Floats:
        return np.floor(np.log(growing) / np.log1p(self._epsilon))


def best_covering(pools: Pools, k: int, given: list[Covering]) -> Covering:
    """Improve the `given` answers and an even split. The result is never worse than any of them."""
    even = even_cuts(pools.line.offset, k)
    starts = [_regrouped(pools, each, k) for each in (*given, Covering(even, []))]
    score = pools.reward.score
    starts.sort(key=lambda each: -score(each.groups))
    found = [*given, *(_improved(pools, each) for each in starts)]
    return max(found, key=lambda each: (score(each.groups), len(each.groups)))


def _regrouped(pools: Pools, covering: Covering, k: int) -> Covering:
    """The same with k segments. Where that takes new cuts, the groups are chosen afresh."""
    cuts = padded(covering.cuts, k)
    if len(covering.groups) == len(cuts) - 1:
        return covering
    groups, held = [], np.zeros(pools.line.nodes, np.int64)
    for segment in pairwise(cuts):
        groups.append(pools.best(*segment, held))
        held[groups[-1].nodes] += 1
    return Covering(cuts, groups)


def _improved(pools: Pools, covering: Covering) -> Covering:
    """Choose each group again given the others, and move each cut by halving steps."""
    cuts, groups = list(covering.cuts), list(covering.groups)
    held = memberships(groups, pools.line.nodes)
    attempt = functools.partial(_attempt, pools, cuts, groups, held)
    for sweep in range(MOST_SWEEPS):
        progress.step(f"Improving the coverage, sweep {sweep + 1}")
        gains = sum(attempt(i, cuts[i : i + 2]) for i in range(len(groups)))
        for i in range(1, len(groups)):
            step = (cuts[i + 1] - cuts[i - 1]) // 2
            while step > 0:
                moves = cuts[i] - step, cuts[i] + step
                inside = [cut for cut in moves if cuts[i - 1] < cut < cuts[i + 1]]
                gains += any(attempt(i - 1, [cuts[i - 1], cut, cuts[i + 1]]) for cut in inside)
                step //= 2
        if not gains:
            break
    return Covering(cuts, groups)


def _attempt(
    pools: Pools, cuts: list[int], groups: list[Choice], held: Longs, first: int, tried: list[int]
) -> bool:
    """Replace the cuts from `first` on by `tried`, and their groups too, if the score rises."""
    if pools.spent():
        return False
    old = groups[first : first + len(tried) - 1]
    new, trial, gain = [], held.copy(), 0.0
    for group, segment in zip(old, pairwise(tried), strict=True):
        trial[group.nodes] -= 1
        new.append(pools.best(*segment, trial, group))
        gain += pools.reward.gain(new[-1], trial) - pools.reward.gain(group, trial)
        trial[new[-1].nodes] += 1
    if gain <= LEAST_GAIN:
        return False
    cuts[first : first + len(tried)], groups[first : first + len(new)], held[:] = tried, new, trial
    return True
