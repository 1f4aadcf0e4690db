"""The typed result of a job, and its form as `result.json`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    import pyarrow as pa
    from graphframes import GraphFrame
    from pyspark.sql import DataFrame

FORMAT = 1
MOST_LISTED_MEMBERS = 100_000  # beyond it, result.json leaves the nodes to the members table

Moment = str | int | float  # ISO 8601 for a real time, else a step number


@dataclass(frozen=True)
class Group:
    """A node set, with the snapshots or intervals in which it counts.

    `edges` is the number of distinct pairs inside it there, and `density` is edges ÷ size.
    `parts` holds the sizes of its connected parts, largest first, and `part_of` each node's part.
    `details` are the job's further keys, such as a `profile` over the snapshots.
    """

    group: int
    nodes: tuple[str, ...]
    edges: int
    parts: tuple[int, ...]
    part_of: tuple[int, ...]
    degrees: tuple[int, ...]  # each node's neighbours inside the group
    snapshots: tuple[str, ...] | None = None
    intervals: tuple[tuple[Moment, Moment], ...] | None = None
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.nodes)

    @property
    def density(self) -> float:
        return self.edges / max(self.size, 1)

    def to_dict(self, with_nodes: bool = True) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "group": self.group,
            "size": self.size,
            "edges": self.edges,
            "density": self.density,
            "parts": list(self.parts),
        }
        if with_nodes:
            fields["nodes"] = list(self.nodes)
        if self.snapshots is not None:
            fields["snapshots"] = list(self.snapshots)
        if self.intervals is not None:
            fields["intervals"] = [list(interval) for interval in self.intervals]
        return fields | self.details


@dataclass(frozen=True)
class Result:
    """The answer of a job. No answer can score above `upper_bound`; `optimal` says it is met."""

    job: str
    method: str
    parameters: dict[str, Any]
    input: dict[str, Any]
    objective: float
    upper_bound: float
    optimal: bool
    unit: str
    groups: tuple[Group, ...]
    timings: dict[str, float]
    command: str  # the command line that gives this result again
    # The edges inside the groups (group, src, dst): Arrow where they fit the driver, else lazy.
    inner_edges: pa.Table | Callable[[], DataFrame] = field(repr=False, compare=False)
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)  # the job's further top-level keys

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`."""
        listed = sum(group.size for group in self.groups) <= MOST_LISTED_MEMBERS
        return {
            "format": FORMAT,
            "job": self.job,
            "method": self.method,
            "parameters": self.parameters,
            "input": self.input,
            "objective": self.objective,
            "upper_bound": self.upper_bound,
            "optimal": self.optimal,
            "unit": self.unit,
            "groups": [group.to_dict(listed) for group in self.groups],
            **self.details,
            "notes": list(self.notes),
            "command": self.command,
            "timings": self.timings,
        }

    @property
    def members(self) -> DataFrame:
        """One row a member: `group`, `node`, `degree` inside the group, and connected `part`."""
        from tempodense.results.tables import as_frame, members_table

        return as_frame(members_table(self))

    @property
    def edges(self) -> DataFrame:
        """The distinct pairs inside each group: `group`, `src`, `dst`."""
        from tempodense.results.tables import as_frame

        return self.inner_edges() if callable(self.inner_edges) else as_frame(self.inner_edges)

    def to_pandas(self, table: Literal["members", "groups", "edges"] = "members") -> pd.DataFrame:
        """One of the tables that `--output` writes. Edges that Spark holds are collected."""
        from tempodense.results.convert import to_pandas

        return to_pandas(self, table)

    def to_networkx(self, group: int | None = None) -> nx.Graph:
        """The network of one group, or of all together. Nodes and edges list their `groups`."""
        from tempodense.results.convert import to_networkx

        return to_networkx(self, group)

    def to_graphframe(self, group: int | None = None) -> GraphFrame:
        """Vertices (`id`, `groups`) and edges (`group`, `src`, `dst`) of one group, or of all."""
        from tempodense.results.convert import to_graphframe

        return to_graphframe(self, group)

    def _repr_html_(self) -> str:
        """In a notebook: the summary and the main chart."""
        from tempodense.report.html import notebook_view

        return notebook_view(self)
