"""Take erased names out of what a state keeps as text: alerts, its history, and sample lines."""

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tempodense.engines.local.tables import encoded
from tempodense.fs.commit import files_in
from tempodense.fs.files import Files, is_draft, join, original_of
from tempodense.graph.names import TEXT
from tempodense.incremental.protocol import Alert
from tempodense.input.erased_names import SIDES
from tempodense.kernels.arrays import Mask

AreErased = Callable[[pa.Array], Mask]
NAME_COLUMNS, LIST_COLUMNS = {"node", "src", "dst"}, {"members", "joined"}  # of the history
QUOTING_KEYS = ("skipped_examples", "warnings")  # of the input's summary; they may quote any name


def scrub_alerts(alerts: Sequence[Alert], are_erased: AreErased) -> list[Alert]:
    """Return `alerts` without the erased names in any of their lists. Their figures stay."""
    return [
        {key: _kept(x, are_erased) if isinstance(x, list) else x for key, x in alert.items()}
        for alert in alerts
    ]


def scrub_history(files: Files, folder: str, are_erased: AreErased) -> None:
    """Replace each file of a history that has an erased name. Delete a killed run's drafts."""
    for relative in list(files_in(files, files.list(folder))):
        path, name = join(folder, relative), relative.rpartition("/")[2]
        if is_draft(name):
            files.delete(path)
        elif (original_of(name) or name).endswith(".parquet"):
            rows = pq.ParquetFile(pa.BufferReader(files.read(path))).read()
            if not (scrubbed := _scrubbed(rows, are_erased)).equals(rows):
                files.replace(path, encoded(scrubbed, "parquet"))


def scrub_stream(position: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Return a stream's position without `names` in the raw lines and the messages that it keeps.

    The sample must go on showing the layout, so a stand-in of the same shape replaces a name there.
    """
    plain = {name[len(side) :] for name in names for side in ("", *SIDES) if name.startswith(side)}
    spellings = {x for name in plain for x in (_as_latin_1(name), json.dumps(name)[1:-1])}
    words = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True))) or "(?!)"
    pattern = re.compile(rf"(?<![\w.-])(?<!\d:)(?:{words})(?![\w.-]|:\d)", re.IGNORECASE)
    summary = {key: x for key, x in position.get("summary", {}).items() if key not in QUOTING_KEYS}
    waiting = [line for line in position.get("waiting", ()) if not pattern.search(line)]
    if form := position.get("form"):
        form = form | {"sample": [pattern.sub(_stand_in, line) for line in form["sample"]]}
    return position | {"summary": summary, "waiting": waiting, "form": form}


def _kept(names: list[str], are_erased: AreErased) -> list[str]:
    listed = pa.array(names, TEXT)
    return listed.filter(~are_erased(listed)).to_pylist()


def _scrubbed(rows: pa.Table, are_erased: AreErased) -> pa.Table:
    is_named = np.zeros(len(rows), np.bool_)
    for position, name in enumerate(rows.column_names):
        if name in NAME_COLUMNS:
            is_named |= are_erased(rows[name].combine_chunks())
        elif name in LIST_COLUMNS:
            lists = (_kept(json.loads(cell), are_erased) for cell in rows[name].to_pylist())
            cells = pa.array([json.dumps(x, ensure_ascii=False) for x in lists], pa.string())
            rows = rows.set_column(position, rows.field(name), cells)
    return rows.filter(~is_named)


def _as_latin_1(name: str) -> str:
    return name.encode().decode("latin-1")


def _stand_in(found: re.Match[str]) -> str:
    name = found[0]
    first, second = ("1", "2") if name.isdigit() else ("x", "y")
    return (second if set(name.lower()) == {first} else first) * len(name)
