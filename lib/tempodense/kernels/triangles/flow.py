"""The step of the exact triangle-densest subgraph: one flow over a list of triangles.

The network has a node for each triangle, as in Tsourakakis, "The k-clique densest subgraph
problem". Each triangle starts out split among its corners, and flow moves shares through it.
"""

import numpy as np

from tempodense.kernels.arrays import Longs, Mask, Nodes
from tempodense.kernels.compile import kernel
from tempodense.kernels.flow import flow_network, route_excess

BALANCING_SWEEPS = 8


def most_overloaded(nodes: int, corners: Nodes, scale: int, room: int) -> Mask:
    """The largest set S that maximises scale · triangles(S) − room · |S|."""
    share, excess = _even_shares(nodes, corners, scale, room)
    triangles = len(corners) // 3
    owner = np.repeat(np.arange(nodes, nodes + triangles, dtype=np.int32), 3)
    # A corner can take back more than the whole triangle, so no minimum cut crosses that way.
    network = flow_network(nodes + triangles, corners, owner, share, scale + 1 - share)
    return route_excess(*network, np.concatenate([excess, np.zeros(triangles, np.int64)]))[:nodes]


@kernel
def _even_shares(nodes: int, corners: Nodes, scale: int, room: int) -> tuple[Longs, Longs]:
    """Split `scale` units of each triangle among its corners. Return the shares and the excess."""
    excess = np.full(nodes, -room, np.int64)
    share = np.empty(len(corners), np.int64)
    for corner in range(len(corners)):
        share[corner] = (scale + corner % 3) // 3
        excess[corners[corner]] += share[corner]
    for _ in range(BALANCING_SWEEPS):
        for corner in range(len(corners)):
            other = corner - 2 if corner % 3 == 2 else corner + 1
            moved = (excess[corners[corner]] - excess[corners[other]]) // 2
            moved = max(-share[other], min(moved, share[corner]))
            share[corner] -= moved
            share[other] += moved
            excess[corners[corner]] -= moved
            excess[corners[other]] += moved
    return share, excess
