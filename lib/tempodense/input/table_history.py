"""What an edge table has taken back, so that a state which once read those rows can follow."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from tempodense.engines.engine import UnreadRows
from tempodense.input.erased_names import ErasedNames

Span = tuple[int, int]  # the first and the last time, both included


class Withdrawal(NamedTuple):
    """One commit that took rows back. Within its `spans`, only the table's present rows count."""

    id: str
    spans: Sequence[Span] | None  # of the rows' `time`; None if the job reads times in another way
    is_erasure: bool = False  # its rows were those of erased nodes


class TableHistory(NamedTuple):
    """The corrections of an edge table, as of the moment at which its files were listed."""

    withdrawals: Sequence[Withdrawal]  # the earliest first
    erased: ErasedNames
    # Returns the rows of the partitions that may hold a row of that time or a later one. They have
    # the columns of `TemporalEdges.unread`.
    rows_since: Callable[[int], UnreadRows]
