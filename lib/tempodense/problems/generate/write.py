"""Write a generated network to `--output`, with its ground truth beside it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet

from tempodense.errors import StorageError, UsageError
from tempodense.models import registry
from tempodense.models.model import Model, ModelOptions, Planted

_WRITERS = {".csv": pyarrow.csv.write_csv, ".parquet": pyarrow.parquet.write_table}


def run(_: Sequence[str], options: ModelOptions) -> str:
    model = next(m for m in map(registry.model, registry.NAMES) if m.options is type(options))
    edges, truth = _targets(options.output)
    rows = write(model, options).edges.num_rows
    return f"Wrote {rows:,} rows to {edges}, and the ground truth to {truth}."


def write(model: Model, options: ModelOptions) -> Planted:
    edges, truth = _targets(options.output)
    for target in (edges, truth):
        if target.exists():
            raise StorageError(f"{target} exists. Remove it, or choose another --output.")
    planted = model.make(options)
    try:
        edges.parent.mkdir(parents=True, exist_ok=True)
        _WRITERS[edges.suffix](planted.edges, str(edges))
        truth.write_text(json.dumps(planted.truth) + "\n")
    except OSError as error:
        raise StorageError(
            f"{edges} cannot be written ({error}). Choose another --output."
        ) from error
    return planted


def _targets(output: str | None) -> tuple[Path, Path]:
    """In a folder, the truth has a name that readers pass over."""
    cure = "Give a local .csv or .parquet file, or a folder."
    if not output:
        raise UsageError(f"--output is required. {cure}")
    path = Path(output)
    if "://" in output or path.suffix not in ("", *_WRITERS):
        raise UsageError(f"`generate` cannot write {output}. {cure}")
    if path.suffix:
        return path, path.with_suffix(".truth.json")
    return path / "edges.parquet", path / "_truth.json"
