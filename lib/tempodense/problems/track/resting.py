"""How long rest-and-run may rest: learn the wedge-picking model on the way, and ask it for Δ.

The model learns only from changes that have passed. It does so again each time their number has
doubled, or grown fourfold after a fit. So all learning costs about as much as the last, and a
verdict can change with the stream. Δ is renewed whenever a tenth of the graph has changed.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from tempodense.kernels.edges import Edges
from tempodense.models.rest import rest_period
from tempodense.models.wedge_fit import FEWEST_ADDITIONS, WedgeFit, fit_wedges
from tempodense.problems.track.method import Plan
from tempodense.problems.track.stream import Stream
from tempodense.spark.run import Run

LESSON = 0.25  # the model learns from the newest edges: this share of the graph
STALE = 0.1
_LEARNT = ("fits", "additions", "removals", "r_squared", "p", "closure_share")  # what Δ needs


class Rest:
    """`period` is Δ in changes. It is 1, which is no rest, unless the model fits."""

    def __init__(
        self,
        stream: Stream,
        memory: dict[str, np.ndarray],
        plan: Plan,
        run: Run,
        triangles: bool = False,
    ) -> None:
        self._stream, self._plan, self._run, self._triangles = stream, plan, run, triangles
        self._fit = _fit_in(memory)
        counted: list[int] = memory["rest"].tolist() if "rest" in memory else [1, 0, 0, 0]
        self.period, self.changes, self._learnt_at, self._renewed_at = counted

    def review(self, density: Fraction) -> None:
        """Count the step that the stream has just made, and learn or renew what is due."""
        stream = self._stream
        self.changes += len(stream.arrivals) + len(stream.departures)
        if self._run.expired():
            return
        is_judged = self._fit.additions >= FEWEST_ADDITIONS
        growth = 4 if self._fit.fits else 2 if is_judged else 1 + STALE
        if self.changes >= growth * max(self._learnt_at, FEWEST_ADDITIONS):
            self._fit, self._learnt_at, self.period = self._learn(), self.changes, 1
        elif self.changes - self._renewed_at < STALE * stream.size:
            return
        if self._fit.fits:
            graph = stream.edges.take(stream.live()).edges()
            allowance = (1 + self._plan.epsilon) * float(density)
            self.period = rest_period(
                self._fit, stream.nodes_seen, graph, allowance, self._triangles
            )
            self._renewed_at = self.changes

    def memory(self) -> dict[str, np.ndarray]:
        counted = self.period, self.changes, self._learnt_at, self._renewed_at
        return {
            "rest": np.array(counted, np.int64),
            "fit": np.array([getattr(self._fit, name) for name in _LEARNT], np.float64),
            "verdict": np.frombuffer(self._fit.verdict.encode(), np.uint8),
        }

    def model(self) -> dict[str, Any]:
        fit = self._fit
        return {
            "fits": fit.fits,
            "verdict": fit.verdict,
            "r_squared": fit.r_squared,
            "rest_period": self.period,
        }

    def _learn(self) -> WedgeFit:
        """Fit the order in which the present edges came. Removals only make a rest safer."""
        stream = self._stream
        src, dst, start, _ = stream.edges.take(stream.live())
        additions = Edges(src, dst, 2 * start)
        threshold, seed = self._plan.fit_threshold, self._run.seed
        return fit_wedges(stream.nodes_seen, additions, threshold, LESSON, seed)


def _fit_in(memory: dict[str, np.ndarray]) -> WedgeFit:
    """The fit that a `Rest` left in its memory."""
    if "fit" not in memory:
        return WedgeFit(False, "The model cannot be judged: too few changes were observed.")
    fits, additions, removals, r_squared, p, closure_share = memory["fit"].tolist()
    return WedgeFit(
        bool(fits),
        memory["verdict"].tobytes().decode(),
        int(additions),
        int(removals),
        r_squared=r_squared,
        p=p,
        closure_share=closure_share,
    )
