"""Dynamic programs over the segments into which a timeline is cut.

Cut points are kept in ascending blocks. Entry (i, j) of a table stands for all segments that start
in block i and stop in block j, through the outermost of them. Only entries with i ≤ j are set.
"""

import numpy as np

from tempodense.kernels.arrays import Floats, Longs, Mask
from tempodense.kernels.compile import kernel


@kernel
def spread_inward(blocks: int, row: Longs, column: Longs, value: Floats) -> Floats:
    """For each entry, the least `value` given for it or for one around it. O(blocks²)."""
    table = np.empty((blocks, blocks))
    for i in range(blocks):
        table[i, i:] = np.inf
    for given in range(len(value)):
        if row[given] <= column[given]:
            table[row[given], column[given]] = min(table[row[given], column[given]], value[given])
    for i in range(blocks):
        least = np.inf
        for j in range(blocks - 1, i - 1, -1):
            least = min(least, table[i, j])
            table[i, j] = min(least, table[max(i - 1, 0), j])
    return table


@kernel
def spread_outward(blocks: int, row: Longs, column: Longs, value: Floats) -> Floats:
    """For each entry, the greatest `value` given for it or for one inside it, or 0. O(blocks²)."""
    table = np.zeros((blocks + 1, blocks))
    for given in range(len(value)):
        j = max(row[given], column[given])
        table[row[given], j] = max(table[row[given], j], value[given])
    for i in range(blocks - 1, -1, -1):
        most = 0.0
        for j in range(i, blocks):
            most = max(most, table[i, j])
            table[i, j] = max(most, table[i + 1, j])
    return table[:blocks]


@kernel
def longest_paths(upper: Floats, is_open: Mask, backward: bool) -> tuple[Floats, Longs]:
    """For cut c in block b, the best sum of the segments before it (or after it, if `backward`),
    and the block of the cut next to it on that path. Only blocks with `is_open[c, b]` count.
    """
    cuts, blocks = is_open.shape
    total, link = np.full((cuts, blocks), -np.inf), np.zeros((cuts, blocks), np.int64)
    total[(cuts - 1) * backward, (blocks - 1) * backward] = 0.0
    stops = np.empty(blocks, np.int64)
    for step in range(cuts - 1):
        cut = cuts - 2 - step if backward else step
        count = first = 0
        for j in range(blocks):
            stops[count] = j
            count += is_open[cut + 1, j]
        for i in range(blocks):
            while first < count and stops[first] < i:
                first += 1
            if not is_open[cut, i]:
                continue
            for j in stops[first:count]:
                if backward:
                    if upper[i, j] + total[cut + 1, j] > total[cut, i]:
                        total[cut, i], link[cut, i] = upper[i, j] + total[cut + 1, j], j
                elif total[cut, i] + upper[i, j] > total[cut + 1, j]:
                    total[cut + 1, j], link[cut + 1, j] = total[cut, i] + upper[i, j], i
    return total, link


@kernel
def trace_paths(previous: Longs, following: Longs, cut: Longs, block: Longs) -> Longs:
    """For each place (cut, block), the blocks of all cuts on the longest path through it."""
    paths = np.empty((len(cut), len(previous)), np.int64)
    for path in range(len(cut)):
        paths[path, cut[path]] = block[path]
        for step in range(cut[path], 0, -1):
            paths[path, step - 1] = previous[step, paths[path, step]]
        for step in range(cut[path], len(previous) - 1):
            paths[path, step + 1] = following[step, paths[path, step]]
    return paths


@kernel
def best_disjoint(earlier: Longs, value: Floats, most: int) -> Longs:
    """At most `most` disjoint intervals of greatest total value, ascending. O(most · intervals).

    The intervals are sorted by their ends, and `earlier[i]` of them end before the i-th starts.
    """
    count = len(value)
    best, fewer = np.zeros(count + 1), np.zeros(count + 1)
    takes = np.zeros((most, count), np.bool_)
    for used in range(most):
        best, fewer = fewer, best
        for i in range(count):
            takes[used, i] = fewer[earlier[i]] + value[i] > best[i]
            best[i + 1] = max(best[i], fewer[earlier[i]] + value[i])
    chosen = np.empty(most, np.int64)
    left = most
    while left > 0 and count > 0:
        count -= 1
        if takes[left - 1, count]:
            left -= 1
            chosen[left], count = count, earlier[count]
    return chosen[left:]
