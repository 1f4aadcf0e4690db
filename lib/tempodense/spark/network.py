"""The input as a job sees it: numbered edges, with the names and labels to translate back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from tempodense.errors import UsageError

if TYPE_CHECKING:
    from tempodense.kernels.arrays import Nodes
    from tempodense.spark.store import EdgeStore
    from tempodense.spark.table import Clock


@dataclass(frozen=True)
class Network:
    """Node v is `names[v]`, and names are sorted. Layers are what the job's `Axis` asked for."""

    edges: EdgeStore
    names: pa.Array
    snapshots: Sequence[str] = ()  # the label of each layer, on the axis "snapshots"
    clock: Clock | None = None
    span: tuple[int, ...] = ()  # the first and last time, on the axes "time" and "changes"
    is_change_log: bool = False
    summary: dict[str, Any] = field(default_factory=dict)  # `input` in result.json

    @property
    def nodes(self) -> int:
        return self.edges.nodes

    def names_of(self, nodes: Nodes) -> list[str]:
        return self.names.take(nodes).cast(pa.string()).to_pylist()

    def numbers_of(self, names: Sequence[str], flag: str) -> Nodes:
        """The numbers of nodes that the user named with `flag`. An unknown one is an error."""
        wanted = pa.array(names, pa.large_string())
        found = pc.index_in(wanted, value_set=self.names.cast(pa.large_string()))
        if found.null_count:
            missing = wanted.filter(found.is_null()).to_pylist()
            more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
            raise UsageError(
                f"{flag} names {', '.join(map(repr, missing[:5]))}{more}, which no edge of the "
                "input has. Names must match exactly: 007 is not 7."
            )
        return found.to_numpy().copy()
