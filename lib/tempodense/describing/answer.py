"""What a solver returns, in node and snapshot numbers. The pipeline turns it into a `Result`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from tempodense.graph.store import EdgeStore
    from tempodense.graph.table import Table
    from tempodense.kernels.arrays import Nodes
    from tempodense.results.result import Group

NO_EDGE_HINT = "The input has no edge between two different nodes. Check --src and --dst."
DIRECTED_UNIT = "$edges ÷ √(sources × targets)"


@dataclass(frozen=True)
class Found:
    """A group, and where its edges count: some snapshots, some closed intervals, or everywhere.

    A group with `snapshots` is reported with its density and least degree in each of them, or in
    every snapshot of the input if `full_profile` is set.
    """

    nodes: Nodes  # ascending; with direction, the copies of its sources and targets
    snapshots: Sequence[int] | None = None  # ascending
    intervals: Sequence[tuple[int, int]] | None = None  # ascending and disjoint
    full_profile: bool = False
    details: dict[str, Any] = field(default_factory=dict)  # further keys in result.json
    # Its place in `Answer.groups`, if its edges are those with that `group` in `Answer.edges`.
    group: int | None = None


@dataclass(frozen=True)
class Answer:
    """A job's groups with a proven bound. Give both values as fractions if they can be equal.

    Values here and in `details` are in the input's units, so multiply by `run.weight_unit`.
    """

    method: str
    objective: Fraction | float
    upper_bound: Fraction | float
    unit: str  # such as "$edges per node"; with weights, $edges and $degree get other words
    groups: Sequence[Found]
    hint: str = ""  # what to try, shown where there is no group
    notes: Sequence[str] = ()
    details: dict[str, Any] = field(default_factory=dict)  # further keys in result.json
    # A pruned store with the groups' edges, which saves a pass over the input. Describe closes it.
    edges: EdgeStore | None = None
    further_members: Table | None = None  # rows of `members` beyond those of `groups`
    work_cure: str = ""  # what to try at the step limit, if that is not a --time-limit
    # The keys of `Found.details` that are also columns of the tables `groups` and `members`, each
    # with its type: int, float, bool, str, or list, which becomes JSON. A missing key is null.
    # `Layout` knows ranks, lineages and events by the columns `value`, `lineage` and `peak`.
    group_columns: Mapping[str, type] = field(default_factory=dict)
    member_columns: Mapping[str, type] = field(default_factory=dict)
    # The job's own tables, by the names of their folders. They hold numbers, booleans and strings.
    tables: Mapping[str, Table] = field(default_factory=dict)

    @classmethod
    def empty(cls, method: str, unit: str, hint: str = NO_EDGE_HINT) -> Answer:
        """Return the answer for input with no edge."""
        return cls(method, Fraction(0), Fraction(0), unit, [], hint=hint)

    @property
    def optimal(self) -> bool:
        return self.objective >= self.upper_bound


class Described(NamedTuple):
    """An `answer` whose groups have been measured, and whose nodes have their names again."""

    answer: Answer
    groups: tuple[Group, ...]
    group_edges: Table
    whole_network: dict[str, Any]  # as in result.json; empty if it was not measured
