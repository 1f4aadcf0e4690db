"""Node numbers that last from run to run: a node keeps its number, and new ones are appended."""

from __future__ import annotations

import copy

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.kernels.arrays import Longs
from tempodense.kernels.edges import Edges
from tempodense.problems.track.lifetimes import NEVER
from tempodense.spark.names import TEXT
from tempodense.spark.network import Network
from tempodense.spark.store import EdgeStore


def renumbered(network: Network, known: pa.Array) -> tuple[EdgeStore, pa.Array]:
    """The distinct events over the `known` names and the new ones, and all those names.

    New nodes are numbered in order of their first event, so that many runs number them as one
    would. The events of a pair are adjacent in one block, in order.
    """
    names, nodes = network.names, network.nodes
    if not len(known):
        known = names[:0]
    elif known.type != names.type:
        known, names = known.cast(TEXT), names.cast(TEXT)
    number = pc.index_in(names, value_set=known).fill_null(-1).to_numpy().copy()
    new = np.flatnonzero(number < 0)

    def first_layers(edges: Edges) -> Longs:
        first = np.full(nodes, NEVER)
        np.minimum.at(first, edges.src, edges.layer)
        np.minimum.at(first, edges.dst, edges.layer)
        return first

    if len(new):
        first: Longs = network.edges.fold(first_layers, lambda a, b: np.minimum(a, b))
        new = new[np.argsort(first[new], kind="stable")]
        number[new] = len(known) + np.arange(len(new))

    def relabel(edges: Edges) -> Edges:
        src, dst = number[edges.src], number[edges.dst]
        return Edges(np.minimum(src, dst), np.maximum(src, dst), edges.layer)

    every = pa.concat_arrays([known, names.take(new)])
    given = _widened(network.edges, len(every))
    if given.distinct:
        return given.rewrite(relabel, distinct=True), every
    return given.regroup(Edges.pair_keys, before=relabel), every


def _widened(store: EdgeStore, nodes: int) -> EdgeStore:
    """`store`, as the source of stores that have `nodes` nodes."""
    wider = copy.copy(store)
    wider.nodes = nodes
    return wider
