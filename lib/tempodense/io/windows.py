"""Cut time into numbered windows. Window i is the half-open span [start(i), start(i + 1))."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from tempodense.io.dates import month_start
from tempodense.io.zones import DAY, HOUR, from_wall, to_wall

if TYPE_CHECKING:
    from tempodense.io.clock import Clock

_MONDAY = -3 * DAY  # 1970-01-01 was a Thursday
_YEAR_2020 = 18_262 * DAY


@dataclass(frozen=True)
class Windows:
    """Windows of `size` months if `in_months`, else of `size` units of the clock.

    They count from midnight, 1970-01-01, in the clock's zone, or from the Monday before if
    `in_weeks`. Windows of an hour or less are all equally long. Longer ones follow the wall clock,
    so that a day has 23 or 25 hours when the clocks change.
    """

    clock: Clock
    size: int
    in_months: bool = False
    in_weeks: bool = False
    text: str = field(default="", compare=False)  # as the user gave it

    def index(self, times: np.ndarray) -> np.ndarray:
        """The window of each time. It never falls as time goes on."""
        times = np.asarray(times, np.int64)
        if self._is_even:
            return (times - self._origin) // self.size
        walls = to_wall(times, self.clock.zone)
        if self.in_months:
            index = walls.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
        else:
            index = walls - _MONDAY * self.in_weeks
        index //= self.size
        if self.clock.zone != "UTC":  # a window may start in a skipped or repeated hour
            index += times >= self._starts(index + 1)
            index -= times < self._starts(index)
        return index

    def index_of(self, time: int) -> int:
        return int(self.index(np.array([time]))[0])

    def start(self, index: int) -> int:
        if self._is_even:
            return int(index) * self.size + self._origin
        return int(self._starts(np.array([index], np.int64))[0])

    def label(self, index: int) -> str:
        return str(self.clock.show(self.start(index)))

    @property
    def _is_even(self) -> bool:
        return not self.clock.real or (not self.in_months and self.size <= HOUR)

    @property
    def _origin(self) -> int:
        """Midnight in 1970; but parts of an hour fit today's hours, as some zones have moved."""
        if not self.clock.real or self.clock.zone == "UTC":
            return 0
        wall = 0 if HOUR % self.size else _YEAR_2020
        return int(from_wall(np.array([wall]), self.clock.zone)[0]) - wall

    def _starts(self, index: np.ndarray) -> np.ndarray:
        first = index * self.size
        walls = month_start(first) if self.in_months else first + _MONDAY * self.in_weeks
        return from_wall(walls, self.clock.zone)
