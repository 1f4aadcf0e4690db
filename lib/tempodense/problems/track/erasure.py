"""Take erased nodes out of a `Record` whose early rows are gone, so that it cannot start again."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from tempodense.algorithms.bounded import Bounded
from tempodense.algorithms.triangles import triangle_degrees
from tempodense.graph.edges import Edges
from tempodense.graph.graph import Graph
from tempodense.kernels.arrays import Mask
from tempodense.kernels.components import component_roots
from tempodense.problems.track.moving_graph import Checkpoint
from tempodense.problems.track.record import Record, Rules

ERASED = "nodes were erased after earlier checkpoints became final"


def without(record: Record, stays: Mask, rules: Rules) -> Record:
    """Return `record` with only the nodes in `stays`, and with no saved graph to resume from."""
    checkpoints = [
        each if stays[each.members].all() else _shrunk(each, stays, rules.options.density)
        for each in record.checkpoints
    ]
    return replace(
        record, checkpoints=checkpoints, carried=None, anchor=None, unlike_one_run=ERASED
    )


def _shrunk(checkpoint: Checkpoint, stays: Mask, density: str) -> Checkpoint:
    """Measure what is left of a group, which is nothing unless its edges were kept.

    The old bound still holds, as taking a node away makes no other set denser.
    """
    ids, pairs = (checkpoint.pairs or Edges.of()).within(stays[checkpoint.members]).renumbered()
    size, total = len(ids), int(pairs.weight.sum())
    if density == "triangles":
        total = int(triangle_degrees(Graph(size, pairs.src, pairs.dst, pairs.weight)).sum()) // 3
    value, bound = Fraction(total, max(size, 1)), checkpoint.group.upper_bound
    return checkpoint._replace(
        group=Bounded(checkpoint.members[ids], value, bound),
        degrees=pairs.unweighted().degrees(size).astype(np.int32),
        roots=component_roots(size, pairs.src, pairs.dst),
        weighted_degrees=None if checkpoint.weighted_degrees is None else pairs.degrees(size),
        pairs=checkpoint.pairs and pairs,
    )
