"""The state of `track` between runs (`Record`), and its parsed options (`Rules`)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tempodense.errors import UsageError
from tempodense.incremental.protocol import Ledger
from tempodense.kernels.arrays import Longs
from tempodense.problems.track.alerts import Rule, Watch
from tempodense.problems.track.command import TrackOptions
from tempodense.problems.track.horizon import Horizon
from tempodense.problems.track.local import Loads
from tempodense.problems.track.moving_graph import Carried, Checkpoint
from tempodense.time.clock import Windows

MAX_CHECKPOINTS = 200_000


class Rules(NamedTuple):
    """The options of `track`, with their durations converted to the input's unit of time."""

    options: TrackOptions
    windows: Windows
    horizon: Horizon | None
    lateness: int | None

    def checkpoints(self, ledger: Ledger) -> tuple[Longs, Longs]:
        """Return each checkpoint's window and time: its last event, or an empty window's end."""
        filled, last, windows = ledger.per_window.window, ledger.per_window.last, self.windows
        count = len(filled)
        if self.options.keep_empty and count:
            latest = int(filled[-1])
            if ledger.final_before is not None:  # these stay, even if all later rows are withdrawn
                latest = max(latest, windows.index_of(ledger.final_before - 1))
            count = latest - int(filled[0]) + 1
        if count > MAX_CHECKPOINTS:
            raise UsageError(
                f"--every gives {count:,} checkpoints, and the limit is {MAX_CHECKPOINTS:,}. "
                "Give a longer --every, or narrow the input with --from and --to."
            )
        if count == len(filled):
            return filled, last
        every = windows.numbers(int(filled[0]), latest)
        times = np.array([windows.start(window + 1) - 1 for window in every.tolist()], np.int64)
        times[np.searchsorted(every, filled)] = last
        return every, times

    def final_count(self, ledger: Ledger) -> int:
        """Return how many of the first checkpoints are final."""
        final = ledger.final_before
        return 0 if final is None else int(np.sum(self.checkpoints(ledger)[1] < final))


class Past(NamedTuple):
    """What a record remembers of the checkpoints and rows that it no longer holds."""

    opening: int  # the time of the first event
    retired: int = 0  # archived checkpoints. The last is still held, to tell who joined after it
    recent: tuple[Fraction, ...] = ()  # the scores before the first held checkpoint
    logged_since: int | None = None  # the log has no event that ended before this time


@dataclass(frozen=True)
class Record(Ledger):
    """The checkpoints so far, and what the method needs in order to go on from them."""

    checkpoints: list[Checkpoint] = field(default_factory=list)
    # The graph and the method just before the last checkpoint, whose window may get more rows.
    # None if that was too large for the driver.
    carried: Carried | None = field(default_factory=Carried)
    carried_after: int = 0  # the number of checkpoints that `carried` has passed
    # The earliest point from which the steps of one run can be repeated: the very start, or the
    # graph and the method at a final checkpoint. None if that is lost.
    anchor: Carried | None = field(default_factory=Carried)
    anchor_after: int = 0
    method: str = Loads.name
    model: dict[str, Any] | None = None  # what rest-and-run has learnt
    notes: Sequence[str] = ()
    whole: Sequence[int] | None = None  # the last graph's weight, and its nodes with an edge
    was_cut_short: bool = False  # by a time limit, which may have left an alert undecided
    past: Past | None = None
    fixed_until: int | None = None  # as in `Horizon`
    # Formats 1 to 4 saved graphs with ends that later events had set, up to this time.
    foreseen_until: int | None = None
    retired_events: int = 0  # in the windows that `per_window` no longer has

    @property
    def opening(self) -> int:
        """The time of the first event."""
        return self.past.opening if self.past else int(self.per_window.first[0])

    @property
    def shown(self) -> range:
        """The positions in `checkpoints` of those that have not been archived."""
        return range(1 if self.past and self.past.retired else 0, len(self.checkpoints))

    def number(self, position: int) -> int:
        """Return the number of a held checkpoint among all checkpoints, retired ones included."""
        return position + (self.past.retired - self.shown.start if self.past else 0)

    def horizon(self, rules: Rules) -> Horizon | None:
        """Return the horizon of `rules`, as it applies to the rows of this record."""
        return rules.horizon and replace(rules.horizon, fixed_until=self.fixed_until)

    def reach(self, rules: Rules, time: int) -> int | None:
        """Return the earliest moment within the horizon at `time`, or None with no horizon."""
        horizon = self.horizon(rules)
        return None if horizon is None else int(horizon.reach(np.array([time]))[0])

    def watch(self, options: TrackOptions, position: int = 0) -> Watch:
        """Return the alert rules as they stand at the checkpoint in `position`."""
        amounts = {"above": options.alert_above, "rise": options.alert_rise}
        rules = tuple(Rule(kind, Fraction(str(x))) for kind, x in amounts.items() if x is not None)
        first = Watch(rules, self.past.recent if self.past else (), self.unit)
        return first.after(each.group for each in self.checkpoints[:position])

    def undecided(self, options: TrackOptions) -> list[int]:
        """Return the positions at which an alert's threshold lies between score and bound."""
        groups = [each.group for each in self.checkpoints]
        watches = enumerate(self.watch(options).along(groups))
        return [position for position, watch in watches if watch.is_open(groups[position])]
