"""GRD (Algorithm 3): peel all snapshots at once, always making the best removal from any set.

Nodes that are in the same sets form a group, with a queue by degree for each of those sets. A
removal costs O(groups · snapshots + snapshots · log n), and moves its node to another group.
"""

from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Cube, Floats, Longs, Matrix, Nodes, Stop
from tempodense.kernels.compile import borrowing_kernel, kernel
from tempodense.kernels.jaccard.queues import NONE, dequeue, enqueue
from tempodense.kernels.jaccard.repeeling import overlap_losses, remove_queued
from tempodense.kernels.jaccard.sets import Sets, partners
from tempodense.kernels.stop import must_stop


class Groups(NamedTuple):
    """The nodes, grouped by the sets that still hold them.

    Removing a node of group g from set i adds base[i] − loss[i, g] to the Jaccard indices.
    """

    group: Longs  # [node]
    members: Longs  # [group]: their number
    signature: Longs  # [group]: the XOR of the tokens of the sets that they have left
    token: Longs  # [snapshot]: random
    live: Longs  # the groups that have members, and then the others
    count: Longs  # type: ignore[assignment]  # [0]: the groups that have members
    root: Matrix[Longs]  # [snapshot, group]: NONE if the set does not hold the group
    tree: Cube[Nodes]  # [snapshot, node, 3]
    base: Floats  # [snapshot]
    loss: Matrix[Floats]  # [snapshot, group]


def peel_jointly(sets: Sets, reward: float, stop: Stop) -> tuple[Longs, Floats]:
    """Peel `sets`, which each hold all nodes, until each has one node left or `stop` is set.

    Return the removals in order, as rows of (snapshot, node), and what each added to the score.
    """
    nodes, snapshots = sets.member.shape
    group, members, signature = np.zeros((3, nodes + 1), np.int64)
    token = np.asarray(np.random.default_rng(0).integers(1 << 63, size=snapshots))
    members[0], live, count = nodes, np.arange(nodes + 1), np.ones(1, np.int64)
    root, tree = np.full((snapshots, nodes + 1), NONE), np.empty((snapshots, nodes, 3), np.int32)
    base, loss = np.zeros(snapshots), np.zeros(root.shape)
    groups = Groups(group, members, signature, token, live, count, root, tree, base, loss)
    removed = np.empty((snapshots * (nodes - 1), 2), np.int64)
    gain = _peel(sets, groups, reward, removed, stop)
    return removed[: len(gain)], gain


@kernel
def _peel(sets: Sets, groups: Groups, reward: float, removed: Matrix[Longs], stop: Stop) -> Floats:
    before, after = np.zeros((2, len(sets.size))), np.zeros((2, len(sets.size)))
    gain = np.empty(len(removed))
    for snapshot in range(len(sets.size)):  # at first, all nodes are in group 0
        if must_stop(stop):
            return gain[:0]
        tree, root = groups.tree[snapshot], groups.root[snapshot]
        for node in range(len(sets.member)):
            root[0] = enqueue(tree, sets.degree[snapshot], root[0], node)
        low, high = _pair_terms(sets, snapshot, before)
        for other in range(low, high):
            groups.base[snapshot] += before[0, other]
            groups.loss[snapshot, 0] += before[1, other]
    for step in range(len(removed)):
        if must_stop(stop):
            return gain[:step]
        gain[step], snapshot, node = _best_removal(sets, groups, reward)
        removed[step, 0], removed[step, 1] = snapshot, node
        _pair_terms(sets, snapshot, before)
        tree, root = groups.tree[snapshot], groups.root[snapshot]
        remove_queued(sets, snapshot, node, tree, root, groups.group)
        _pair_terms(sets, snapshot, after)
        _update_terms(sets, groups, snapshot, node, before, after)
        _regroup(sets, groups, snapshot, node, after[1])
    return gain


@borrowing_kernel
def _best_removal(sets: Sets, groups: Groups, reward: float) -> tuple[float, int, int]:
    best, best_snapshot, best_node = -np.inf, 0, 0
    for snapshot in range(len(sets.size)):
        size, inside = sets.size[snapshot], sets.inside[snapshot]
        if size == 1:
            continue
        common = inside / (size * (size - 1)) + reward * groups.base[snapshot]
        per_edge = 1 / (size - 1)
        for index in range(groups.count[0]):
            group = groups.live[index]
            node = groups.root[snapshot, group]
            gain = common - reward * groups.loss[snapshot, group]
            if node != NONE and gain > best:
                gain -= per_edge * sets.degree[snapshot, node]
                if gain > best:
                    best, best_snapshot, best_node = gain, snapshot, node
    return best, best_snapshot, best_node


@borrowing_kernel
def _pair_terms(sets: Sets, snapshot: int, terms: Floats) -> tuple[int, int]:
    """Write each partner's term of `Groups.base` to row 0, and of `Groups.loss` to row 1."""
    low, high = partners(snapshot, sets.span, len(sets.size))
    for other in range(low, high):
        both = sets.overlap[snapshot, other - low]
        either = sets.size[snapshot] + sets.size[other] - both
        terms[0, other] = both / max(either * (either - 1), 1)
    overlap_losses(sets, snapshot, terms[1])
    return low, high


@kernel
def _update_terms(
    sets: Sets, groups: Groups, snapshot: int, node: int, before: Floats, after: Floats
) -> None:
    """Update `base` and `loss` after `node` left `snapshot`, by the change in its `_pair_terms`."""
    low, high = partners(snapshot, sets.span, len(sets.size))
    held, count = np.empty(groups.count[0], np.int64), 0
    for group in groups.live[: len(held)]:
        held[count] = group
        count += groups.root[snapshot, group] != NONE or group == groups.group[node]
    for other in range(low, high):
        groups.base[other] += after[0, other] - before[0, other]
        groups.base[snapshot] += after[0, other] - before[0, other]
        change = after[1, other] - before[1, other]
        for group in held[:count]:
            if groups.root[other, group] != NONE:
                groups.loss[other, group] += change
                groups.loss[snapshot, group] += change


@borrowing_kernel
def _regroup(sets: Sets, groups: Groups, left: int, node: int, loss: Floats) -> None:
    """Move `node`, just removed from snapshot `left`, to the group for its remaining sets."""
    old = groups.group[node]
    new = _group_of(groups, groups.signature[old] ^ groups.token[left])
    for snapshot in range(len(sets.size)):
        if sets.member[node, snapshot]:
            tree, degree, root = groups.tree[snapshot], sets.degree[snapshot], groups.root[snapshot]
            root[old] = dequeue(tree, degree, root[old], node)
            root[new] = enqueue(tree, degree, root[new], node)
            term = loss[snapshot] if abs(snapshot - left) <= sets.span else 0.0
            groups.loss[snapshot, new] = groups.loss[snapshot, old] - term
    groups.group[node] = new
    groups.members[new] += 1
    groups.members[old] -= 1
    if groups.members[old] == 0:
        groups.count[0] -= 1
        index = 0
        while groups.live[index] != old:
            index += 1
        groups.live[index], groups.live[groups.count[0]] = groups.live[groups.count[0]], old


@borrowing_kernel
def _group_of(groups: Groups, signature: int) -> int:
    """Return the live group that has `signature`, or else start a new group with it."""
    for group in groups.live[: groups.count[0]]:
        if groups.signature[group] == signature:
            return group
    group = groups.live[groups.count[0]]
    groups.count[0] += 1
    groups.signature[group] = signature
    return group
