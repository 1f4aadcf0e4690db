"""What a solver returns, in node and snapshot numbers. The runner turns it into a `Result`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tempodense.kernels.arrays import Nodes
    from tempodense.spark.store import EdgeStore

NO_EDGE_HINT = "The input has no edge between two different nodes. Check --src and --dst."


@dataclass(frozen=True)
class Found:
    """A group, and where its edges count: some snapshots, some closed intervals, or everywhere.

    A group with `snapshots` is reported with its density and least degree in each of them, or in
    every snapshot of the input if `full_profile` is set.
    """

    nodes: Nodes  # ascending
    snapshots: Sequence[int] | None = None  # ascending
    intervals: Sequence[tuple[int, int]] | None = None  # ascending and disjoint
    full_profile: bool = False
    details: dict[str, Any] = field(default_factory=dict)  # further keys in result.json


@dataclass(frozen=True)
class Answer:
    """`upper_bound` is proven. Give both values as exact fractions wherever they can meet."""

    method: str
    objective: Fraction | float
    upper_bound: Fraction | float
    unit: str  # such as "edges per node"
    groups: Sequence[Found]
    hint: str = ""  # what to try, shown where there is no group
    notes: Sequence[str] = ()
    details: dict[str, Any] = field(default_factory=dict)  # further keys in result.json
    # A store that holds at least the groups' edges. A pruned one saves a pass over the input.
    edges: EdgeStore | None = None

    @classmethod
    def empty(cls, method: str, unit: str, hint: str = NO_EDGE_HINT) -> Answer:
        """The answer for input with no edge."""
        return cls(method, Fraction(0), Fraction(0), unit, [], hint=hint)

    @property
    def optimal(self) -> bool:
        return self.objective >= self.upper_bound
