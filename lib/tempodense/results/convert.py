"""A result as a pandas table, a NetworkX graph or a GraphFrame."""

from __future__ import annotations

import importlib
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tempodense.errors import SetupError, UsageError
from tempodense.results.result import Group, Result
from tempodense.results.tables import EDGES, as_frame, groups_table, members_table


def to_pandas(result: Result, table: str) -> Any:
    tables = {"members": members_table, "groups": groups_table, "edges": _edges_table}
    if table not in tables:
        raise UsageError(f"There is no table {table!r}; choose from {', '.join(tables)}.")
    _optional("pandas")
    return tables[table](result).to_pandas()


def to_networkx(result: Result, group: int | None) -> Any:
    graph = _optional("networkx").Graph()
    for node, numbers in _memberships(_chosen(result, group)).items():
        graph.add_node(node, groups=numbers)
    edges = _edges_table(result, group)
    for number, src, dst in zip(*(edges[name].to_pylist() for name in EDGES.names), strict=True):
        graph.add_edge(src, dst)
        graph.edges[src, dst].setdefault("groups", []).append(number)
    for _, _, numbers in graph.edges(data="groups"):
        numbers.sort()
    return graph


def to_graphframe(result: Result, group: int | None) -> Any:
    from tempodense.spark.graphframes import as_graphframe

    memberships = _memberships(_chosen(result, group))
    schema = pa.schema([("id", pa.string()), ("groups", pa.list_(pa.int32()))])
    vertices = as_frame(pa.table([list(memberships), list(memberships.values())], schema=schema))
    edges = result.edges
    return as_graphframe(vertices, edges if group is None else edges.where(edges["group"] == group))


def _chosen(result: Result, group: int | None) -> tuple[Group, ...]:
    chosen = tuple(each for each in result.groups if group in (None, each.group))
    if group is not None and not chosen:
        known = (
            f"from 0 to {len(result.groups) - 1}" if result.groups else "none, as it has no group"
        )
        raise UsageError(f"This result has no group {group!r}. Give {known}.")
    return chosen


def _memberships(groups: tuple[Group, ...]) -> dict[str, list[int]]:
    memberships: dict[str, list[int]] = {}
    for group in groups:
        for node in group.nodes:
            memberships.setdefault(node, []).append(group.group)
    return memberships


def _edges_table(result: Result, group: int | None = None) -> pa.Table:
    """The edges of one group or of all, collected if Spark holds them."""
    edges = result.inner_edges
    if not callable(edges):
        return edges if group is None else edges.filter(pc.field("group") == group)
    from tempodense.spark.frames import to_arrow

    frame = edges()
    return to_arrow(frame if group is None else frame.where(frame["group"] == group))


def _optional(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise SetupError(f"This conversion needs {package}: pip install {package}") from error
