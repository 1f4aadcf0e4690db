"""Choose the method that the options of `bff` ask for."""

from __future__ import annotations

from tempodense.kernels.edges import members_of
from tempodense.problems.answer import Answer, Found
from tempodense.problems.bff.command import BffOptions
from tempodense.problems.bff.exact import best_aa, best_mm
from tempodense.spark.network import Network
from tempodense.spark.run import Run

UNITS = {
    "mm": "least degree in any snapshot",
    "ma": "average degree in the worst snapshot",
    "am": "least degree, averaged over the snapshots",
    "aa": "average degree, averaged over the snapshots",
}


def solve(network: Network, options: BffOptions, run: Run) -> Answer:
    snapshots = len(network.snapshots)
    search = {"aa": best_aa, "mm": best_mm}[options.objective]
    (members, value, bound), edges = search(network.edges, snapshots, options.epsilon, run)
    return Answer(
        "exact" if value == bound else "rounds",
        value,
        bound,
        UNITS[options.objective],
        [Found(members_of(members), range(snapshots))] if value else [],
        hint="No group is connected in every snapshot. Try a longer --window, --min-edges to "
        "skip thin snapshots, --objective aa, or `o2bff`.",
        edges=edges,
    )
