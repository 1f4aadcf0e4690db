"""Write edges into the canonical table: as a new one, over an old one, or added to it.

Delta commits by itself. Parquet files are staged, moved into their partitions under names that
hold the run's id, and count from the moment that the manifest, replaced in one step, lists that id.
"""

from __future__ import annotations

import functools
import json
import uuid
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tempodense.errors import StorageError
from tempodense.io.edge_table import MANIFEST, METADATA_KEY, OWN_FILE, EdgeTable, Settings
from tempodense.io.files import Files, join
from tempodense.io.folders import contents, every_file, move_file

if TYPE_CHECKING:
    from collections.abc import Callable

    from pyspark.sql import DataFrame, DataFrameWriter, SparkSession

WORK = "_ingesting"


def table_in(spark: SparkSession, store: Files, path: str) -> EdgeTable | None:
    """Our table at `path`; None for an empty folder, or the remains of a first run."""
    names = contents(store, path)
    is_unborn = not any(x.name.endswith(".json") for x in store.list(join(path, "_delta_log")))
    if not names or (WORK in names and MANIFEST not in names and is_unborn):
        return None
    if (table := EdgeTable.at(spark, store, path)) is None:
        raise StorageError(
            f"{path} holds files that are not a tempodense edge table, and neither --append nor "
            "--overwrite touches those. Give a new or empty folder."
        )
    return table


def absent_from(table: EdgeTable, rows: DataFrame, labels: Collection[str]) -> DataFrame:
    """The `rows` that `table` lacks. Only the partitions of their `labels` are read."""
    stored = table.frame(rows.sparkSession, labels.__contains__)
    if stored is None:
        return rows
    same = [rows[name].eqNullSafe(stored[name]) for name in rows.columns]
    return rows.join(stored, functools.reduce(lambda a, b: a & b, same), how="left_anti")


@dataclass(frozen=True)
class TableWriter:
    """The caller holds the folder's lock, and `confirm` raises if that has been lost."""

    store: Files
    path: str
    settings: Settings
    confirm: Callable[[], None]

    def write_delta(self, rows: DataFrame, append: bool) -> None:
        self.store.write(join(self.path, WORK, "started"), b"")
        marked = rows.withMetadata("src", {METADATA_KEY: json.dumps(self.settings.document())})
        writer = self._writer(marked).format("delta").mode("append" if append else "overwrite")
        if not append:
            writer = writer.options(overwriteSchema=True, partitionOverwriteMode="static")
        self.confirm()
        writer.save(self.store.for_spark(self.path))
        self.store.delete(join(self.path, WORK))

    def write_parquet(self, rows: DataFrame, earlier: EdgeTable | None, append: bool) -> None:
        run, staging = uuid.uuid4().hex[:12], join(self.path, WORK, "new")
        self.store.write(join(self.path, WORK, "started"), b"")
        self._writer(rows).mode("overwrite").parquet(self.store.for_spark(staging))
        staged = [x for x in every_file(self.store, staging) if x.endswith(".parquet")]
        for number, name in enumerate(staged):
            folder = join(self.path, *name.split("/")[:-1]).rstrip("/")
            move_file(
                self.store, join(staging, name), join(folder, f"edges-{run}-{number}.parquet")
            )
        runs = [*earlier.runs, run] if earlier and append else [run]
        replaced = earlier.files() if earlier and not append else []
        manifest = json.dumps(self.settings.document() | {"runs": runs}, indent=1) + "\n"
        self.confirm()
        self.store.replace(join(self.path, MANIFEST), manifest.encode())
        for file in replaced:
            self.store.delete(file.path)
        self.tidy(runs, thoroughly=bool(replaced))

    def tidy(self, runs: Collection[str], thoroughly: bool = True) -> None:
        """Delete the files of other runs, killed or replaced, and the partitions left empty."""
        if not self.store.exists(join(self.path, WORK)):
            return
        top = self.store.list(self.path) if thoroughly else []
        for folder in [x.path for x in top if x.name.startswith("snapshot=")] + [
            self.path
        ] * thoroughly:
            for entry in self.store.list(folder):
                if (own := OWN_FILE.fullmatch(entry.name)) and own["run"] not in runs:
                    self.store.delete(entry.path)
            if folder != self.path and not self.store.list(folder):
                self.store.delete(folder)
        self.store.delete(join(self.path, WORK))

    def _writer(self, rows: DataFrame) -> DataFrameWriter:
        """Rebalancing gives a small snapshot one file, and splits a large one."""
        if not self.settings.snapshots:
            return rows.hint("rebalance").write
        return rows.hint("rebalance", "snapshot").write.partitionBy("snapshot")
