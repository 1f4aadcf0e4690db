"""An answer in terms of times, which no longer needs the ticks of the search that found it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.problems.episodes.cover import Choice
from tempodense.problems.episodes.evidence import Evidence
from tempodense.problems.episodes.intervals import Range, padded
from tempodense.problems.episodes.search import Segmentation


class Plan(NamedTuple):
    """The episodes for the largest k, and the objective and bound for each k.

    Episode i + 1 starts at time `borders[i]`. The first and last reach to the timeline's ends.
    """

    borders: Longs
    groups: Sequence[Choice]
    curve: Mapping[int, Range]
    notes: Sequence[str] = ()

    @property
    def score(self) -> Range:
        return self.curve[max(self.curve)]

    @property
    def proven(self) -> bool:
        return all(value >= bound for value, bound in self.curve.values())

    def renamed(self, ids: Nodes) -> Plan:
        """The same plan with node v as `ids[v]`."""
        return self._replace(groups=[each._replace(nodes=ids[each.nodes]) for each in self.groups])

    def merged(self, other: Plan | None) -> Plan:
        """The better episodes of two plans for the same problem, with the tighter bounds."""
        if other is None:
            return self
        curve = {k: each.tightened(other.curve[k]) for k, each in self.curve.items()}
        return (other if other.score.value > self.score.value else self)._replace(curve=curve)


def groups_between(evidence: Evidence, cuts: Sequence[int]) -> list[Choice]:
    found = evidence.meter.measure(evidence.reached(cuts))
    return [Choice(each.members, each.density) for each in found]


def plan_of(evidence: Evidence, times: Longs, found: Mapping[int, Segmentation]) -> Plan:
    """Take the densest group of each segment of the largest k. `times` has each tick's start."""
    k = max(found)
    cuts = padded(found[k].cuts, k)
    groups = groups_between(evidence, cuts)
    curve = {count: Range(each.value, each.upper_bound) for count, each in sorted(found.items())}
    curve[k] = Range(sum((group.density for group in groups), Fraction(0)), found[k].upper_bound)
    return Plan(times[cuts[1:-1]], groups, curve)
