"""List the groups of one window by their lift, with each node's usual level as its cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.algorithms.bounded import Bounded
from tempodense.algorithms.disjoint.local import GraphRemainder
from tempodense.algorithms.disjoint.search import Listing, Ranked, Remainder, list_groups
from tempodense.algorithms.run import Run
from tempodense.graph.edges import Edges
from tempodense.kernels.arrays import Floats, Longs, Nodes
from tempodense.problems.events.slots import floats_in
from tempodense.problems.events.usual import Baseline, costs_of

# In a large window, the groups that are barely above their usual are most of its nodes, and take
# longer to find than all the others.
MANY_PAIRS, CLEAR_LIFT = 100_000, Fraction(5, 4)
USUAL_LIFT = 1 + Fraction(1, 10**9)  # rounding may lift a group that never changes just above 1
# For the same reason, a search takes the groups from these lifts first, and often needs no others.
# That finds the same groups, and saved an eighth of a run on sparse windows of 50,000 pairs.
STAGES, STAGES_PAY_ABOVE = (CLEAR_LIFT, Fraction(9, 8)), 5_000


Place = tuple[int, int]  # of a group: the number of its window, and its rank there


class Query(NamedTuple):
    """Asks a window for up to `top` groups without the nodes `avoided`, from a lift on."""

    top: int
    min_lift: Fraction | None  # None for the default
    avoided: Sequence[Nodes] = ()
    alert_above: Fraction | None = None  # all groups of a higher lift are wanted as well


class Candidate(NamedTuple):
    """A group of one window. Its bound is for the groups that avoid the window's stronger ones."""

    window: int  # its number in time, which skips the windows that have no snapshot
    rank: int
    origin: Place  # of the first group of its event; its own until it is linked
    nodes: Nodes
    density: float
    usual: float
    value: Fraction  # the lift
    upper_bound: Fraction

    @property
    def place(self) -> Place:
        return self.window, self.rank


class Strong(NamedTuple):
    """A group whose lift is above the threshold of alerts."""

    group: Candidate
    over_habit: float  # its lift if the members' habits stood for their usual levels


class Searched(NamedTuple):
    """A window's reply to a `Query`."""

    groups: list[Candidate]  # the strongest first
    min_lift: Fraction
    rest: Fraction  # bounds the lift of the groups that avoid these; 0 if none reaches `min_lift`
    exponent: int  # a usual level of 1 costs 2 to this power
    strong: Sequence[Strong] = ()  # with `alert_above`, whether they are among `groups` or not

    @property
    def upper_bound(self) -> Fraction:
        """Bounds the lift of all the window's groups. It is 0 if none reaches `min_lift`."""
        return self.groups[0].upper_bound if self.groups else self.rest


class WindowSearch(NamedTuple):
    """Puts queries to the search for disjoint groups, which counts in integer weights and costs."""

    window: int
    pairs: int
    ids: Nodes  # of the window's nodes, ascending
    cost: Longs  # of each of them
    exponent: int  # a usual level of 1 costs 2 to this power
    senders: int  # the copies below it are sources; 0 without direction
    unit: Fraction  # the lift that a density of 1 stands for
    habit: Floats | None  # of each node, if alerts are wanted

    @classmethod
    def of(
        cls, window: int, pairs: int, slots: Edges, baseline: Baseline, run: Run
    ) -> WindowSearch:
        order = np.argsort(slots.src, kind="stable")
        usual = floats_in(slots, "usual")[order]
        exponent = baseline.cost_exponent(usual)
        cost, unit = costs_of(usual, exponent), run.weight_unit * Fraction(2) ** exponent
        habit = floats_in(slots, "habit")[order] if "habit" in slots.columns else None
        number, ids = int(baseline.numbers[window]), slots.src[order]
        return cls(number, pairs, ids, cost, exponent, baseline.senders, unit, habit)

    def reply(self, left: Remainder, query: Query) -> Searched:
        """Answer `query` from `left`, which has all the window's edges."""
        min_lift = query.min_lift
        if min_lift is None:
            min_lift = CLEAR_LIFT if self.pairs > MANY_PAIRS else USUAL_LIFT
        if query.avoided:
            left.remove([Bounded(nodes, Fraction(0), Fraction(0)) for nodes in query.avoided])
        groups, rest = self._listed(left, min_lift, query.top)
        searched = Searched(groups, min_lift, rest, self.exponent)
        if (threshold := query.alert_above) is None:
            return searched
        if threshold < min_lift or rest > threshold:
            groups, _ = self._listed(left, threshold, len(self.ids))
        return searched._replace(strong=[self._strong(x) for x in groups if x.value > threshold])

    def _listed(
        self, left: Remainder, min_lift: Fraction, count: int
    ) -> tuple[list[Candidate], Fraction]:
        """Return up to `count` groups from `min_lift` on, and a bound on those that they leave."""
        floor, found = min_lift / self.unit, list[Ranked]()
        is_staged = isinstance(left, GraphRemainder) and self.pairs > STAGES_PAY_ABOVE and count > 1
        stages = [x / self.unit for x in STAGES if x > min_lift and is_staged and not self.senders]
        with left.core(Fraction(0)) if stages else nullcontext(left) as remaining:
            for stage in (*stages, floor):
                with remaining.core(stage) as core:
                    groups, rest = list_groups(core, stage, count - len(found))
                found += groups
                if len(found) == count or rest >= stage:  # the list is full, or time has run out
                    break
                if groups and stage != floor:
                    remaining.remove(groups)
        groups, rest = Listing(found, max(rest, stage) if stage > floor else rest).ranked()
        rest = rest * self.unit if rest >= floor else Fraction(0)
        return [self._candidate(*each) for each in enumerate(groups)], rest

    def _candidate(self, rank: int, group: Ranked) -> Candidate:
        nodes, lift, window = group.answer, group.scaled(self.unit), self.window
        usual = math.ldexp(self._total(nodes, self.cost), -self.exponent)
        density = float(lift.value) * usual / self._total(nodes, None)
        scores = density, usual, lift.value, lift.upper_bound
        return Candidate(window, rank, (window, rank), nodes, *scores)

    def _strong(self, group: Candidate) -> Strong:
        weight = float(group.value) * group.usual
        return Strong(group, weight / self._total(group.nodes, self.habit))

    def _total(self, nodes: Nodes, values: Longs | Floats | None) -> float:
        """Return the sum of the `values` of `nodes`, or else their number.

        With direction, it is the root of the product of the two sides' sums.
        """
        own = np.ones(len(nodes)) if values is None else values[self.ids.searchsorted(nodes)]
        if sources := int(nodes.searchsorted(self.senders)):
            return math.sqrt(own[:sources].sum().item() * own[sources:].sum().item())
        return float(own.sum())
