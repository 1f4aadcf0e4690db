"""Write a generated network to `--output`, with its ground truth beside it."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from tempodense import progress
from tempodense.engines.engine import Engine
from tempodense.errors import InputError, StorageError, UsageError
from tempodense.fs.files import Files, LocalFiles, join
from tempodense.fs.folders import storage_errors
from tempodense.fs.objects import ObjectFiles, is_object_store
from tempodense.graph.edges import Edges
from tempodense.graph.names import held_here
from tempodense.models import registry
from tempodense.models.model import Model, ModelOptions, Planted
from tempodense.options.input import InputOptions
from tempodense.options.job import EngineOptions

_WRITERS = {".csv": pyarrow.csv.write_csv, ".parquet": pyarrow.parquet.write_table}


def run(_: Sequence[str], options: ModelOptions) -> str:
    model = next(m for m in map(registry.model, registry.NAMES) if m.options is type(options))
    edges, truth = _targets(options.output)
    rows = write(model, options).edges.num_rows
    return f"Wrote {rows:,} rows to {edges}, and the ground truth to {truth}."


def make(model: Model, options: ModelOptions) -> Planted:
    start = getattr(options, "start", None)
    return model.make(options) if start is None else model.make(options, _graph_in(start))


def _graph_in(path: str) -> tuple[pa.Array, Edges]:
    """Return the node names and distinct pairs of any input that jobs can read, ignoring time."""
    from tempodense.loading.load import load
    from tempodense.pipeline.read import read_edges, with_source

    def graph(engine: Engine, source: str) -> tuple[pa.Array, Edges]:
        table = read_edges(engine, source, InputOptions())
        if table.is_change_log:
            raise InputError(f"--start {path} is a log of changes. Give a plain list of edges.")
        progress.tell(table.description)
        network = load(engine, table, "none")
        if not network.edges.size:
            raise InputError(
                f"--start {path} has no edge between two different nodes. Give another."
            )
        blocks = network.edges.scan(lambda edges: edges)
        return held_here(network.names), Edges.concat(blocks).distinct()

    return with_source(graph, path, "generate", EngineOptions())


def write(model: Model, options: ModelOptions) -> Planted:
    edges, truth = _targets(options.output)
    for target in (edges, truth):
        with storage_errors(target):
            exists = _files(target).exists(target)
        if exists:
            raise StorageError(f"{target} exists. Remove it, or choose another --output.")
    planted = make(model, options)
    try:
        if is_object_store(edges):
            _upload_both(planted, edges, truth)
        else:
            _write_both(planted, Path(edges), Path(truth))
    except OSError as error:
        raise StorageError(
            f"{edges} cannot be written ({error}). Check its permissions and the free space, or "
            "choose another --output."
        ) from error
    return planted


def _write_both(planted: Planted, edges: Path, truth: Path) -> None:
    """Write under hidden names and then rename, so that a failure leaves no part of a file."""
    edges.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".generating-", dir=edges.parent) as folder:
        edges_draft, truth_draft = Path(folder, "edges"), Path(folder, "truth")
        _WRITERS[edges.suffix](planted.edges, str(edges_draft))
        truth_draft.write_text(json.dumps(planted.truth) + "\n")
        truth_draft.rename(truth)
        try:
            edges_draft.rename(edges)
        except OSError:
            truth.unlink()
            raise


def _upload_both(planted: Planted, edges: str, truth: str) -> None:
    """An upload appears whole or not at all, so it needs no draft."""
    files, sink = _files(edges), pa.BufferOutputStream()
    _WRITERS[Path(edges).suffix](planted.edges, sink)
    files.write(truth, json.dumps(planted.truth).encode() + b"\n")
    try:
        files.write(edges, sink.getvalue().to_pybytes())
    except OSError:
        files.delete(truth)
        raise


def _files(path: str) -> Files:
    return ObjectFiles(path) if is_object_store(path) else LocalFiles()


def _targets(output: str | None) -> tuple[str, str]:
    """Return the paths for the edges and the ground truth. In a folder, readers skip the latter."""
    cure = "Give a .csv or .parquet file or a folder, on a local disk, s3://, gs:// or abfss://."
    if not output:
        raise UsageError(f"--output is required. {cure}")
    is_stored = is_object_store(output)
    path = output.rstrip("/") if is_stored else str(Path(output))
    suffix = Path(path.partition("://")[2].partition("/")[2] if is_stored else path).suffix
    if ("://" in output and not is_stored) or suffix not in ("", *_WRITERS):
        raise UsageError(f"`generate` cannot write {output}. {cure}")
    if suffix:
        return path, path.removesuffix(suffix) + ".truth.json"
    return join(path, "edges.parquet"), join(path, "_truth.json")
