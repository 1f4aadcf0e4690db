"""Write a generated network to a file, with its ground truth beside it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet

from tempodense.errors import StorageError, UsageError
from tempodense.models import registry
from tempodense.models.model import ModelOptions

_WRITERS = {".csv": pyarrow.csv.write_csv, ".parquet": pyarrow.parquet.write_table}


def write(arguments: Sequence[str], options: ModelOptions) -> str:
    path = Path(arguments[0])
    if len(arguments) > 1 or path.suffix not in _WRITERS or "://" in arguments[0]:
        raise UsageError("Give one local OUTPUT file, whose name ends in .csv or .parquet.")
    truth = path.with_suffix(".truth.json")
    for target in (path, truth):
        if target.exists():
            raise StorageError(f"{target} exists. Remove it, or choose another OUTPUT.")
    model = next(m for m in map(registry.model, registry.NAMES) if m.options is type(options))
    planted = model.make(options)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _WRITERS[path.suffix](planted.edges, str(path))
        truth.write_text(json.dumps(planted.truth) + "\n")
    except OSError as error:
        raise StorageError(f"{path} cannot be written ({error}). Choose another OUTPUT.") from error
    return f"Wrote {planted.edges.num_rows:,} rows to {path}, and the ground truth to {truth}."
