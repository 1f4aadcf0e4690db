"""Open a Delta table through its log: with `deltalake` on the local engine, or else with Spark."""

from urllib.parse import unquote

import pyarrow as pa

from tempodense.engines.engine import Engine, NeedsSpark
from tempodense.engines.scans import PLAIN_DELTA_FEATURES, DeltaScan
from tempodense.fs.data_file import DataFile
from tempodense.fs.files import Files, has_scheme, join
from tempodense.input.sources.columnar import FileTable
from tempodense.input.sources.parquet import ParquetFile
from tempodense.input.sources.typed import SparkTable, TypedTable


def is_delta(store: Files, path: str) -> bool:
    return store.exists(join(path, "_delta_log"))


def delta_table(engine: Engine, store: Files, path: str, version: int | None = None) -> TypedTable:
    """Return the Delta table at `path`. Raise `NeedsSpark` if the local engine cannot read it."""
    scan = DeltaScan(store.for_spark(path), path, version)
    if engine.name == "spark":
        return SparkTable(engine.open(scan))
    from deltalake import DeltaTable, exceptions

    refusal = f"The local engine cannot read the Delta table {path}"
    try:
        table = DeltaTable(store.absolute(path), version)
        features = set(table.protocol().reader_features or ()) - PLAIN_DELTA_FEATURES
        if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
            features.add("columnMapping")
        if features:
            raise NeedsSpark(f"{refusal}, which uses {', '.join(sorted(features))}")
        schema, added = pa.schema(table.schema().to_arrow()), pa.table(table.get_add_actions())
    except exceptions.DeltaError as error:
        raise NeedsSpark(f"{refusal} ({str(error).splitlines()[0]})") from None
    files, needed = [], {"path", "size_bytes", "partition"} & set(added.column_names)
    for action in added.select(list(needed)).to_pylist():
        name = unquote(action["path"])
        file_path = name if has_scheme(name) or name.startswith("/") else join(path, name)
        file = DataFile(engine.files(file_path), file_path, action["size_bytes"])
        files.append(ParquetFile(file, action.get("partition")))
    return FileTable(sorted(files, key=lambda each: each.file.path), schema, scan)
