"""Solve the two extremes exactly, and then search between them among the nodes that matter."""

from __future__ import annotations

import dataclasses
import functools
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense import progress
from tempodense.errors import UsageError
from tempodense.kernels.arrays import Mask, Nodes
from tempodense.kernels.edges import Edges, mask_of, members_of, positions
from tempodense.kernels.history import History
from tempodense.kernels.similar.sets import Arcs
from tempodense.problems.densest.search import EPSILON, densest_in
from tempodense.problems.densest.snapshots import each_snapshot
from tempodense.problems.jaccard.blends import blends
from tempodense.problems.jaccard.published import grd
from tempodense.problems.jaccard.rule import Choice, Rule
from tempodense.problems.jaccard.search import Search
from tempodense.spark.pools import with_neighbours
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

MOST_CELLS = 20_000_000  # nodes · snapshots in one search, at about 30 bytes each
LEAST_NEIGHBOURS = 1_000


class Outcome(NamedTuple):
    """`rule` has the weight that was used, and `searched` nodes could join a set one by one."""

    best: Choice
    upper_bound: Fraction
    rule: Rule
    common: Choice
    separate: Choice
    searched: int


def find_groups(store: EdgeStore, rule: Rule, scaled: bool, method: str, run: Run) -> Outcome:
    """`store` has an edge. If `scaled`, the rule's weight is the paper's λ′."""
    if store.fits_one_process and not store.fits:
        return store.as_local(lambda local: find_groups(local, rule, scaled, method, run))

    common, separate, bounds = _extremes(store, rule, run)
    if scaled:
        weight = rule.weight * float(common.density) / rule.snapshots
        rule = dataclasses.replace(rule, weight=weight)
    bound = rule.bound(*bounds, store.nodes)
    best, searched = rule.ranked([common, separate])[0], store.nodes
    if method != "auto" or (rule.score(best) < bound and not run.expired()):
        best, searched = _between(store, rule, method, common, separate, run)
    return Outcome(best, bound, rule, common, separate, searched)


def _extremes(
    store: EdgeStore, rule: Rule, run: Run
) -> tuple[Choice, Choice, tuple[Fraction, Fraction]]:
    """The best common set and each snapshot's own, and a bound on the density of either choice."""
    dense, _ = densest_in(store, EPSILON, run)
    own = each_snapshot(store, rule.snapshots, lambda one: densest_in(one, EPSILON, run)[0], run)
    members = members_of(dense.members)
    common = Choice([members] * rule.snapshots, dense.value, Fraction(rule.pairs), 1.0)
    separate = rule.choice(
        [each.nodes if len(each.nodes) else members for each in own],
        sum((each.value for each in own), Fraction(0)),
    )
    separate_bound = sum((each.upper_bound for each in own), Fraction(0))
    return common, separate, (min(dense.upper_bound, separate_bound), separate_bound)


def _between(
    store: EdgeStore, rule: Rule, method: str, common: Choice, separate: Choice, run: Run
) -> tuple[Choice, int]:
    """The method's choice, and the number of nodes that it searched."""
    pool, room = np.ones(store.nodes, np.bool_), MOST_CELLS // rule.snapshots
    if not store.fits or store.nodes > room:
        pool = _pool(store, common, separate, room)
        store = store.within(pool).deduplicated()
    known = [common, separate]
    if method == "auto":
        known += blends(store.deduplicated(), rule, common.sets[0], separate.sets)
    if pool.sum() > room:
        pool = _most_used(store, common, separate, room)
        store = store.within(pool)
    if not store.fits_one_process or not pool[common.sets[0]].all():
        if method == "auto":
            return rule.ranked(known)[0], 0
        raise UsageError(
            f"--method {method} runs in one process, and the densest groups of this input are too "
            "large for that. Raise --driver-edges, use a longer --window, or use --method auto."
        )
    progress.step(f"Searching {int(pool.sum()):,} nodes")
    found = store.whole(functools.partial(_search_pool, pool, rule, method, known, run))
    return rule.ranked([found, *known] if method == "auto" else [found])[0], int(pool.sum())


def _pool(store: EdgeStore, common: Choice, separate: Choice, room: int) -> Mask:
    """The nodes of both extremes, and as many again of those best linked to them, if they fit."""
    used = mask_of(np.concatenate([common.sets[0], *separate.sets]), store.nodes)
    count = int(used.sum())
    more = min(max(count, LEAST_NEIGHBOURS), room - count)
    return with_neighbours(store, used, more) if more > 0 else used


def _most_used(store: EdgeStore, common: Choice, separate: Choice, room: int) -> Mask:
    """The common set, and then the nodes in the most of the separate sets."""
    uses = np.bincount(np.concatenate(separate.sets), minlength=store.nodes)
    uses[common.sets[0]] += len(separate.sets) + 1
    return mask_of(np.argsort(-uses, kind="stable")[:room], store.nodes)


def _search_pool(
    pool: Mask, rule: Rule, method: str, known: list[Choice], run: Run, edges: Edges
) -> Choice:
    """`known` starts with the common and the separate choice. `edges` lie within `pool`."""
    position = positions(pool)
    history = History(len(pool), rule.snapshots, edges).induced(pool)
    arcs, common = Arcs.of(history), position[known[0].sets[0]]

    def in_pool(choice: Choice) -> list[Nodes]:
        kept = (position[members[pool[members]]] for members in choice.sets)
        return [members if len(members) else common for members in kept]

    search = Search(history, arcs, rule, in_pool(known[0]), in_pool(known[1]), run)
    if method == "auto":
        found = search.best([in_pool(choice) for choice in known])
    elif method == "grd":
        found = grd(arcs, rule, run)
    else:
        found = search.published(method)
    return found.named(members_of(pool))
