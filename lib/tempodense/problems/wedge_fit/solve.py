"""Fit the model on all changes, or on those at a sample of the nodes, and report it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from tempodense import progress
from tempodense.kernels.arrays import Longs, Mask
from tempodense.kernels.edges import Edges, run_starts
from tempodense.models.closure import effective_changes
from tempodense.models.rest import degree_rest, wedge_ends
from tempodense.models.wedge_fit import WedgeFit, fit_wedges
from tempodense.problems.answer import Answer
from tempodense.problems.wedge_fit.command import WedgeFitOptions
from tempodense.results.wording import number
from tempodense.spark.network import Network
from tempodense.spark.rounds import peel_in_rounds
from tempodense.spark.run import Run
from tempodense.spark.store import EdgeStore

MOST_CHANGES = 5_000_000  # replayed in one process
ROUND_SLACK = 0.25
CHANCE_SLACK = 1.2  # sampling error by which an estimate of a chance may exceed 1


def solve(network: Network, options: WedgeFitOptions, run: Run) -> Answer:
    progress.step("Finding the changes that alter the graph")
    by_pair = network.edges.by_pair()
    changes = by_pair.rewrite(effective_changes, distinct=True)
    by_pair.release()

    progress.step("Measuring triadic closure")
    watched = _watched(changes.degrees, run.seed)
    fit = _fit(changes, watched, options)
    details = _details(fit, network, float(watched.mean()) ** 2 if network.nodes else 1.0)
    if fit.fits:
        details |= _rest(fit, changes.rewrite(_last_graph, distinct=True), options.epsilon, run)
    notes = list(_in_words(details)) if fit.points else []
    if not watched.all():
        notes.append(
            f"The stream is large, so the pairs among {int(watched.sum()):,} of its "
            f"{network.nodes:,} nodes were measured, each with all its common neighbours."
        )
    details = {"headline": fit.verdict, "fit": details}
    return Answer("regression", fit.r_squared, 1.0, "R²", [], notes=notes, details=details)


def _watched(changes_at: Longs, seed: int) -> Mask:
    """All nodes, or a random sample that has at most `MOST_CHANGES` between them."""
    if changes_at.sum() <= 2 * MOST_CHANGES:
        return np.ones(len(changes_at), np.bool_)
    order = np.random.default_rng(seed).permutation(len(changes_at))
    order = order[changes_at[order] <= MOST_CHANGES // 4]
    watched = np.zeros(len(changes_at), np.bool_)
    watched[order[np.cumsum(changes_at[order]) <= MOST_CHANGES]] = True
    return watched


def _fit(changes: EdgeStore, watched: Mask, options: WedgeFitOptions) -> WedgeFit:
    """The edges at watched nodes hold every common neighbour of a pair of them."""
    if not watched.all():
        changes = changes.rewrite(lambda e: e.take(watched[e.src] | watched[e.dst]), distinct=True)
    settings = options.threshold, options.recent, options.seed, watched
    return changes.whole(lambda edges: fit_wedges(len(watched), edges, *settings))


def _last_graph(changes: Edges) -> Edges:
    """The pairs whose last change is an addition."""
    changes = changes.distinct()
    last = np.roll(run_starts(changes.pair_keys()), -1)
    return changes.take(last & (changes.layer % 2 == 0)).flattened()


def _rest(fit: WedgeFit, graph: EdgeStore, epsilon: float, run: Run) -> dict[str, Any]:
    """The rest period at the end of the stream, with the density of the layers as in the paper."""
    if graph.fits_one_process and not graph.fits:  # one task is quicker than rounds
        return graph.as_local(lambda local: _rest(fit, local, epsilon, run))
    density = float(peel_in_rounds(graph, ROUND_SLACK, run).value)
    degrees = graph.degrees
    ends = graph.total(lambda edges: wedge_ends(edges, degrees))
    period = degree_rest(fit, degrees, ends, (1 + epsilon) * density)
    return {"rest_period": period, "density": density}


def _details(fit: WedgeFit, network: Network, watched_pairs: float) -> dict[str, Any]:
    assert network.clock is not None
    return {
        "fits": fit.fits,
        "observed": [network.clock.show(time) for time in fit.span],
        "additions": fit.additions,
        "removals": fit.removals,
        "slope": fit.slope,
        "intercept": fit.intercept,
        "r_squared": fit.r_squared,
        "closure_share": fit.closure_share,
        "r_over_p": fit.r / fit.p if fit.p else None,
        "q_over_p": fit.q / fit.p if fit.p else None,
        "per_step": None if network.clock.real else _per_step(fit, watched_pairs),
        "rest_period": None,
        "density": None,
        "points": [point._asdict() for point in fit.points],
    }


def _in_words(fit: dict[str, Any]) -> Iterator[str]:
    yield (
        f"Learned from {fit['additions']:,} new edges. The line has slope {number(fit['slope'])} "
        f"and intercept {number(fit['intercept'])}."
    )
    if not fit["fits"]:
        return
    yield (
        f"Closing wedges made {fit['closure_share']:.0%} of them: r ÷ p is "
        f"{number(fit['r_over_p'])}, and q ÷ p is {number(fit['q_over_p'])}. "
        f"The rest period is {fit['rest_period']:,} changes."
    )
    if fit["per_step"]:
        chances = ", ".join(f"{name} = {value:.2g}" for name, value in fit["per_step"].items())
        yield f"If each unit of time is one step of the model, {chances}."


def _per_step(fit: WedgeFit, watched_pairs: float) -> dict[str, float] | None:
    """p, q and r themselves, were each unit of time one step of the model; None if it cannot be."""
    if not fit.points:
        return None
    scale = 2 / (fit.span[1] - fit.span[0]) / watched_pairs
    chances = {"p": fit.p * scale, "q": fit.q * scale, "r": fit.r * scale}
    if max(chances["p"], chances["r"]) > CHANCE_SLACK:
        return None
    return {name: min(chance, 1.0) for name, chance in chances.items()}
