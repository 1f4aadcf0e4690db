"""Boxes, the subproblems of branch and bound: a range of times for each end of each interval.

A box has one row (low, high) for each end: the start of interval 0, its end, the start of interval
1, and so on. Both are indices into the sorted distinct `times`. No choice of intervals in a box
beats its widest intervals, which run from each earliest start to the latest end.
"""

import numpy as np

from tempodense.kernels.arrays import Cube, Longs, Matrix, Nodes, Stop
from tempodense.kernels.community.interactions import Interactions, densest_during, new_marks
from tempodense.kernels.compile import kernel
from tempodense.kernels.primitives import first_at_least
from tempodense.kernels.stop import must_stop

LOW, HIGH = range(2)
# The weight and size of the densest set in a box's widest intervals, and if those fit `max_span`.
WEIGHT, NODES, FITS = range(3)
BOX_COST, FLOW_COST = 300, 10  # rough costs of a box and of a pair in its flow, in pairs read


@kernel
def narrow(box: Matrix[Nodes], times: Longs, max_span: int) -> bool:
    """Shrink `box` to ends that are in order and fit `max_span`. Return False if none are left."""
    for _ in range(2):
        for end in range(1, len(box)):
            box[end, LOW] = max(box[end, LOW], box[end - 1, LOW] + 1 - end % 2)
        for end in range(len(box) - 1, 0, -1):
            box[end - 1, HIGH] = min(box[end - 1, HIGH], box[end, HIGH] - 1 + end % 2)
        spare = max_span
        for end in range(len(box)):
            if box[end, LOW] > box[end, HIGH]:
                return False
            if end % 2:
                spare -= max(times[box[end, LOW]] - times[box[end - 1, HIGH]], 0)
        if spare < 0:
            return False
        for end in range(1, len(box), 2):
            latest_first, earliest_last = times[box[end - 1, HIGH]], times[box[end, LOW]]
            longest = spare + max(earliest_last - latest_first, 0)
            after = first_at_least(times, latest_first + longest + 1, 0, len(times))
            box[end, HIGH] = min(box[end, HIGH], after - 1)
            first = first_at_least(times, earliest_last - longest, 0, len(times))
            box[end - 1, LOW] = max(box[end - 1, LOW], first)
    return True


@kernel
def widest(box: Matrix[Nodes], times: Longs) -> tuple[Longs, int]:
    """Return the widest intervals of `box`, without overlaps, and the span of their union."""
    intervals, covered = np.empty((len(box) // 2, 2), np.int64), 0
    until = times[box[0, LOW]]
    for row in range(len(intervals)):
        first, last = times[box[2 * row, LOW]], times[box[2 * row + 1, HIGH]]
        covered += max(last - max(first, until), 0)
        intervals[row, 0], intervals[row, 1] = max(first, until + (row > 0)), last
        until = max(until, last)
    return intervals, covered


@kernel
def split_boxes(
    stream: Interactions,
    times: Longs,
    max_span: int,
    min_degree: int,
    stop: Stop,
    boxes: Cube[Nodes],
) -> tuple[Nodes, Longs, int]:
    """Halve each box at its widest range. Return the halves, their rows of bounds, and the work.

    A half is dropped if it is infeasible, or if pruning by `min_degree` leaves it no edge. After
    `stop`, the result is useless.
    """
    halves = np.empty((2 * len(boxes), boxes.shape[1], 2), np.int32)
    found, marks = np.empty((len(halves), 3), np.int64), new_marks(stream)
    count = work = 0
    for box in boxes:
        if must_stop(stop):
            break
        split, greatest = 0, -1.0
        for end in range(len(box)):
            low, high = box[end, LOW], box[end, HIGH]
            width = float(high - low) * (times[high] - times[low])
            if width > greatest:
                split, greatest = end, width
        middle = (box[split, LOW] + box[split, HIGH]) // 2
        for side in range(2):
            half = halves[count]
            for end in range(len(box)):
                half[end, LOW], half[end, HIGH] = box[end, LOW], box[end, HIGH]
            half[split, 1 - side] = middle + side
            if narrow(half, times, max_span):
                intervals, covered = widest(half, times)
                members, inside, seen = densest_during(stream, intervals, marks, min_degree, stop)
                work += BOX_COST + seen + FLOW_COST * min(inside, seen)
                found[count, WEIGHT], found[count, NODES] = inside, len(members)
                found[count, FITS] = covered <= max_span
                count += inside > 0
    return halves[:count], found[:count], work
