"""The rest period of the wedge-picking model: how many changes may pass before a solution is stale.

Ahmadian and Haddadan count model steps, idle ones too. These periods count changes, which a stream
shows. They hold in expectation and under the model only, so no reported bound may rest on them.
"""

from __future__ import annotations

import numpy as np

from tempodense.kernels.arrays import Floats, Longs
from tempodense.kernels.edges import Edges
from tempodense.models.closure import Neighbours
from tempodense.models.wedge_fit import WedgeFit

DRIFT = 2  # the paper's margin for rates that rise during the rest
SAMPLED_WEDGES = 20_000


def rest_period(
    fit: WedgeFit, nodes: int, edges: Edges, allowance: float, triangles: bool = False
) -> int:
    """The changes, at least 1, within which no node is expected to gain more than `allowance`.

    `edges` is the graph now, each pair once. The gain is in degree, where the paper allows
    (1 + ε) × the density, or in `triangles` at the node, where it allows (1 + ε) × their density.
    """
    degrees = edges.degrees(nodes)
    ends = wedge_ends(edges, degrees)
    if not triangles:
        return degree_rest(fit, degrees, ends, allowance)
    src, dst, _ = edges.flattened().distinct()
    graph = Neighbours(nodes, src, dst, np.ones(len(src), np.bool_))
    everyone, rng = np.ones(nodes, np.bool_), np.random.default_rng(0)
    common, credit = graph.probe(*graph.sample_wedges(everyone, SAMPLED_WEDGES, rng)[1:])
    by_closure = credit / max(int(np.count_nonzero(common > 0)), 1)
    by_chance = (ends + degrees * (degrees - 1) / 2) / max(nodes * (nodes - 1) / 2, 1)
    return _period(fit, degrees, by_closure, by_chance, allowance)


def wedge_ends(edges: Edges, degrees: Longs) -> Longs:
    """The wedges that end at each node and start with one of `edges`. It adds up over blocks."""
    nodes = len(degrees)
    onward = np.bincount(edges.src, degrees[edges.dst] - 1, nodes)
    return (onward + np.bincount(edges.dst, degrees[edges.src] - 1, nodes)).astype(np.int64)


def degree_rest(fit: WedgeFit, degrees: Longs, ends: Longs, allowance: float) -> int:
    """`rest_period` for degrees, from the whole graph's degrees and `wedge_ends`."""
    open_share = fit.closure_share * fit.additions / fit.p if fit.p else 1.0
    by_closure = np.minimum(ends / max(open_share * ends.sum() / 2, 1), 1)
    return _period(fit, degrees, by_closure, 2 / max(len(degrees), 2), allowance)


def _period(
    fit: WedgeFit, degrees: Longs, by_closure: Floats, by_chance: Floats | float, allowance: float
) -> int:
    """From each node's expected gain by one addition of either rule.

    An addition makes at most twice the largest degree in wedges, and the rest ends before their
    number could double: the rates are those of today's graph.
    """
    adding = fit.additions / max(fit.additions + fit.removals, 1)
    gain = adding * (fit.closure_share * by_closure + (1 - fit.closure_share) * by_chance)
    steady = float(degrees @ (degrees - 1.0)) / 2 / max(2 * int(degrees.max(initial=0)), 1)
    fastest = DRIFT * float(gain.max(initial=0))
    return max(int(min(steady, allowance / fastest) if fastest else steady), 1)
