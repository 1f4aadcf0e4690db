"""Turn the logged rows of some windows into the network that one run over them would load."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense import progress
from tempodense.engines.engine import Engine
from tempodense.engines.local.store import LocalStore
from tempodense.graph import names as naming
from tempodense.graph.edges import NEVER, Edges
from tempodense.graph.history import in_snapshots
from tempodense.graph.network import Network
from tempodense.graph.store import EdgeStore
from tempodense.incremental.counted_rows import weights_of
from tempodense.incremental.protocol import EventLog, InputKind
from tempodense.input.snapshots import WindowSnapshots
from tempodense.kernels.arrays import Longs, Mask, Nodes, members_of, sorted_set
from tempodense.loading.load import RowMeaning, as_edges
from tempodense.loading.pair_filters import NoPairLeft
from tempodense.problems.events.state.record import (
    BEGINNING,
    EVER,
    TARGETS,
    Record,
    Timeline,
    plain,
)
from tempodense.problems.events.timeline import starts_of


class Stretch(NamedTuple):
    """Some windows as a `network`, with the record's `numbers` of them and `ids` of its nodes."""

    network: Network
    numbers: Longs
    ids: Nodes  # of each of the network's nodes or, with direction, copies
    sorter: Longs  # of `ids`

    def local(self, ids: Nodes) -> Nodes:
        """Return in ascending order the network's numbers of those `ids` that it has."""
        found = self.sorter.take(self.ids.searchsorted(ids, sorter=self.sorter), mode="clip")
        return np.sort(found[self.ids[found] == ids]).astype(np.int32)


@dataclass(frozen=True)
class Rows:
    """The rows of a state, and what they stand for."""

    engine: Engine
    kind: InputKind
    log: EventLog
    timeline: Timeline

    @property
    def senders(self) -> int:
        return TARGETS if self.kind.options.directed else 0

    def span(self, first: int, last: int) -> tuple[int, int]:
        """Return the first and the last time of the rows that count in these windows.

        With --via, a row makes pairs with the earlier rows of its thing: all, or those `--within`.
        """
        options, since = self.kind.options, self.timeline.start(first)
        if options.within is not None:
            since = max(since - self.kind.clock.length(options.within, "--within"), BEGINNING)
        elif options.via is not None:
            since = BEGINNING
        return since, self.timeline.start(last + 1) - 1

    def read(self, record: Record, first: int, last: int) -> EdgeStore:
        """Return at least the rows that count in the windows from `first` to `last`."""
        since, until = self.span(first, last)
        is_any = since == BEGINNING or self.kind.has_spells
        return self.log.read(len(record.names), None if is_any else since, until)

    @contextmanager
    def stretch(
        self, record: Record, rows: EdgeStore, first: int, last: int, is_whole: bool = True
    ) -> Iterator[Stretch]:
        """Yield the windows from `first` to `last`, out of `rows`, which may have others too.

        Unless `is_whole`, they are only some of those windows' rows, so --min-edges does not apply.
        """
        options = replace(self.kind.options, keep_empty=False)
        options = options if is_whole else replace(options, min_edges=0)
        keeps_text = record.text_since < EVER
        meaning = RowMeaning(options, WindowSnapshots(self.timeline.windows.windows), keeps_text)
        loaded, ids = self._loaded(record, rows, self.span(first, last), keeps_text)
        try:
            with progress.telling_only(lambda line: False):  # it would speak of these windows alone
                network = as_edges(self.engine, loaded, meaning, "snapshots")
        except NoPairLeft:
            nothing = LocalStore.beside(self.engine, 0, Edges.of(), distinct=True)
            network = replace(loaded, edges=nothing, names=naming.NONE, snapshots=[])
        if len(network.names) < len(loaded.names) or options.via is not None:
            texts = (naming.held_here(x.names).cast(naming.TEXT) for x in (network, loaded))
            ids = ids[pc.index_in(*texts).to_numpy()]
        ids = np.append(ids, ids + np.int32(TARGETS)) if options.directed else ids
        numbers = self.timeline.numbers(starts_of(network, self.kind.clock))
        if not (is_wanted := numbers >= first).all():  # earlier rows were there to share things
            network, numbers = _in_snapshots(network, is_wanted), numbers[is_wanted]
        with network.edges, network.sharing.rows if network.sharing else nullcontext():
            yield Stretch(network, numbers, ids, np.argsort(ids))

    def _loaded(
        self, record: Record, rows: EdgeStore, span: tuple[int, int], keeps_text: bool
    ) -> tuple[Network, Nodes]:
        """Return the `rows` within `span` as `load_rows` would, and the ids of their nodes."""
        options, timeline, weighing = self.kind.options, self.timeline, record.weighing
        since, until, has_spells = span[0], min(span[1], record.latest), self.kind.has_spells
        nodes, is_shared = len(record.names), options.via is not None

        def survey(edges: Edges) -> _Survey:
            return _Survey.of(within(edges, since, until), nodes, timeline)

        found = rows.fold(survey, _Survey.merge)
        names = record.names.take(ids := members_of(found.has_row))
        if not is_shared:
            names = names.cast(naming.TEXT) if keeps_text else naming.as_integers_if_exact(names)
        order = pc.sort_indices(names).to_numpy()
        names, ids, number = names.take(order), ids[order], np.zeros(nodes, np.int32)
        number[ids] = np.arange(len(ids))
        offset = len(ids) if options.directed else 0
        keeps_order = options.directed or options.mutual or is_shared

        def loaded(edges: Edges) -> Edges:
            edges = within(edges, since, until)
            src, dst = (number[end] for end in in_order(edges))
            columns = {weighing.column: weights_of(edges, weighing)} if weighing else {}
            if has_spells:
                columns |= {"time": np.maximum(edges.time, since), "end": edges.end}
            else:
                columns["snapshot"] = found.windows.searchsorted(timeline.numbers(edges.time))
                columns |= {"time": edges.time} if is_shared else {}
            made = Edges(src, dst + np.int32(offset), **columns)
            return made if keeps_order else made.with_ends(src, dst)

        network = Network(
            self.engine.expand(rows, lambda x: [x], loaded, len(ids) + offset, found.size),
            names,
            [] if has_spells else timeline.labels(found.windows.tolist()),
            self.kind.clock,
            (max(since, timeline.start(int(found.windows[0]))), until) if found.size else (),
            weighing=weighing,
            has_spells=has_spells,
            is_bipartite=self.kind.is_bipartite,
            is_directed=options.directed,
        )
        return network, ids


class _Survey(NamedTuple):
    """How many rows there are, which nodes they name, and in which windows they start."""

    size: int
    has_row: Mask
    windows: Longs

    @classmethod
    def of(cls, rows: Edges, nodes: int, timeline: Timeline) -> _Survey:
        has_row = np.zeros(nodes, np.bool_)
        has_row[rows.src] = has_row[rows.dst] = True
        return cls(rows.size, has_row, sorted_set(timeline.numbers(rows.time)))

    def merge(self, other: _Survey) -> _Survey:
        windows = np.union1d(self.windows, other.windows)
        return _Survey(self.size + other.size, self.has_row | other.has_row, windows)


def within(rows: Edges, since: int, until: int) -> Edges:
    """Return the `rows` that exist at some time from `since` to `until`."""
    is_within = (rows.last >= since) & (rows.time <= until)
    return rows if is_within.all() else rows.take(is_within)


def in_order(rows: Edges) -> tuple[Nodes, Nodes]:
    """Return the ends of logged `rows` as the input named them, where the log knows that."""
    if "reversed" not in rows.columns:
        return rows.src, rows.dst
    is_reversed = rows.column("reversed")
    return np.where(is_reversed, rows.dst, rows.src), np.where(is_reversed, rows.src, rows.dst)


def latest_of(spells: EdgeStore, last_start: int) -> int:
    """Return the last time at which one of the `spells` starts or ends."""
    ends = spells.scan(lambda rows: int(rows.end[rows.end != NEVER].max(initial=BEGINNING)))
    return max(last_start, max(ends) - 1)


def names_of(record: Record, ids: Nodes) -> list[str]:
    """Return the names of `ids`, in the order in which a result lists them."""
    names = record.names.take(plain(ids))
    is_text = record.text_since < EVER
    names = names.cast(naming.TEXT) if is_text else naming.as_integers_if_exact(names)
    return naming.ordered(names).cast(pa.string()).to_pylist()


def _in_snapshots(network: Network, kept: Mask) -> Network:
    with network.edges as edges:
        store = edges.rewrite(lambda block: in_snapshots(block, kept), edges.distinct)
    labels = [label for label, keep in zip(network.snapshots, kept, strict=True) if keep]
    return replace(network, edges=store, snapshots=labels)
