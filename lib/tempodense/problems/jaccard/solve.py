"""Turn the options of `jaccard` into a rule, and its groups into an answer."""

from __future__ import annotations

from typing import Any

import numpy as np

from tempodense.errors import UsageError
from tempodense.kernels.arrays import Nodes
from tempodense.kernels.edges import members_of
from tempodense.problems.answer import Answer, Found
from tempodense.problems.jaccard.command import JaccardOptions
from tempodense.problems.jaccard.groups import Outcome, find_groups
from tempodense.problems.jaccard.rule import Rule
from tempodense.results.result import MOST_LISTED_MEMBERS
from tempodense.spark.network import Network
from tempodense.spark.run import Run

MOST_PAIRS = 20_000_000
DENSITIES = "edges per node, summed over the snapshots"


def solve(network: Network, options: JaccardOptions, run: Run) -> Answer:
    unit = DENSITIES if options.alpha is not None else f"{DENSITIES}, plus λ · Σ Jaccard"
    if not network.edges.size:
        hint = "No snapshot has an edge. Try a longer --window, or a lower --min-edges."
        return Answer.empty(options.method, unit, hint)
    scaled = options.lambda_scaled is not None
    outcome = find_groups(network.edges, _rule(network, options), scaled, options.method, run)
    best, score = outcome.best, outcome.rule.score(outcome.best)
    default = "exact" if score == outcome.upper_bound else "search" if outcome.searched else "blend"
    details = _details(network, outcome)
    return Answer(
        default if options.method == "auto" else options.method,
        score,
        outcome.upper_bound,
        unit,
        [_group(network, best.sets, snapshot) for snapshot in range(len(best.sets))],
        notes=_notes(network, outcome, details),
        details=details,
    )


def _rule(network: Network, options: JaccardOptions) -> Rule:
    snapshots = len(network.snapshots)
    span = min(options.span or snapshots, snapshots - 1)
    weight = options.lambda_ or options.lambda_scaled or 0.0
    rule = Rule(snapshots, span, options.alpha or 0.0, weight)
    if rule.pairs > MOST_PAIRS:
        raise UsageError(
            f"{snapshots:,} snapshots make {rule.pairs:,} pairs to compare, and the limit is "
            f"{MOST_PAIRS:,}. Give a longer --window, or a --span of at most "
            f"{max(MOST_PAIRS // snapshots, 1):,}."
        )
    return rule


def _group(network: Network, sets: list[Nodes], snapshot: int) -> Found:
    """A snapshot's group, with who joined and left since the one before."""
    now, before = sets[snapshot], sets[max(snapshot - 1, 0)]
    most = MOST_LISTED_MEMBERS // (2 * len(sets))
    details: dict[str, Any] = {}
    for key, nodes in (("joined", np.setdiff1d(now, before)), ("left", np.setdiff1d(before, now))):
        details |= {key: network.names_of(nodes[:most]), f"{key}_count": len(nodes)}
    return Found(now, [snapshot], details=details)


def _details(network: Network, outcome: Outcome) -> dict[str, Any]:
    best, rule = outcome.best, outcome.rule
    core = members_of(np.bincount(np.concatenate(best.sets)) == rule.snapshots)
    return {
        "core": network.names_of(core[:MOST_LISTED_MEMBERS]),
        "core_size": len(core),
        "density_sum": float(best.density),
        "least_jaccard": best.least,
        "mean_jaccard": float(best.overlap / rule.pairs) if rule.pairs else 1.0,
        "lambda": rule.weight,
        "common_density": float(outcome.common.density),
        "separate_density": float(outcome.separate.density),
    }


def _notes(network: Network, outcome: Outcome, details: dict[str, Any]) -> list[str]:
    notes = [
        f"Nodes in every group: {details['core_size']:,}. Jaccard index: at least "
        f"{details['least_jaccard']:.3g}, and {details['mean_jaccard']:.3g} on average."
    ]
    if not outcome.searched:
        notes.append(
            "The groups are too large to search in one process, so these are the best blend of the "
            "common group and each snapshot's own. A higher --driver-edges may allow the search."
        )
    elif outcome.searched < network.nodes:
        notes.append(
            f"The search kept to {outcome.searched:,} nodes in and around the densest groups. "
            "The bound holds for all nodes."
        )
    return notes
