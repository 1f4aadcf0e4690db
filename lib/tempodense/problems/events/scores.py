"""The table `scores`: each active node's level, usual level and lift in each window."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from tempodense.engines.local.store import LocalStore
from tempodense.graph.edges import Edges
from tempodense.graph.names import held_here
from tempodense.graph.network import Network
from tempodense.graph.table import DeferredTable, Table
from tempodense.problems.events.candidates import Searched
from tempodense.problems.events.slots import floats_in
from tempodense.problems.events.usual import costs_of
from tempodense.problems.events.windows import Windows

ROLES = pa.array(["src", "dst"])


def scores_schema(is_directed: bool) -> pa.Schema:
    texts = dict.fromkeys(["snapshot", "node", *(["role"] if is_directed else [])], pa.string())
    return pa.schema(texts | dict.fromkeys(["level", "usual", "lift"], pa.float64()))


def scores_table(network: Network, windows: Windows, searched: Mapping[int, Searched]) -> Table:
    """Return the table, whose rows are made only once they are asked for.

    A window that is not among the `searched` ones has no usual levels.
    """
    senders, all_names = len(network.names) if network.is_directed else 0, network.names
    schema, slots = scores_schema(network.is_directed), windows.slots
    labels = pa.array(network.snapshots, pa.string())
    replies = [searched.get(number) for number in windows.baseline.numbers.tolist()]
    is_history = np.array([reply is None for reply in replies], np.bool_)
    exponent = np.array([reply.exponent if reply else 0 for reply in replies], np.int64)
    is_local = isinstance(slots, LocalStore)
    if not is_local:  # Spark would compute the levels again. The engine frees them after the job.
        slots.retain()

    def build() -> Table:
        names = held_here(all_names)

        def rows(block: Edges) -> pa.Table:
            window, level = block.snapshot, floats_in(block, "amount")
            unknown, scale = is_history[window], exponent[window]
            cost = costs_of(np.where(unknown, 1, floats_in(block, "usual")), scale)
            usual = np.ldexp(cost.astype(np.float64), -scale)
            columns = [labels.take(window), names.take(block.src % len(names))]
            columns += [ROLES.take(block.src // senders)] if senders else []
            columns += [level, *(pa.array(x, mask=unknown) for x in (usual, level / usual))]
            return pa.table(columns, names=schema.names).cast(schema)

        return slots.table(rows, schema, slots.size)

    return DeferredTable(schema, is_local, build)
