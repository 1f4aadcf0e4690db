"""Where the snapshots lie in time, and which of them form the period of --baseline FROM..TO."""

from datetime import datetime, timedelta, timezone
from fractions import Fraction

import numpy as np

from tempodense.errors import UsageError
from tempodense.graph.network import Network
from tempodense.input.snapshots import LabelRange
from tempodense.kernels.arrays import Longs, Mask
from tempodense.problems.events.command import EventsOptions
from tempodense.results.group import Moment
from tempodense.time.clock import Clock

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def window_numbers(network: Network, options: EventsOptions) -> Longs:
    """Number the snapshots so that the numbers skip each window of time that has no snapshot.

    Time passes in such a window too: the past fades, and no event lasts through it. Snapshots that
    the input names simply follow each other.
    """
    if options.window is None or network.clock is None or not network.snapshots:
        return np.arange(len(network.snapshots))
    starts = starts_of(network, network.clock)
    windows = network.clock.windows(options.window, "--window")
    return windows.consecutive((int(starts[0]), int(starts[-1]))).index(starts)


def moments_of(network: Network, options: EventsOptions) -> list[Moment]:
    """Return the start of each snapshot as users see times, or its label if it is no window."""
    if options.window is None or network.clock is None:
        return list(network.snapshots)
    return list(map(network.clock.show, starts_of(network, network.clock)))


def in_period(network: Network, options: EventsOptions) -> Mask:
    """Return the snapshots of the baseline's period. A window counts if any part of it is in it."""
    assert options.period is not None
    (first, last), clock = options.period, network.clock
    if options.window is None or clock is None:
        if first is not None and first not in LabelRange(None, last):
            raise _swapped(options)
        return np.array([x in LabelRange(first, last) for x in network.snapshots], np.bool_)
    windows, (start, end) = clock.windows(options.window, "--window"), period_ends(clock, options)
    index = windows.index(starts_of(network, clock))
    chosen = np.ones(len(index), np.bool_)
    chosen &= start is None or index >= windows.index_of(start)
    chosen &= end is None or index <= windows.index_of(end)
    return chosen


def period_ends(clock: Clock, options: EventsOptions) -> tuple[int | None, int | None]:
    """Return the first and the last time of the baseline's period, where they are given."""
    first, last = options.period or (None, None)
    start = None if first is None else clock.parse(first, "--baseline")
    end = None if last is None else clock.parse_end(last, "--baseline")
    if start is not None and end is not None and start > end:
        raise _swapped(options)
    return start, end


def _swapped(options: EventsOptions) -> UsageError:
    return UsageError(f"--baseline {options.baseline} ends before it starts. Swap its ends.")


def starts_of(network: Network, clock: Clock) -> Longs:
    """Return the time at which each window starts, which is what its label shows."""

    def start(label: str) -> int:
        if not clock.real:
            return round(Fraction(label) * clock.scale)
        moment = datetime.fromisoformat(label.replace("Z", "+00:00"))
        return (moment - EPOCH) // timedelta(microseconds=1)

    return np.array(list(map(start, network.snapshots)), np.int64)
