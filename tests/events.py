"""Inputs for the tests of `events`, and its definition by brute force."""

import dataclasses
import math
from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest

from tempodense.graph.edges import Edges
from tempodense.graph.history import History
from tests.networks import network_of, subsets, with_weights


def clique(prefix, size, *windows):
    return [
        (f"{prefix}{u}", f"{prefix}{v}", t)
        for t in windows
        for u, v in combinations(range(size), 2)
    ]


def noise(windows, nodes=200, rows=60, seed=0):
    ends = np.random.default_rng(seed).integers(nodes, size=(windows, rows, 2)).tolist()
    return [(f"n{u}", f"n{v}", t) for t in range(windows) for u, v in ends[t]]


def table_of(rows, when="snapshot"):
    return pa.table(
        list(zip(*rows, strict=True)), names=["src", "dst", when, "amount"][: len(rows[0])]
    )


def scores_of(result):
    """The rows of `scores`, by snapshot, node and role."""
    rows = result.to_arrow("scores").to_pylist()
    return {(row["snapshot"], row["node"], row.get("role")): row for row in rows}


def small_network(seed, placement, is_directed):
    """A network of four windows, in which each is much like the one before, and its edges."""
    rng, nodes = np.random.default_rng(seed), 4 if is_directed else 7
    src, dst = np.nonzero(~np.eye(nodes, dtype=bool)) if is_directed else np.triu_indices(nodes, 1)
    parts, draw = [], rng.random(len(src))
    for window in range(4):
        draw = np.where(rng.random(len(src)) < 0.4, rng.random(len(src)), draw)
        present = draw <= max(rng.uniform(0.15, 0.6), draw.min())
        parts.append(Edges.of(src[present], dst[present] + nodes * is_directed, snapshot=window))
    edges = Edges.concat(parts).distinct()
    edges = with_weights(edges, seed // 2) if seed % 2 else edges
    network = network_of(History(nodes * (1 + is_directed), 4, edges), *placement, seed)
    summary = {"directed": True} if is_directed else {}
    names = pa.array(np.arange(nodes))
    return dataclasses.replace(network, names=names, is_directed=is_directed, summary=summary)


def confirm(result, network):
    """Check each event's value, and each bound against all groups. Return the best lifts left."""
    nodes, scores = len(network.names), scores_of(result)
    edges = Edges.concat(network.edges.blocks).distinct()
    weights = (edges.weight * float(network.weight_unit)).tolist()
    rows = [
        *zip(edges.src.tolist(), (edges.dst % nodes).tolist(), edges.snapshot, weights, strict=True)
    ]
    roles = ("src", "dst") if network.is_directed else (None, None)

    def usual(label, sources, targets):
        sums = [
            sum((scores.get((label, str(v), role)) or {"usual": math.inf})["usual"] for v in side)
            for role, side in zip(roles, (sources, targets), strict=True)
        ]
        return math.sqrt(sums[0] * sums[1]) if network.is_directed else sums[0]

    def lift(label, sources, targets):
        inside = sum(w for u, v, t, w in rows if str(t) == label and u in sources and v in targets)
        return inside / usual(label, sources, targets)

    def best(label, avoided=frozenset()):
        sets = [x for x in subsets(nodes) if not x & avoided]
        choices = [(s, t) for s in sets for t in (sets if network.is_directed else [s])]
        return max((lift(label, *choice) for choice in choices), default=0)

    listed, found = result.to_dict()["groups"], []
    for place, event in enumerate(listed):
        peak = event["peak"]
        sides = [{*map(int, event.get(x, event["nodes"]))} for x in ("src_nodes", "dst_nodes")]
        assert event["usual"] == usual(peak, *sides) and len(event["parts"]) == 1
        assert event["value"] == pytest.approx(lift(peak, *sides), rel=1e-12)
        assert event["value"] == max(event["lifts"]) <= listed[max(place - 1, 0)]["value"]
        stronger = {int(v) for x in listed[:place] if peak in x["snapshots"] for v in x["nodes"]}
        found.append(best(peak, stronger))
        assert found[-1] <= event["upper_bound"] * (1 + 1e-12)
        assert event["optimal"] <= (event["upper_bound"] <= event["value"] * (1 + 1e-12))
    judged = {*network.snapshots} - {*result.details["history_only"]}
    floor = result.parameters.get("min_lift", 1 + 1e-9)
    assert max(map(best, judged)) <= max(result.upper_bound, floor) * (1 + 1e-12)
    assert result.objective == (listed[0]["value"] if listed else 0)
    return found


MEANINGS = {
    "plain": {},
    "weights": {"weight": "amount"},
    "heaviest": {"weight": "amount", "repeats": "max", "half_life": 0.2},
    "counts": {"repeats": "sum", "min_weight": 2},
    "directed": {"directed": True, "weight": "amount"},
    "mutual": {"mutual": True, "warm_up": 2},
    "sides": {"bipartite": True, "min_edges": 24},
    "spells": {"end": "end", "weight": "amount"},
    "via": {"node": "src", "via": "dst", "within": 4, "repeats": "sum"},
    "ever shared": {"node": "src", "via": "dst", "min_shared": 2},
    "shared twice": {"node": "src", "via": "dst", "within": 15, "min_shared": 2},
    "no baseline": {"baseline": "none"},
    "period": {"baseline": "0..35"},
    "open period": {"baseline": "..15", "directed": True},
}


def changing_rows(seed, windows):
    """Rows of two ends, a time, an amount and an end, in windows of 10: noise, and drifting rings.

    Names are integers, but for one that comes late with odd seeds.
    """
    rng, pairs = np.random.default_rng(seed), []
    for window in range(windows):
        if window < 3 or rng.random() < 0.9:
            pairs += [(*pair, window) for pair in rng.integers(25, size=(25, 2)).tolist()]
    for first in rng.integers(windows, size=windows // 3).tolist():
        members = rng.choice(40, 6, replace=False)
        for window in range(first, min(first + int(rng.integers(1, 6)), windows)):
            members[rng.integers(6)] = rng.integers(40)
            both_ways = [(u, v, window) for u in members.tolist() for v in members.tolist()]
            pairs += [pair for pair in both_ways if rng.random() < 0.8]
    pairs += [("x", 3, windows // 2)] * (seed % 2)
    rows = []
    for u, v, window in pairs:
        time = 10 * window + int(rng.integers(10))
        end = None if rng.random() < 0.01 else time + int(rng.integers(8))
        rows.append((str(u), str(v), time, int(rng.integers(1, 9)) / (1 + (window > 14)), end))
    return rows


def table_for(rows, options):
    """The `changing_rows` with only the columns that `options` read."""
    types = {"src": pa.string(), "dst": pa.string(), "time": pa.int64(), "amount": pa.float64()}
    table = pa.table(list(zip(*rows, strict=True)), pa.schema(types | {"end": pa.int64()}).names)
    unread = [x for x, key in {"amount": "weight", "end": "end"}.items() if key not in options]
    return table.drop_columns(unread)


def same_events(found, whole):
    """Check that a run with a state has all that one run over the same rows has."""
    assert found.to_dict()["groups"] == whole.to_dict()["groups"]
    assert found.groups == whole.groups
    assert (found.objective, found.upper_bound) == (whole.objective, whole.upper_bound)
    assert (found.method, found.unit, found.layout[:4]) == (
        whole.method,
        whole.unit,
        whole.layout[:4],
    )
    assert found.details["history_only"] == whole.details["history_only"]
    assert found.details["state"]["same_as_one_run"]
    ours, theirs = (sorted(map(repr, x.to_arrow("edges").to_pylist())) for x in (found, whole))
    assert ours == theirs
