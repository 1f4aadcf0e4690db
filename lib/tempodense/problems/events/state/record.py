"""What `events` carries from run to run.

Windows go by their numbers on the record's `Timeline`, and nodes by their numbers in the ledger.
With direction, node v sends as v and receives as `TARGETS` + v, however many nodes come later.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.graph.edges import Edges
from tempodense.incremental.protocol import Ledger
from tempodense.kernels.arrays import Longs, Nodes
from tempodense.problems.events.alerts import Risen
from tempodense.problems.events.answer import Coverage
from tempodense.problems.events.bounds import Question
from tempodense.problems.events.candidates import Place, Searched
from tempodense.problems.events.past import NO_PAST, Past
from tempodense.time.clock import ConsecutiveWindows, Windows

TARGETS = 1 << 30
BEGINNING, EVER = NO_PAST.until, 1 << 62  # below and above all window numbers


class Timeline(NamedTuple):
    """The windows, numbered so that those in a row differ by 1 even where the clocks skip one."""

    windows: ConsecutiveWindows

    @classmethod
    def of(cls, windows: Windows, opening: int, latest: int) -> Timeline:
        return cls(windows.consecutive((opening, max(opening, latest))))

    def numbers(self, times: Longs) -> Longs:
        return self.windows.index(times)

    def number(self, time: int) -> int:
        return int(self.numbers(np.array([time], np.int64))[0])

    def start(self, number: int) -> int:
        return BEGINNING if number == BEGINNING else int(self.windows.starts(np.array([number]))[0])

    def labels(self, numbers: Sequence[int]) -> list[str]:
        show = self.windows.windows.clock.show
        return [str(show(x)) for x in self.windows.starts(np.array(numbers, np.int64)).tolist()]


class Excerpt(NamedTuple):
    """The logged `rows` that make the edges among some `nodes` of an event, in some windows."""

    origin: Place
    nodes: Nodes  # ascending, and without direction
    first: int
    last: int
    rows: Edges


@dataclass(frozen=True)
class Record(Ledger):
    """The groups of each window, and what it takes to go on from some of the recent ones."""

    opening: int = 0  # no row is earlier
    latest: int = 0  # the last time at which a row starts or ends
    weights: Mapping[int, float] = field(default_factory=dict)  # of each window that has an edge
    searched: Mapping[int, Searched] = field(default_factory=dict)  # the others were only history
    # Each has the sums of only those nodes that were active since the one before.
    pasts: Sequence[Past] = ()
    risen: Mapping[int, list[Risen]] = field(default_factory=dict)
    threshold: float | None = None  # above which those groups have risen
    answers: Mapping[Question, Fraction] = field(default_factory=dict)  # for the events' bounds
    excerpts: Sequence[Excerpt] = ()
    text_since: int = EVER  # up to this window, some node has a name that is not an integer
    inexact_since: int = EVER  # from this window on, levels or groups may be approximate
    has_exact_levels: bool = True
    due_since: int = EVER  # windows from this one on are to be computed again
    due_above: float = 0.0  # by a run whose --time-limit is longer than this, or that has none
    held_since: int = BEGINNING  # the log has lost the rows of earlier windows
    settled: Coverage = field(default_factory=Coverage)  # of those windows
    retired: int = 0  # how many of them `weights` no longer lists

    def mapped(self, number: Callable[[Nodes], Nodes]) -> Record:
        """Return the record with each of its nodes as `number` has it, which keeps their order."""

        def excerpt(each: Excerpt) -> Excerpt:
            rows = Edges(number(each.rows.src), number(each.rows.dst), **each.rows.columns)
            return each._replace(nodes=number(each.nodes), rows=rows)

        def past(each: Past) -> Past:
            return each._replace(sums=each.sums._replace(nodes=number(each.sums.nodes)))

        return replace(
            self,
            searched={t: mapped_groups(x, number) for t, x in self.searched.items()},
            pasts=list(map(past, self.pasts)),
            risen={
                window: [each._replace(nodes=number(each.nodes)) for each in own]
                for window, own in self.risen.items()
            },
            excerpts=list(map(excerpt, self.excerpts)),
        )


def mapped_groups(reply: Searched, number: Callable[[Nodes], Nodes]) -> Searched:
    """Return `reply` with the nodes of its groups as `number` has them."""
    return reply._replace(
        groups=[group._replace(nodes=number(group.nodes)) for group in reply.groups],
        strong=[
            each._replace(group=each.group._replace(nodes=number(each.group.nodes)))
            for each in reply.strong
        ],
    )


def plain(copies: Nodes) -> Nodes:
    """Return the node that each of `copies` stands for."""
    return copies & np.int32(TARGETS - 1)
