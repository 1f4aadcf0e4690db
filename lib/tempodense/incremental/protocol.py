"""The protocol between the monitor loop and a job that can continue.

An event is a distinct input row, held as an edge with the columns `time` and `change`. The loop
keeps the node numbers, the log of all events and a summary of each time window. The job keeps
whatever it has computed from those events, which is one checkpoint for each window.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import pyarrow as pa

from tempodense.algorithms.run import Run
from tempodense.describing.answer import Described
from tempodense.engines.engine import Engine
from tempodense.graph.network import Network
from tempodense.graph.store import EdgeStore, Holder
from tempodense.graph.weights import Amounts, Weighing
from tempodense.incremental.counted_rows import weighed
from tempodense.incremental.events_per_window import EventsPerWindow
from tempodense.incremental.options import MonitorOptions
from tempodense.kernels.arrays import Mask, Nodes
from tempodense.options.input import InputOptions
from tempodense.results.group import Group
from tempodense.time.clock import Clock

Alert = dict[str, Any]  # as result.json lists it; the loop reads `id`, `rule` and `checkpoint`
Arrays = dict[str, np.ndarray]
R = TypeVar("R", bound="Ledger")


class InputKind(NamedTuple):
    """What the rows of the input stand for. All runs on one state must agree on it."""

    clock: Clock
    options: InputOptions  # those in force, some of which the input itself may have set
    is_change_log: bool = False
    has_amounts: bool = False
    has_spells: bool = False
    is_bipartite: bool = False


class Setting(NamedTuple):
    """A choice that all runs on one state must keep. Only the JSON `value` is compared."""

    value: Any
    subject: str = ""  # its name in messages, if that is not the flag that its key spells
    spelling: str | None = None  # what the user typed, if the value is unreadable, as a length is
    phrases: Mapping[Any, str] = {}  # or else how messages render each value


@dataclass(frozen=True)
class Ledger:
    """What the loop knows of all rows so far. A job's record is a subclass with its own fields."""

    names: pa.Array = field(default_factory=lambda: pa.array([], pa.int64()))  # by node number
    per_window: EventsPerWindow = field(default_factory=EventsPerWindow.empty)
    weighing: Weighing | None = None  # the unit of weight, which new rows may make finer
    amounts: Amounts | None = None  # of all rows so far, if events are as in `counted_rows.py`
    alerts: tuple[Alert, ...] = ()
    # The job sets these two.
    final_before: int | None = None  # earlier windows are final, so their rows are left out
    unlike_one_run: str | None = None  # why one run over all the rows may give other groups

    @property
    def unit(self) -> Fraction:
        return self.weighing.unit if self.weighing else Fraction(1)

    @property
    def last(self) -> int | None:
        """The time of the latest event."""
        return int(self.per_window.last[-1]) if len(self.per_window.last) else None

    @property
    def ledger(self) -> "Ledger":
        """The loop's fields alone, without those of the job."""
        return Ledger(**{each.name: getattr(self, each.name) for each in fields(Ledger)})

    @property
    def is_blank(self) -> bool:
        """Whether no row is left of which a job could hold anything."""
        return self.last is None and self.final_before is None

    def with_amounts(self: R, amounts: Amounts) -> R:
        """Return the record with this summary of its amounts, and the unit that fits them."""
        assert self.weighing is not None
        weighing = Weighing.fitting(amounts, self.weighing.repeats)
        return replace(self, amounts=amounts, weighing=weighing)

    def weighed(self, events: EdgeStore) -> EdgeStore:
        """Return `events` with integer weights in this record's unit, if the input has weights."""
        if self.amounts is None or self.weighing is None:
            return events.retain()
        return weighed(events, self.weighing)


class EventLog(Protocol):
    """All events of a state, including those of the present run."""

    def read(self, nodes: int, since: int | None, until: int | None = None) -> EdgeStore:
        """Return the events from `since` to `until` inclusive, distinct and partitioned by pair."""

    def read_touching(self, nodes: int, since: int | None) -> EdgeStore:
        """Return at least the events that start at `since` or later, or that last until then."""


class Update(NamedTuple):
    """How the rows have changed since the job last extended its record.

    After a withdrawal, windows of `before` may be gone, and the last ones too.
    """

    before: Ledger  # if it is empty, `events` has every event
    first_window: int  # the earliest window whose events have changed
    # All events from that window on, or from the last window of `before` if that is earlier. They
    # are distinct and partitioned by pair. The job may replace them, to free their memory.
    events: Holder
    log: EventLog | None  # None without --state
    has_withdrawn: bool = False  # some events of `before` are gone


@dataclass(frozen=True)
class Compaction(Generic[R]):
    """A smaller `record`, and what the loop should archive and forget along with it."""

    record: R
    final_groups: Sequence[Group] = ()  # dropped from the record, and archived with `final_edges`
    final_edges: pa.Table | None = None
    held_checkpoints: Set[str] = frozenset()  # the labels of those that stay, with their alerts
    forget_before: int | None = None  # the log may drop the events that ended before this time
    needed_nodes: Sequence[Nodes] = ()  # these keep their names even if they have no event left


class Continuation(ABC, Generic[R]):
    """A job's side of the loop, which makes one instance for each run or batch."""

    record_type: type[R]
    reads_old_formats = False  # the states of formats 1 to 3, which name no job, are this job's
    # The events are the input's rows, to which the job itself applies --via, --directed and the
    # pair filters. Under those options, an event has the column `reversed`.
    logs_rows = False
    engine: Engine  # the loop sets it

    def __init__(self, options: MonitorOptions, kind: InputKind) -> None:
        """Convert lengths to the input's clock. Raise `UsageError` if one does not fit it."""
        self.options, self.kind, lateness = options, kind, options.lateness
        self.windows = kind.clock.windows(*options.window_option)
        self.lateness = None if lateness is None else kind.clock.length(lateness, "--lateness")

    @property
    def has_weights(self) -> bool:
        """Whether events have weights. Rows of a node and a thing get theirs only as pairs."""
        options = self.kind.options
        return options.combines is not None and not (self.logs_rows and options.via is not None)

    def start(self, ledger: Ledger) -> R:
        """Return a record with the fields of `ledger`, in which nothing is computed yet."""
        return self.record_type(**vars(ledger))

    @abstractmethod
    def extend(self, record: R, update: Update, run: Run) -> tuple[R, int]:
        """Bring the job's own fields of `record` up to date with its ledger.

        Return the record, and how many of its latest checkpoints were added or replaced.
        """

    @abstractmethod
    def new_alerts(self, record: R, computed: int) -> list[Alert]:
        """Return the alerts of the last `computed` checkpoints that `record.alerts` lacks.

        After a withdrawal, the loop takes the alerts of those checkpoints out of the record, and
        compares them with the ones returned. It may change an `id`, to keep it unique.
        """

    @abstractmethod
    def describe(self, record: R, log: EventLog | None) -> Described:
        """Return the answer over all rows so far."""

    @abstractmethod
    def stored(self, record: R) -> tuple[dict[str, Any], Arrays]:
        """Return the job's own fields of `record` as JSON values and as flat arrays."""

    @abstractmethod
    def restored(self, ledger: Ledger, values: dict[str, Any], arrays: Arrays) -> R:
        """Rebuild a record from `ledger` and the `values` and `arrays` that `stored` returned."""

    def described_input(self, record: R, network: Network) -> Network:
        """Return the step's `network` with the meaning and the summary that the result shows."""
        return network

    def settings(self) -> dict[str, Setting]:
        """Return the job's own options that must not change from run to run."""
        return {}

    def faulty_setting(self, stored: Mapping[str, Any]) -> str | None:
        """Return the key of a stored setting under which an earlier release computed wrong scores.

        The loop then lets that setting change, and has the job start again from the whole log.
        """
        return None

    def retry(self, record: R, log: EventLog, run: Run) -> tuple[R, int]:
        """Finish what a --time-limit cut short, even with no new row. Return what `extend` does."""
        return record, 0

    def compact(self, record: R, log: EventLog, run: Run) -> Compaction[R] | None:
        """Return what the state can do without, now that --lateness has made windows final."""
        return None

    def without(self, record: R, stays: Mask) -> R:
        """Remove the nodes outside `stays` from the job's own fields, as they have been erased.

        This is for a record with final windows. Any other is computed again from the log.
        """
        raise NotImplementedError("a job that makes windows final must be able to erase nodes")

    def renumbered(self, record: R, stays: Mask) -> R:
        """Renumber the job's own fields, as all nodes outside `stays` are being forgotten."""
        raise NotImplementedError("a job whose `compact` forgets events must renumber its nodes")
