"""The same 370 calls in each format of a lake, with the parts that a reader could trip on."""

import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, write_deltalake
from pyarrow import orc


def calls(size, unit="us"):
    rng = np.random.default_rng(size)
    times = pa.array(rng.integers(10**9, size=size), pa.timestamp("s", "UTC"))
    columns = {"src": rng.integers(9, size=size), "dst": rng.integers(9, size=size).astype(str)}
    return pa.table(
        columns | {"time": times.cast(pa.timestamp(unit, "UTC")), "usd": rng.random(size)}
    )


def write_parquet(folder):
    for day, (size, unit) in enumerate([(300, "ns"), (0, "us"), (70, "ms")]):
        (folder / f"snapshot={day}").mkdir()
        pq.write_table(calls(size, unit), folder / f"snapshot={day}/a.parquet", row_group_size=40)


def write_orc(folder):
    orc.write_table(calls(300), folder / "a.orc", stripe_size=1024, batch_size=50)
    orc.write_table(calls(70), folder / "b.orc")


def write_delta(folder):
    for day, size in (("a b", 300), ("gone", 20), ("50%", 70)):
        rows = calls(size).append_column("snapshot", pa.repeat(day, size))
        write_deltalake(folder, rows, mode="append", partition_by="snapshot")
    DeltaTable(folder).delete("snapshot = 'gone'")


def write_text(folder):
    def text(size, end):
        rows = (",".join(map(str, row.values())) for row in calls(size).to_pylist())
        return end.join(["src,dst,time,usd", *rows]).encode()

    (folder / "a.csv").write_bytes(text(300, "\r\n"))
    (folder / "b.csv.gz").write_bytes(gzip.compress(text(70, "\n")))
