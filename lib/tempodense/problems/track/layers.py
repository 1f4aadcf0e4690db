"""The published methods for edges: Epasto's layers after every update, or after each rest."""

from __future__ import annotations

from typing import Any

import numpy as np

from tempodense.kernels.arrays import Longs, Mask
from tempodense.kernels.edges import members_of
from tempodense.kernels.layers import INSIDE, best_of, new_layers, update
from tempodense.kernels.tracking.batches import update_in_batches
from tempodense.problems.track.method import Method, Plan, Step
from tempodense.problems.track.resting import Rest
from tempodense.problems.track.stream import Stream
from tempodense.spark.run import Run

CHANGES_PER_LOOK = 50_000  # between two looks at --time-limit


class Epasto(Method):
    """Within 2(1 + ε)² of the bound after every single change."""

    name = "epasto"

    def __init__(self, stream: Stream, memory: dict[str, np.ndarray], plan: Plan, run: Run) -> None:
        super().__init__(stream, memory, plan, run)
        keys, self._pair = np.unique(stream.edges.edges().pair_keys(), return_inverse=True)
        src, dst = (keys >> 32).astype(np.int32), keys.astype(np.int32)
        self._layers = layers = new_layers(stream.nodes, src, dst, plan.epsilon)
        if "level" in memory:
            layers.level[: len(memory["level"])] = memory["level"]
            layers.members[memory["members"]] = True
            layers.totals[:] = memory["totals"]
            layers.totals[INSIDE] = 0  # the insertions below count it again
        live = stream.live()
        update(layers, self._pair[live], np.zeros(len(live), np.bool_), False)

    def step(self) -> Step:
        edges, removes = self.stream.changes()
        self._apply(self._pair[edges], removes)
        best = best_of(self._layers)
        members = members_of(best.members & bool(best.value))
        if not np.array_equal(members, self.stream.members):
            self.stream.watch(members)
        return Step(best.value, best.upper_bound, rested=False)

    def memory(self) -> dict[str, np.ndarray]:
        layers = self._layers
        return {
            "level": layers.level,
            "members": members_of(layers.members),
            "totals": layers.totals,
        }

    def _apply(self, pairs: Longs, removes: Mask) -> None:
        """Once time is up, the rest is applied as a batch, which keeps the bound true."""
        for first in range(0, len(pairs), CHANGES_PER_LOOK):
            batch = slice(first, first + CHANGES_PER_LOOK)
            update(self._layers, pairs[batch], removes[batch], not self.run.expired())


class RestAndRun(Epasto):
    """Settles the layers only after each rest. A checkpoint ends a rest, so the ratio holds there
    whether or not the model does. Until the model is found to fit, it is `Epasto`."""

    name = "rest-and-run"

    def __init__(self, stream: Stream, memory: dict[str, np.ndarray], plan: Plan, run: Run) -> None:
        super().__init__(stream, memory, plan, run)
        self._rest = Rest(stream, memory, plan, run)

    def step(self) -> Step:
        rested = self._rest.period > 1
        step = super().step()
        self._rest.review(step.value)
        return step._replace(rested=rested)

    def memory(self) -> dict[str, np.ndarray]:
        return super().memory() | self._rest.memory()

    def model(self) -> dict[str, Any]:
        return self._rest.model()

    def _apply(self, pairs: Longs, removes: Mask) -> None:
        if self._rest.period <= 1:
            return super()._apply(pairs, removes)
        return update_in_batches(self._layers, pairs, removes, self._rest.period, self.stream.size)
