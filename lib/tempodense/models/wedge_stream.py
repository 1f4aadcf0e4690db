"""Run the wedge-picking simulator from a starting graph, and shape its log as a table."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from tempodense import progress
from tempodense.errors import InputError
from tempodense.kernels.edges import Edges
from tempodense.kernels.wedges.picking import pick_wedges
from tempodense.models.model import Planted

if TYPE_CHECKING:
    from tempodense.models.wedge import WedgeOptions

EDGES_A_NODE = 5


def wedge_stream(options: WedgeOptions) -> Planted:
    """The starting graph as additions at time 0, then each change at the step that made it."""
    rng = np.random.default_rng(options.seed)
    names, start = _random_graph(options, rng) if options.start is None else _read(options.start)
    ends = np.stack([start.src, start.dst], axis=1).astype(np.int64)
    chances = np.array([options.p, options.q, options.r])
    log = pick_wedges(len(names), ends, chances, options.changes, int(rng.integers(2**32)))
    if len(log) < options.changes:
        progress.tell(f"The graph stopped changing after {len(log):,} changes.")
    src, dst, step, removes = np.concatenate([np.pad(ends, ((0, 0), (0, 2))), log]).T
    edges = {
        "src": names.take(np.minimum(src, dst)),
        "dst": names.take(np.maximum(src, dst)),
        "time": np.ascontiguousarray(step),
        "change": pa.array(["add", "remove"]).take(np.ascontiguousarray(removes)),
    }
    truth = {"groups": [], "p": options.p, "q": options.q, "r": options.r, "nodes": len(names)}
    sizes = {"start_edges": start.size, "changes": len(log), "steps": int(step.max(initial=0))}
    return Planted(pa.table(edges), truth | sizes)


def _random_graph(options: WedgeOptions, rng: np.random.Generator) -> tuple[pa.Array, Edges]:
    """A uniform graph. Pair number i joins node i mod n to the node 1 + i ÷ n further round."""
    nodes, pairs = options.nodes, math.comb(options.nodes, 2)
    size = min(EDGES_A_NODE * nodes, pairs // 2) if options.edges is None else options.edges
    gap, node = np.divmod(rng.choice(pairs, size, replace=False), nodes)
    return pa.array(np.arange(nodes)), Edges.of(node, (node + gap + 1) % nodes).distinct()


def _read(path: str) -> tuple[pa.Array, Edges]:
    """Every pair of an input in any layout that the jobs read, whatever its time."""
    from tempodense.io.read import needed_jars, read_edges
    from tempodense.options.input import InputOptions
    from tempodense.spark.load import load
    from tempodense.spark.session import get_session
    from tempodense.spark.store import Limits
    from tempodense.spark.workspace import Workspace

    spark = get_session(None, needed_jars(path))
    table = read_edges(spark, path, InputOptions())
    if table.is_change_log:
        raise InputError(f"--start {path} is a log of changes. Give a plain list of edges.")
    progress.tell(table.description)
    with Workspace(spark) as workspace:
        network = load(workspace, table, "none", Limits(driver=2**62))
    if not network.edges.size:
        raise InputError(f"--start {path} has no edge between two different nodes. Give another.")
    return network.names, network.edges.collect()
