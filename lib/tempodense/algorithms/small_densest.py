"""The exact densest subgraph of a small graph by SciPy's flow, which needs no compiling.

Compiling `kernels/densest.py` takes about five seconds, and SciPy solves a small graph in
milliseconds. The largest densest set is unique, so both give the same answer.
"""

import numpy as np

from tempodense.graph.graph import Graph
from tempodense.kernels.arrays import Longs, Mask, Nodes

MAX_EDGES = 20_000
CALL_EDGES = 2000  # a call costs as much as so many edges
TOTAL_EDGES = 200_000  # about half a second; a process that needs more compiles the kernel
_CAPACITY_BITS = 30  # SciPy's capacities are int32, and it adds those of opposite arcs

_spent = 0


def may_solve(graph: Graph) -> bool:
    """Return whether `graph` is small, and this process has had few such graphs. Count it if so."""
    global _spent
    edges = len(graph.src)
    is_small = 0 < edges <= MAX_EDGES and graph.nodes <= 2 * MAX_EDGES
    if not is_small or _spent >= TOTAL_EDGES:
        return False
    _spent += edges + CALL_EDGES
    return bool(0 < 4 * graph.nodes * graph.weight.sum(dtype=float) < 2**62)  # no overflow


def densest_by_scipy(graph: Graph) -> tuple[Mask, int]:
    """Return the largest densest set and the weight inside it, by Dinkelbach's iteration."""
    members, ends = np.ones(graph.nodes, np.bool_), np.stack([graph.src, graph.dst])
    while True:
        is_inner = members[ends].all(axis=0)
        inside, size = int(graph.weight[is_inner].sum()), int(members.sum())
        degree = np.zeros(graph.nodes, np.int64)
        np.add.at(degree, ends[:, is_inner].ravel(), np.tile(graph.weight[is_inner], 2))
        kept = members & (size * degree >= inside)  # no optimum has a node below the density
        if kept.sum() == size:
            excess = np.where(members, size * degree - 2 * inside, -1)
            kept = _source_side(ends[:, is_inner], size * graph.weight[is_inner], excess)
            if kept.sum() == size:
                return members, inside
        members = kept


def _source_side(ends: Nodes, capacity: Longs, excess: Longs) -> Mask:
    """Return the largest source side of a minimum cut between supply and demand.

    Large capacities are routed by their leading bits first. Each phase leaves less than one of its
    units on each arc of a cut, which bounds the flow that is left.
    """
    from scipy.sparse import csgraph, csr_matrix

    nodes = np.arange(len(excess))
    source, sink = len(excess), len(excess) + 1
    tails = np.concatenate([*ends, np.where(excess > 0, source, nodes)]).astype(np.int32)
    heads = np.concatenate([*ends[::-1], np.where(excess > 0, nodes, sink)]).astype(np.int32)
    amounts = np.concatenate([capacity, capacity, np.abs(excess)])
    residual = csr_matrix((amounts, (tails, heads)), (sink + 1, sink + 1))
    left = int(excess[excess > 0].sum())
    while left:
        shift, coarse = max(left.bit_length() - _CAPACITY_BITS, 0), residual.copy()
        coarse.data = (np.minimum(coarse.data, left) >> shift).astype(np.int32)
        flow = csgraph.maximum_flow(coarse, source, sink).flow
        residual = csr_matrix(residual - flow.astype(np.int64) * (1 << shift))
        left = min(left, coarse.nnz << shift) if shift else 0
    residual.eliminate_zeros()
    has_way_out = np.zeros(sink + 1, np.bool_)
    has_way_out[csgraph.breadth_first_order(residual.T, sink, return_predecessors=False)] = True
    return ~has_way_out[:source]
