"""A result as the flat tables `groups`, `members` and `edges`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyarrow as pa

from tempodense.results.result import Result

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

EDGES = pa.schema([("group", pa.int32()), ("src", pa.string()), ("dst", pa.string())])
MEMBERS = pa.schema(
    [("group", pa.int32()), ("node", pa.string()), ("degree", pa.int64()), ("part", pa.int32())]
)
GROUPS = pa.schema(
    [
        ("group", pa.int32()),
        ("size", pa.int64()),
        ("edges", pa.int64()),
        ("density", pa.float64()),
        ("parts", pa.int64()),
        ("first", pa.string()),
        ("last", pa.string()),
    ]
)


def groups_table(result: Result) -> pa.Table:
    """One row a group. `first` and `last` are the ends of its snapshots or intervals."""
    rows = []
    for group in result.groups:
        when = group.snapshots or [str(end) for span in group.intervals or () for end in span]
        ends = {"first": when[0], "last": when[-1]} if when else {}
        rows.append(group.to_dict(with_nodes=False) | {"parts": len(group.parts), **ends})
    return pa.Table.from_pylist(rows, GROUPS)


def members_table(result: Result) -> pa.Table:
    groups = result.groups
    columns = [
        [group.group for group in groups for _ in group.nodes],
        [node for group in groups for node in group.nodes],
        [degree for group in groups for degree in group.degrees],
        [part for group in groups for part in group.part_of],
    ]
    return pa.table(columns, schema=MEMBERS)


def as_frame(table: pa.Table) -> DataFrame:
    from tempodense.spark.frames import from_arrow
    from tempodense.spark.session import get_session

    return from_arrow(get_session(), table)
