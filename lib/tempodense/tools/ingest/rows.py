"""Turn batches of input into the rows of an edge table, each with the id of its file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.arrow_arrays import flat, mask
from tempodense.errors import InputError
from tempodense.input.erased_names import SIDES
from tempodense.input.formats.archive import is_wanted
from tempodense.input.names import normalized
from tempodense.input.paths import file_runs
from tempodense.input.shown import Shown
from tempodense.input.table_history import Span
from tempodense.kernels.arrays import Mask
from tempodense.loading.packing import Census, good_rows
from tempodense.storage.edge_table_ledger import Ledger, covering, span_of
from tempodense.storage.edge_table_merge import snapshots_in
from tempodense.storage.edge_table_settings import GIVEN_BY, Settings
from tempodense.tools.ingest.inputs import Delivery


class Intake(NamedTuple):
    """Mergeable statistics of the rows that were read. Inputs are named by their ids."""

    census: Census
    kept: Counter[tuple[str, str]]  # the rows for the table, by input and snapshot
    erased: Counter[str]  # those left out for an erased node, by input
    spans: Mapping[str, Span | None]  # of each input's times

    @classmethod
    def merged(cls, parts: Sequence[Intake]) -> Intake:
        kept, erased, spans = Counter[tuple[str, str]](), Counter[str](), dict[str, Span | None]()
        for part in parts:
            kept.update(part.kept)
            erased.update(part.erased)
            spans |= {id: covering([span, spans.get(id)]) for id, span in part.spans.items()}
        return cls(Census.merged([part.census for part in parts]), kept, erased, spans)


class TableRows:
    """A picklable function from a batch of input to the table's rows and their `Intake`."""

    def __init__(self, delivery: Delivery, settings: Settings, ledger: Ledger) -> None:
        assert delivery.edges is not None
        decode = delivery.edges.decode
        self._decode = replace(decode, is_bipartite=False, normalizes_names=False)
        self._normalizes, self._schema = decode.normalizes_names, settings.traced_schema()
        self._erased, self._erased_normalized = ledger.erased, ledger.erased_normalized
        self._labels, self._refills = delivery.labels, delivery.refills
        self._skipped = {x.id for x in delivery.known} - delivery.refills.keys()
        files = [x.file for x in (*delivery.read, *delivery.known) if x.file]
        self._full_paths = {file.path: file.full_path for file in files}
        self._ids: dict[str, list[tuple[str | None, str]]] = {}  # by path: members and id
        for each in (*delivery.read, *delivery.known):
            members = each.file.members if each.file else None
            for path in {each.file.full_path, each.file.path} if each.file else {""}:
                self._ids.setdefault(path, []).append((members, each.id))

    def __call__(self, batch: pa.Table) -> tuple[pa.Table, Intake]:
        made = [self._rows(path, id, part) for path, id, part in self._by_input(batch)]
        rows = pa.concat_tables([self._schema.empty_table(), *(rows for rows, _ in made)])
        return rows, Intake.merged([intake for _, intake in made])

    def _by_input(self, batch: pa.Table) -> Iterator[tuple[str, str, pa.Table]]:
        """Yield the path, the id and the rows of each run of rows from one input that is read."""
        if "" in self._ids:
            yield "", self._ids[""][0][1], batch
            return
        has_files = "file" in batch.column_names and not batch["file"].null_count
        runs = [rows for _, rows in file_runs(batch["file"])] if has_files else [slice(None)]
        for part in filter(len, (batch[rows] for rows in runs)):
            (path,) = self._decode.cut(part[:1])[0].sources_of(np.zeros(1, np.int64))
            if (id := self._id_of(path)) not in self._skipped:
                yield path, id, part

    def _id_of(self, path: str) -> str:
        """Return the id of the file at `path`, or of the archive that has it as a member."""
        outer = path
        while outer and outer not in self._ids:
            outer = outer.rpartition("/")[0]
        if not outer:
            raise InputError(f"Rows came from {path}, which was not listed. Rename that file.")
        member, found = path[len(outer) + 1 :], self._ids[outer]
        return next((id for pattern, id in found if is_wanted(member, pattern)), found[0][1])

    def _rows(self, path: str, id: str, batch: pa.Table) -> tuple[pa.Table, Intake]:
        good, census = good_rows(self._decode(batch))
        rows = Shown(self._decode)(good)
        rows = rows.select(self._schema.names[:-1]).append_column(
            GIVEN_BY, pa.repeat(id, len(rows))
        )
        if self._labels is not None:
            label = pa.repeat(self._labels(self._full_paths.get(path, path)), len(rows))
            rows = rows.set_column(rows.column_names.index("snapshot"), "snapshot", label)
        if id in self._refills:
            wanted = pa.array(sorted(self._refills[id]), pa.string())
            rows = rows.filter(pc.is_in(snapshots_in(rows), wanted))
            census = Census(len(rows))
        before = len(rows)
        if self._erased:
            rows = rows.filter(~(self._is_erased(rows, "src:") | self._is_erased(rows, "dst:")))
        for place, end in enumerate(("src", "dst")) if self._normalizes else ():
            rows = rows.set_column(place, end, normalized(flat(rows[end])))
        rows = rows.cast(self._schema, safe=False)
        sizes = pc.value_counts(snapshots_in(rows)).to_pylist()
        kept = Counter({(id, each["values"]): each["counts"] for each in sizes})
        erased = Counter({id: before - len(rows)})
        return rows, Intake(census, kept, erased, {id: span_of(rows["time"])})

    def _is_erased(self, rows: pa.Table, side: str) -> Mask:
        """Return which rows have an erased name on `side`, as it is written or once normalised."""
        encoded = flat(rows.column(SIDES.index(side))).dictionary_encode()
        names = encoded.dictionary
        found = self._erased.matches(names, side)
        if self._normalizes or self._erased_normalized:
            differs = mask(pc.not_equal(plain := normalized(names), names))
            found[differs] |= self._erased.matches(plain.filter(differs), side)
        return found[encoded.indices.to_numpy()]
