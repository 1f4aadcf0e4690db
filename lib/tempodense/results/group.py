"""One group of a result."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

from tempodense.results.sides import SIDES, split

Moment = str | int | float  # ISO 8601 for a real time, else a step number


@dataclass(frozen=True)
class Group:
    """A node set, with the snapshots or intervals over which it is measured.

    `edges` is the number of distinct pairs inside it there, and `density` is edges ÷ size.
    With weights, `weight` is the total of those pairs, and `density` is weight ÷ size.
    With two sides, `nodes` start with `src:` or `dst:`, and `src_nodes` and `dst_nodes` do not.
    With direction, `nodes` is the union of the sources `src_nodes` and the targets `dst_nodes`, the
    edges are those from a source to a target, and `density` divides by √(sources × targets).
    `parts` holds the sizes of its connected parts, largest first, and `part_of` each node's part.
    `details` holds the job's own keys, such as a `profile` over the snapshots.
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
    weight: float | None = None
    weighted_degrees: tuple[float, ...] | None = None  # the weight of each node's edges inside
    is_bipartite: bool = False
    # Only with direction, where each of `degrees` and `weighted_degrees` is the sum of out and in.
    roles: tuple[str, ...] | None = (
        None  # each node is a source ("src"), a target ("dst") or "both"
    )
    out_degrees: tuple[int, ...] | None = None
    in_degrees: tuple[int, ...] | None = None
    weighted_out_degrees: tuple[float, ...] | None = None
    weighted_in_degrees: tuple[float, ...] | None = None

    @property
    def is_directed(self) -> bool:
        return self.roles is not None

    @property
    def size(self) -> int:
        return len(self.nodes)

    @property
    def density(self) -> float:
        size = math.sqrt(math.prod(self.side_sizes.values())) if self.is_directed else self.size
        return (self.edges if self.weight is None else self.weight) / max(size, 1)

    @property
    def src_nodes(self) -> tuple[str, ...] | None:
        """The sources, or the plain names on the side `src`; None with no direction or sides."""
        return self.by_side.get("src")

    @property
    def dst_nodes(self) -> tuple[str, ...] | None:
        """The targets, or the plain names on the side `dst`; None with no direction or sides."""
        return self.by_side.get("dst")

    @property
    def by_side(self) -> dict[str, tuple[str, ...]]:
        """The sources and the targets, or else the plain names on each side if there are sides."""
        if self.roles is not None:
            has_role = {x: map({x, "both"}.__contains__, self.roles) for x in SIDES}
            return {x: tuple(itertools.compress(self.nodes, has_role[x])) for x in SIDES}
        sides = SIDES if self.is_bipartite else ()
        return {x: tuple(name for side, name in map(split, self.nodes) if side == x) for x in sides}

    @property
    def side_sizes(self) -> dict[str, int]:
        """The number of names under each key of `by_side`."""
        if self.roles is not None:
            return {side: self.roles.count(side) + self.roles.count("both") for side in SIDES}
        return {side: len(names) for side, names in self.by_side.items()}

    @property
    def shared(self) -> list[dict[str, Any]]:
        """With `via`, the things behind most of its pairs: `thing`, `sharers` and `pairs`."""
        return self.details.get("shared", [])

    def to_dict(self, with_nodes: bool = True) -> dict[str, Any]:
        """Return the group's entry in `result.json`."""
        fields: dict[str, Any] = {
            "group": self.group,
            "size": self.size,
            "edges": self.edges,
            **({} if self.weight is None else {"weight": self.weight}),
            "density": self.density,
            "parts": list(self.parts),
        }
        has_sides = self.is_bipartite or self.is_directed
        if has_sides:
            fields |= {f"{side}_size": size for side, size in self.side_sizes.items()}
        if with_nodes:
            fields["nodes"] = list(self.nodes)
        if with_nodes and has_sides:
            fields |= {f"{side}_nodes": list(names) for side, names in self.by_side.items()}
        if with_nodes and self.weighted_degrees is not None:
            fields["weighted_degrees"] = list(self.weighted_degrees)
        if self.snapshots is not None:
            fields["snapshots"] = list(self.snapshots)
        if self.intervals is not None:
            fields["intervals"] = [list(interval) for interval in self.intervals]
        return fields | self.details
