"""Merge new rows with those of an edge table, and work out which input gave each copy of a row.

Every stored copy lists the inputs that gave it, and stays until the last of them withdraws it. The
files that one run is given add up, so each needs copies of its own. But a file takes a copy that
the table has from any other input before it adds one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from tempodense.arrow_arrays import flat
from tempodense.input.table_history import Span
from tempodense.storage.edge_table_ledger import covering, span_of
from tempodense.storage.edge_table_settings import GIVEN_BY

IS_ADDED = "is_added"
NEW = "+"  # before the id in `given_by`, it marks a row that was just read


class Fate(Enum):
    """What a merge finds about one copy of a row."""

    ADDED = auto()
    WITHDRAWN = auto()
    STAYS = auto()
    REASSIGNED = auto()  # it stays, and other inputs give it than before
    HELD_BEFORE = auto()  # the input gave it before the merge
    HELD_AFTER = auto()
    LOST = auto()  # the input no longer has it, and nothing is being withdrawn
    KEPT_BY_OTHERS = auto()  # the input has withdrawn it, and the other still gives it
    ALSO_IN = auto()  # the input has it, and so has the other one, which this run was given too


class Finding(NamedTuple):
    fate: Fate
    input: str = ""
    other: str = ""
    snapshot: str = ""


class Tally(NamedTuple):
    """How many copies each finding is about, and the span of the times of the withdrawn ones."""

    counts: Counter[Finding]
    spans: Mapping[str, Span | None]  # by snapshot

    @classmethod
    def merged(cls, parts: Sequence[Tally]) -> Tally:
        total, spans = Counter[Finding](), dict[str, Span | None]()
        for part in parts:
            total.update(part.counts)
            spans |= {x: covering([span, spans.get(x)]) for x, span in part.spans.items()}
        return cls(total, spans)

    def total(self, fate: Fate, snapshots: Set[str] | None = None) -> int:
        """Return the number of copies of that `fate`, in the `snapshots` or else in all."""
        found = (x for x in self.counts if snapshots is None or x.snapshot in snapshots)
        return sum(self.counts[finding] for finding in found if finding.fate is fate)

    def snapshots(self, *fates: Fate) -> set[str]:
        return {finding.snapshot for finding in self.counts if finding.fate in fates}

    def by_input(self, fate: Fate) -> dict[str, set[str]]:
        """Return the snapshots in which each input has copies of that `fate`."""
        found: dict[str, set[str]] = {}
        for finding in (x for x in self.counts if x.fate is fate):
            found.setdefault(finding.input, set()).add(finding.snapshot)
        return found

    def by_pair(self, fate: Fate) -> Counter[tuple[str, str]]:
        found = Counter[tuple[str, str]]()
        for finding in (x for x in self.counts if x.fate is fate):
            found[finding.input, finding.other] += self.counts[finding]
        return found


@dataclass(frozen=True)
class Merge:
    """A picklable function that merges a batch, which must hold all copies of each of its rows.

    It returns the copies that remain, with the column `is_added`. Rows whose copies have the same
    inputs have the same outcome, so Python decides only once for each such combination.
    """

    read: frozenset[str]  # the ids of the inputs that were read whole
    known: frozenset[str]  # those that were given too, and keep all their copies
    replaces: Literal["files", "snapshots"] | None
    counts: bool  # else the table holds each row once

    def __call__(self, batch: pa.Table) -> tuple[pa.Table, Tally]:
        keys = [name for name in batch.column_names if name != GIVEN_BY]
        groups = batch.group_by(keys, use_threads=False).aggregate([(GIVEN_BY, "list")])
        cases = flat(pc.binary_join(groups[f"{GIVEN_BY}_list"], " ")).dictionary_encode()
        outcomes = [self._outcome(case.split()) for case in cases.dictionary.to_pylist()]
        kind = pa.list_(pa.struct({GIVEN_BY: pa.string(), IS_ADDED: pa.bool_()}))
        copies = pa.array([each for each, _ in outcomes], kind).take(cases.indices)
        given_by, is_added = copies.flatten().flatten()
        rows = groups.select(keys).take(pc.list_parent_indices(copies))
        rows = rows.append_column(GIVEN_BY, given_by).append_column(IS_ADDED, is_added)
        return rows, _tally(groups, cases.indices, [findings for _, findings in outcomes])

    def _outcome(self, tags: list[str]) -> tuple[list[tuple[str, bool]], Counter[Finding]]:
        """Return the copies that remain of a row with these values of `given_by`, and findings."""
        wanted = Counter(tag[1:] for tag in tags if tag[0] == NEW)
        wanted = wanted if self.counts else Counter(set(wanted))
        before = [set(tag.split(",")) for tag in sorted(tags) if tag[0] != NEW]
        is_cleared, findings = self.replaces == "snapshots", Counter[Finding]()
        after = [
            {i for i in x if not is_cleared or i in self.read or i in self.known} for x in before
        ]
        needed_by = [inputs & self.known for inputs in after]  # among the inputs of this run
        for id in sorted({id for inputs in after for id in inputs} & self.read):
            own = sorted((n for n, x in enumerate(after) if id in x), key=lambda n: -len(after[n]))
            for place in own[: wanted[id]]:
                needed_by[place].add(id)
            for place in own[wanted[id] :]:
                if self.replaces:
                    after[place].remove(id)
                else:
                    findings[Finding(Fate.LOST, id)] += 1
        held = Counter(id for inputs in needed_by for id in inputs)
        for id in sorted(wanted):
            if (lacking := wanted[id] - held[id]) <= 0:
                continue
            findings.update({Finding(Fate.ALSO_IN, id, x): min(wanted[id], held[x]) for x in held})
            for place in self._free_copies(id, after, needed_by, lacking):
                after[place].add(id)
                needed_by[place].add(id)
        findings.update(self._changes(before, after))
        copies = [(",".join(sorted(x)), n >= len(before)) for n, x in enumerate(after) if x]
        return copies, findings

    def _free_copies(
        self, id: str, after: list[set[str]], needed_by: list[set[str]], count: int
    ) -> list[int]:
        """Return the places of `count` copies that input `id` may take, and add those it lacks."""
        free = [
            place
            for place, inputs in enumerate(needed_by)
            if id not in inputs and (not self.counts or not inputs)
        ]
        free = sorted(free, key=lambda place: -len(after[place]))[:count]
        for _ in range(count - len(free)):
            free.append(len(after))
            after.append(set())
            needed_by.append(set())
        return free

    def _changes(self, before: list[set[str]], after: list[set[str]]) -> Iterable[Finding]:
        yield from (Finding(Fate.HELD_BEFORE, id) for inputs in before for id in inputs)
        yield from (Finding(Fate.HELD_AFTER, id) for inputs in after for id in inputs)
        yield from (Finding(Fate.ADDED) for _ in after[len(before) :])
        for old, new in zip(before, after, strict=False):
            if new:
                yield Finding(Fate.STAYS)
            if old != new:
                yield Finding(Fate.REASSIGNED if new else Fate.WITHDRAWN)
            if others := (new & old) - self.read:
                yield from (
                    Finding(Fate.KEPT_BY_OTHERS, x, min(others)) for x in (old - new) & self.read
                )


def snapshots_in(rows: pa.Table) -> pa.Array | pa.ChunkedArray:
    """Return the label of each of a table's `rows`, which is "" if it has no snapshots."""
    return rows["snapshot"] if "snapshot" in rows.column_names else pa.repeat("", len(rows))


def _tally(groups: pa.Table, cases: pa.Array, findings: list[Counter[Finding]]) -> Tally:
    """Add up the `findings` of the case of each distinct row in `groups`, by snapshot."""
    rows = pa.table({"snapshot": snapshots_in(groups), "case": cases, "time": groups["time"]})
    measures = [("case", "count"), ("time", "min"), ("time", "max")]
    sums = rows.group_by(["snapshot", "case"], use_threads=False).aggregate(measures)
    counts, spans = Counter[Finding](), dict[str, Span | None]()
    for place, each in enumerate(sums.select(["snapshot", "case", "case_count"]).to_pylist()):
        label, found = each["snapshot"], findings[each["case"]]
        counts.update(
            {x._replace(snapshot=label): n * each["case_count"] for x, n in found.items()}
        )
        if Finding(Fate.WITHDRAWN) in found:
            ends = (span_of(sums[end].slice(place, 1)) for end in ("time_min", "time_max"))
            spans[label] = covering([*ends, spans.get(label)])
    return Tally(counts, spans)
