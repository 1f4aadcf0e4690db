"""Forest-fire snapshots with a group that is dense in all of them, and perhaps a passing one.

These are the synthetic histories of Semertzidis, Pitoura, Terzi and Tsaparas, "Finding lasting
dense subgraphs".
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from tempodense.errors import UsageError
from tempodense.models.model import Model, ModelOptions, Planted
from tempodense.options.base import Opt


@dataclass(frozen=True, kw_only=True)
class FireOptions(ModelOptions):
    """The background that the forest-fire and on-off models share."""

    nodes: Annotated[int, Opt("Nodes in each snapshot.", "N", least=2, most=10**8)] = 4000
    snapshots: Annotated[int, Opt("Number of snapshots.", "N", least=1)] = 10
    group_size: Annotated[int, Opt("Nodes in a planted group.", "N", least=2, most=10_000)] = 100
    burning: Annotated[
        float | None,
        Opt("Chance that a fire spreads. Default: 0.35; 0.3 above 10,000 nodes.", "P", 0, 0.5),
    ] = None

    @property
    def spread(self) -> float:
        """Above 1/3 a fire grows with the graph, so the paper's 0.35 suits only small ones."""
        if self.burning is not None:
            return self.burning
        return 0.35 if self.nodes <= 10_000 else 0.3

    def require_room(self, groups: int, flag: str, active: int) -> None:
        if groups * self.group_size > self.nodes:
            raise UsageError(
                f"The planted groups need {groups * self.group_size:,} nodes, and --nodes is "
                f"{self.nodes:,}. Raise it, or lower --group-size."
            )
        if active > self.snapshots:
            raise UsageError(f"{flag} is {active}; it must be at most --snapshots.")


@dataclass(frozen=True, kw_only=True)
class ForestFireOptions(FireOptions):
    probability: Annotated[
        float, Opt("Chance of each pair of the group in each snapshot.", "P", above=0, most=1)
    ] = 0.5
    second_snapshots: Annotated[
        int, Opt("Plant a second group in this many snapshots.", "K", least=0)
    ] = 0
    second_probability: Annotated[
        float, Opt("Chance of each pair of the second group.", "P", above=0, most=1)
    ] = 0.9

    def check(self) -> None:
        super().check()
        groups = 2 if self.second_snapshots else 1
        self.require_room(groups, "--second-snapshots", self.second_snapshots)


def build(options: ForestFireOptions) -> Planted:
    from tempodense.models.fire_history import fire_history

    groups = [(options.probability, options.snapshots)]
    if options.second_snapshots:
        groups.append((options.second_probability, options.second_snapshots))
    return fire_history(options, groups)


MODEL = Model(
    "forest-fire", "Snapshots with a group that is dense in all of them.", ForestFireOptions, build
)
