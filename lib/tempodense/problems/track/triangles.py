"""Follow the group with the most triangles per node.

A search leaves a proven bound. Later triangles each have a new edge, and splitting them equally
among their corners raises no set's density by more than a third of the most at one node. So the
bound stays true through any changes, and the method rests while that is close enough to the group.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from tempodense.kernels.arrays import Longs
from tempodense.kernels.graph import Dense, Graph
from tempodense.kernels.triangles.densest import triangle_degrees, triangle_densest, triangle_layers
from tempodense.kernels.triangles.latest import new_triangles
from tempodense.problems.track.method import Method, Plan, Step
from tempodense.problems.track.resting import Rest
from tempodense.problems.track.stream import Stream
from tempodense.spark.run import Run


class Triangles(Method):
    """Within 1 + ε of the bound. Each search is exact."""

    name = "triangle-loads"

    def __init__(self, stream: Stream, memory: dict[str, np.ndarray], plan: Plan, run: Run) -> None:
        super().__init__(stream, memory, plan, run)
        self._gained: Longs = np.zeros(stream.nodes, np.int64)  # triangles since the last search
        self._proven = Fraction(0)
        if "proven" in memory:
            self._gained[: len(memory["gained"])] = memory["gained"]
            self._proven = Fraction(*memory["proven"].tolist())

    def step(self) -> Step:
        stream = self.stream
        new = len(stream.present(stream.arrivals))
        self._gained += new_triangles(stream.nodes, stream.live(), stream.src, stream.dst, new)
        value, bound = self._value(), self._proven + Fraction(int(self._gained.max(initial=0)), 3)
        if self._may_rest(value, bound) or (self.run.expired() and value):
            return Step(value, bound, rested=True)
        ids, graph = stream.graph()
        found = self._search(graph)
        if found.value >= value:
            stream.watch(ids[found.members])
        self._gained[:], self._proven = 0, min(bound, found.upper_bound)
        return Step(max(value, found.value), self._proven, rested=False)

    def memory(self) -> dict[str, np.ndarray]:
        proven = self._proven.numerator, self._proven.denominator
        if max(proven) >= 1 << 62:
            proven = -(-proven[0] // proven[1]), 1
        return {"gained": self._gained, "proven": np.array(proven, np.int64)}

    def _value(self) -> Fraction:
        """The group's triangles per node, after members in no triangle have gone."""
        members, (src, dst, edges) = self.stream.members, self.stream.inside
        at_member = triangle_degrees(Graph(len(members), src, dst, np.ones(len(src), np.int64)))
        if not at_member.all():
            self.stream.watch(members[at_member > 0], edges)
        return Fraction(int(at_member.sum()) // 3, max(len(self.stream.members), 1))

    def _may_rest(self, value: Fraction, bound: Fraction) -> bool:
        return bound <= (1 + Fraction(self.plan.epsilon)) * value

    def _search(self, graph: Graph) -> Dense:
        return triangle_densest(graph, self.run.expired)


class RestingTriangles(Triangles):
    """The 3(1 + ε) layers, made anew after each rest. A rest ends early at a checkpoint where the
    bound no longer proves 5(1 + ε). Until the model is found to fit, there is no rest."""

    name = "rest-and-run"

    def __init__(self, stream: Stream, memory: dict[str, np.ndarray], plan: Plan, run: Run) -> None:
        super().__init__(stream, memory, plan, run)
        self._rest = Rest(stream, memory, plan, run, triangles=True)
        self._waiting = int(memory["waiting"][0]) if "waiting" in memory else 0

    def step(self) -> Step:
        self._waiting += len(self.stream.arrivals) + len(self.stream.departures)
        step = super().step()
        self._waiting *= step.rested
        self._rest.review(step.value)
        return step

    def memory(self) -> dict[str, np.ndarray]:
        return super().memory() | self._rest.memory() | {"waiting": np.array([self._waiting])}

    def model(self) -> dict[str, Any]:
        return self._rest.model()

    def _may_rest(self, value: Fraction, bound: Fraction) -> bool:
        is_proven = bound <= 5 * (1 + Fraction(self.plan.epsilon)) * value
        return self._waiting < self._rest.period and is_proven

    def _search(self, graph: Graph) -> Dense:
        return triangle_layers(graph, self.plan.epsilon, self.run.expired)
