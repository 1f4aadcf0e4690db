"""The inputs that Python holds: Arrow and pandas tables, and NetworkX graphs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from tempodense.errors import InputError
from tempodense.io.cells import Source
from tempodense.io.typed import arrow_source
from tempodense.options.input import InputOptions


def memory_source(data: Any, options: InputOptions) -> Source | None:
    """The source for `data`, if it is of a kind known here. No optional package is imported."""
    if _is_from(data, "pandas", "DataFrame"):
        return arrow_source(_from_pandas(data), "the pandas table", options)
    if hasattr(data, "__arrow_c_stream__") or isinstance(data, pa.Table | pa.RecordBatch):
        table = pa.Table.from_batches([data]) if isinstance(data, pa.RecordBatch) else data
        return arrow_source(pa.table(table), "the Arrow table", options)
    if _is_graph(data):
        return arrow_source(_from_graph(data), "the NetworkX graph", options)
    if isinstance(data, Sequence) and not isinstance(data, str):
        data = dict(enumerate(data))
    if isinstance(data, Mapping) and data and all(map(_is_graph, data.values())):
        return _from_graphs(data, options)
    return None


def _is_from(data: Any, package: str, name: str) -> bool:
    kinds = type(data).__mro__
    return any(x.__name__ == name and x.__module__.split(".")[0] == package for x in kinds)


def _is_graph(data: Any) -> bool:
    return _is_from(data, "networkx", "Graph")


def _from_pandas(frame: Any) -> pa.Table:
    """A named index, such as the time, counts as a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [_array(frame.iloc[:, place]) for place in range(frame.shape[1])]
    return pa.table(columns, names=[str(name) for name in frame.columns])


def _array(values: Any) -> pa.Array:
    """Values of mixed types, and integers beyond 64 bits, become text."""
    try:
        array = pa.array(values, from_pandas=True)
        is_rounded = pa.types.is_floating(array.type) and getattr(values, "dtype", "O") == "O"
        if not (is_rounded or isinstance(array.type, pa.BaseExtensionType)):
            return array
    except (pa.ArrowException, OverflowError, TypeError):
        pass
    gaps = values.isna() if hasattr(values, "isna") else [value is None for value in values]
    texts = [None if gap else str(value) for value, gap in zip(values, gaps, strict=True)]
    return pa.array(texts, pa.string())


def _from_graph(graph: Any) -> pa.Table:
    """The edges' attributes, such as `time`, are further columns."""
    _check_names(graph)
    edges = list(graph.edges(data=True))
    keys = dict.fromkeys(key for _, _, data in edges for key in data if key not in ("src", "dst"))
    further = {str(key): _array([data.get(key) for _, _, data in edges]) for key in keys}
    return pa.table(_ends(edges) | further)


def _from_graphs(graphs: Mapping[Any, Any], options: InputOptions) -> Source:
    """Each graph is a snapshot, labelled by its place or key, and counts even with no edge."""
    _check_names({node for graph in graphs.values() for node in graph})
    edges = [(*edge, str(label)) for label, graph in graphs.items() for edge in graph.edges()]
    table = pa.table(_ends(edges) | {"snapshot": pa.array([x[2] for x in edges], pa.string())})
    source = arrow_source(table, f"{len(graphs):,} NetworkX graphs", options)
    return replace(source, labels=tuple(map(str, graphs)))


def _ends(edges: list[tuple[Any, ...]]) -> dict[str, pa.Array]:
    ends = {"src": 0, "dst": 1}
    return {end: pa.array([str(x[i]) for x in edges], pa.string()) for end, i in ends.items()}


def _check_names(nodes: Any) -> None:
    seen: dict[str, Any] = {}
    for node in nodes:
        if (twin := seen.setdefault(str(node), node)) is not node:
            raise InputError(
                f"The nodes {twin!r} and {node!r} have the same name as text. Relabel one of them."
            )
