"""Dynamic programs over the ways to cut a timeline into segments.

Candidate cuts are grouped into ascending blocks. Entry (i, j) of a table stands for the widest
segment that starts in block i and ends in block j. Only entries with i ≤ j are set.
"""

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Mask, Matrix, Stop
from tempodense.kernels.compile import kernel
from tempodense.kernels.stop import must_stop


@kernel
def upper_table(blocks: int, row: Longs, column: Longs, value: Floats) -> Floats:
    """Return each segment's upper bound: the lowest `value` of an interval that contains it."""
    table = np.empty((blocks, blocks))
    for i in range(blocks):
        table[i, i:] = np.inf
    for i in range(len(value)):
        if row[i] <= column[i]:
            table[row[i], column[i]] = min(table[row[i], column[i]], value[i])
    for i in range(blocks):
        lowest = np.inf
        for j in range(blocks - 1, i - 1, -1):
            lowest = min(lowest, table[i, j])
            table[i, j] = min(lowest, table[max(i - 1, 0), j])
    return table


@kernel
def lower_table(blocks: int, row: Longs, column: Longs, value: Floats) -> Floats:
    """Return each segment's lower bound: the highest `value` of an interval inside it, or 0."""
    table = np.zeros((blocks + 1, blocks))
    for i in range(len(value)):
        j = max(row[i], column[i])
        table[row[i], j] = max(table[row[i], j], value[i])
    for i in range(blocks - 1, -1, -1):
        highest = 0.0
        for j in range(i, blocks):
            highest = max(highest, table[i, j])
            table[i, j] = max(highest, table[i + 1, j])
    return table[:blocks]


@kernel
def longest_paths(
    upper: Matrix[Floats], is_open: Matrix[Mask], backward: bool, stop: Stop
) -> tuple[Floats, Longs]:
    """Return, for cut c in block b, the best total of `upper` over the segments before that cut.

    With `backward`, it is over the segments after it. The second table has the block of the
    neighbouring cut on that path. Cut c may use block b if `is_open[c, b]`. Useless after `stop`.
    """
    cuts, blocks = is_open.shape
    total, link = np.full((cuts, blocks), -np.inf), np.zeros((cuts, blocks), np.int64)
    total[(cuts - 1) * backward, (blocks - 1) * backward] = 0.0
    ends = np.empty(blocks, np.int64)
    for step in range(cuts - 1):
        if must_stop(stop):
            break
        cut = cuts - 2 - step if backward else step
        count = first = 0
        for j in range(blocks):
            ends[count] = j
            count += is_open[cut + 1, j]
        for i in range(blocks):
            while first < count and ends[first] < i:
                first += 1
            if not is_open[cut, i]:
                continue
            for j in ends[first:count]:
                if backward:
                    if upper[i, j] + total[cut + 1, j] > total[cut, i]:
                        total[cut, i], link[cut, i] = upper[i, j] + total[cut + 1, j], j
                elif total[cut, i] + upper[i, j] > total[cut + 1, j]:
                    total[cut + 1, j], link[cut + 1, j] = total[cut, i] + upper[i, j], i
    return total, link


@kernel
def trace_paths(
    previous: Matrix[Longs], following: Matrix[Longs], cut: Longs, block: Longs
) -> Longs:
    """Return, for each (`cut`, `block`), the block of every cut on the best path through it."""
    paths = np.empty((len(cut), len(previous)), np.int64)
    for path in range(len(cut)):
        paths[path, cut[path]] = block[path]
        for step in range(cut[path], 0, -1):
            paths[path, step - 1] = previous[step, paths[path, step]]
        for step in range(cut[path], len(previous) - 1):
            paths[path, step + 1] = following[step, paths[path, step]]
    return paths


@kernel
def best_disjoint(earlier: Longs, value: Floats, k: int) -> Longs:
    """Return the indices of up to k disjoint intervals of greatest total value. O(k · n).

    The intervals are sorted by their ends, and `earlier[i]` of them end before the i-th starts.
    """
    count = len(value)
    best, fewer = np.zeros(count + 1), np.zeros(count + 1)
    takes = np.zeros((k, count), np.bool_)
    for used in range(k):
        best, fewer = fewer, best
        for i in range(count):
            takes[used, i] = fewer[earlier[i]] + value[i] > best[i]
            best[i + 1] = max(best[i], fewer[earlier[i]] + value[i])
    chosen = np.empty(k, np.int64)
    left = k
    while left > 0 and count > 0:
        count -= 1
        if takes[left - 1, count]:
            left -= 1
            chosen[left], count = count, earlier[count]
    return chosen[left:]
