"""`track`: the densest group at each checkpoint of a graph that changes over time.

The monitor loop delivers the new events. `extension.py` decides from which checkpoint the method
must go on, and `following.py` runs it: by default `local.Loads`, which maintains a load bound.
"""

from collections.abc import Mapping
from typing import Any

from tempodense.algorithms.run import Run
from tempodense.describing.answer import Described
from tempodense.graph.store import EdgeStore, Holder
from tempodense.incremental import protocol
from tempodense.incremental.protocol import Arrays, Compaction, EventLog, Ledger, Setting, Update
from tempodense.kernels.arrays import Mask
from tempodense.problems.track import (
    answer,
    compaction,
    erasure,
    extension,
    following,
    groups,
    stored_record,
)
from tempodense.problems.track.command import TrackOptions
from tempodense.problems.track.horizon import UNIT_NAMES, Horizon
from tempodense.problems.track.record import Record, Rules


class Tracker(protocol.Continuation[Record]):
    record_type = Record
    reads_old_formats = True

    def __init__(self, options: TrackOptions, kind: protocol.InputKind) -> None:
        super().__init__(options, kind)
        horizon = None if options.horizon is None else Horizon.of(options.horizon, self.windows)
        self.rules = Rules(options, self.windows, horizon, self.lateness)
        self._events: Holder | None = None  # all that the last checkpoint depends on, if at hand

    def extend(self, record: Record, update: Update, run: Run) -> tuple[Record, int]:
        record, computed, has_all_events = extension.extend(record, update, self.rules, run)
        self._events = update.events if has_all_events else None
        return record, computed

    def retry(self, record: Record, log: EventLog, run: Run) -> tuple[Record, int]:
        return following.decide_alerts(record, log, self.rules, run)

    def new_alerts(self, record: Record, computed: int) -> list[protocol.Alert]:
        return groups.new_alerts(record, self.rules, computed)

    def describe(self, record: Record, log: EventLog | None) -> Described:
        def last_events() -> EdgeStore:
            if self._events is not None:
                return record.weighed(self._events.store)
            assert log is not None and record.last is not None
            since = record.reach(self.rules, record.last)
            with log.read_touching(len(record.names), since) as logged:
                return record.weighed(logged)

        return answer.described(record, last_events, self.rules, self.kind.has_spells)

    def stored(self, record: Record) -> tuple[dict[str, Any], Arrays]:
        return stored_record.stored(record)

    def restored(self, ledger: Ledger, values: dict[str, Any], arrays: Arrays) -> Record:
        return stored_record.restored(ledger, values, arrays, self.rules, self.kind)

    def settings(self) -> dict[str, Setting]:
        options, horizon = self.rules.options, self.rules.horizon
        names = ("density", "method", "epsilon", "fit_threshold", "keep_empty")
        return {name: Setting(getattr(options, name)) for name in names} | {
            "horizon": Setting(horizon and horizon.length, spelling=options.horizon),
            "horizon_unit": Setting(horizon and horizon.unit, "a --horizon in", phrases=UNIT_NAMES),
        }

    def faulty_setting(self, stored: Mapping[str, Any]) -> str | None:
        ignored_weights = stored.get("method") == "epasto" and stored["repeats"] != "once"
        return "method" if ignored_weights else None

    def compact(self, record: Record, log: EventLog, run: Run) -> Compaction[Record] | None:
        return compaction.compact(record, log, self.rules, run)

    def without(self, record: Record, stays: Mask) -> Record:
        return erasure.without(record, stays, self.rules)

    def renumbered(self, record: Record, stays: Mask) -> Record:
        self._events = None  # they have the old numbers
        return compaction.renumbered(record, stays)
