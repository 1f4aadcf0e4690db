"""Tell columns with no names apart: the two ends share their values, and times come in order."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.errors import InputError
from tempodense.io.arrays import matches
from tempodense.io.times import NUMBER, epoch_unit, split_numbers

Sample = Callable[[int], pa.Array]

_ENOUGH_ROWS = 20
_MUCH_OVERLAP = 0.3
_SOCIOPATTERNS_TICK = 20  # its sensors report every 20 seconds


def time_comes_first(where: str, places: Sequence[int], sample: Sample) -> bool:
    """Whether the columns at `places` are `t i j`, and not the more usual `u v t`."""
    first, second, third = map(sample, places[:3])
    if share(first, NUMBER) <= 0.5:
        return False
    before, after = _overlap(first, second), _overlap(second, third)
    if epoch_unit(first) and not epoch_unit(second):
        return before == 0 and not any(epoch_unit(sample(place)) for place in places[2:])
    if share(third, NUMBER) <= 0.5:
        return share(second, NUMBER) <= 0.5 and after > before
    times = _numbers(first)
    if after <= before or not _is_sorted(times) or _is_sorted(_numbers(third)):
        return False
    if times.any() and not (times % _SOCIOPATTERNS_TICK).any() and before == 0:
        return True
    if len(times) < _ENOUGH_ROWS or after < 1.5 * before:
        return False
    if 4 * before < after and after >= _MUCH_OVERLAP:
        return True
    raise InputError(
        f"{where} has no header, and either its first column or its third could be the time. "
        f"Give --time {places[0] + 1} or --time {places[2] + 1}."
    )


def check_first_two(where: str, places: Sequence[int], sample: Sample) -> None:
    """Refuse to take the first two columns for the ends, where the third looks more like one."""
    if len(places) < 3 or len(sample(2)) < _ENOUGH_ROWS:
        return
    first, second, third = map(sample, places[:3])
    steps = np.diff(_numbers(first))
    is_row_number = len(steps) >= _ENOUGH_ROWS and steps.min() == steps.max() > 0
    if _overlap(first, second) > 0 and not (is_row_number and not _is_sorted(_numbers(second))):
        return
    for place, values in ((2, second), (1, first))[: 1 if is_row_number else 2]:
        if _overlap(values, third) >= _MUCH_OVERLAP:
            raise InputError(
                f"{where} has no header, and its columns {place} and 3 look more like the ends of "
                f"the edges than the first two. Give --src {place} --dst 3, or --src 1 --dst 2."
            )


def share(values: pa.Array, pattern: str) -> float:
    return np.count_nonzero(matches(values, pattern)) / max(len(values), 1)


def _overlap(left: pa.Array, right: pa.Array) -> float:
    lefts, rights = (set(pc.unique(values).to_pylist()) for values in (left, right))
    return len(lefts & rights) / max(len(lefts | rights), 1)


def _numbers(values: pa.Array) -> np.ndarray:
    whole, _, valid = split_numbers(values)
    return whole[valid]


def _is_sorted(numbers: np.ndarray) -> bool:
    return bool(np.count_nonzero(np.diff(numbers) < 0) <= len(numbers) // 100)
