"""The local engine knows its memory, and hands over or refuses before it is short."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tempodense
from tempodense.engines import choice, machine
from tempodense.engines.local import memory
from tests.edge_files import Read, written

MIB = 1 << 20
CONTAINERS = {
    "version 2": {
        "proc/self/cgroup": "0::/pods/job\n",
        "groups/pods/memory.max": f"{900 * MIB}\n",
        "groups/pods/memory.stat": f"anon {100 * MIB}\nfile {700 * MIB}\nshmem 0\n",
        "groups/pods/job/memory.max": "max\n",
        "groups/pods/job/cpu.max": "50000 100000\n",
    },
    "version 1": {
        "proc/self/cgroup": "4:memory:/docker/unseen\n2:cpu,cpuacct:/docker/unseen\n",
        "groups/memory/memory.limit_in_bytes": f"{900 * MIB}\n",
        "groups/memory/memory.stat": f"total_cache {700 * MIB}\ntotal_rss {100 * MIB}\n",
        "groups/cpu/cpu.cfs_quota_us": "50000\n",
        "groups/cpu/cpu.cfs_period_us": "100000\n",
    },
}


@pytest.mark.parametrize("files", CONTAINERS.values(), ids=CONTAINERS)
def test_a_containers_limits_are_found(tmp_path, monkeypatch, files):
    for name, text in files.items():
        written(tmp_path, text, name)
    monkeypatch.setattr(machine, "PROC", tmp_path / "proc")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path / "groups")
    assert (machine.memory_bytes(), machine.free_bytes(), machine.cores()) == (
        900 * MIB,
        800 * MIB,
        1,
    )
    assert max(vars(memory.limits_here(None)).values()) * memory.SOLVER_BYTES <= 300 * MIB


def test_the_memory_can_be_stated(monkeypatch):
    monkeypatch.setenv("TEMPODENSE_MEMORY", "1.5g")
    assert machine.memory_bytes() == 1536 * MIB
    monkeypatch.setenv("TEMPODENSE_MEMORY", "plenty")
    with pytest.raises(tempodense.UsageError, match="such as 800m"):
        machine.memory_bytes()


@pytest.fixture
def triangles(tmp_path):
    ends = np.tile([[0, 1], [1, 2], [0, 2]], (100_000, 1))
    pq.write_table(pa.table({"src": ends[:, 0], "dst": ends[:, 1]}), tmp_path / "edges.parquet")
    return tmp_path / "edges.parquet"


def test_input_that_will_not_fit_is_refused_before_it_is_read(triangles, monkeypatch):
    monkeypatch.setattr(machine, "free_bytes", lambda: 80 * MIB)
    monkeypatch.setattr(pq.ParquetFile, "read_row_group", None)
    with pytest.raises(
        tempodense.InputError, match=r"300,000 rows needs about .* Leave out --engine local"
    ):
        tempodense.densest(triangles, engine="local")


@pytest.mark.parametrize("looks", [0, 2], ids=["at once", "after reading"])
def test_auto_hands_over_to_spark_with_one_line(spark, triangles, monkeypatch, caplog, looks):
    free = iter([10**12] * looks)
    monkeypatch.setattr(machine, "free_bytes", lambda: next(free, 0))
    monkeypatch.setattr(choice, "_wishes_spark", lambda _: False)
    caplog.set_level("INFO", "tempodense")
    result = tempodense.densest(triangles)
    assert (result.engine, result.objective) == ("spark", 1)
    assert caplog.text.count("GB is free, so Spark runs this job.") == 1


@pytest.mark.parametrize("packing", ["", "gzip", "bz2"])
def test_the_rows_of_text_are_estimated_from_its_start(tmp_path, monkeypatch, packing):
    monkeypatch.setattr("tempodense.input.text.sampling.SAMPLE_BYTES", 0)
    monkeypatch.setattr("tempodense.input.text.sampling._LONG_HEAD", 1 << 18)
    monkeypatch.setattr("tempodense.input.sources.text_readers.SMALL_PACKED", 0)
    monkeypatch.setattr("tempodense.input.sources.text_readers.PIECE_BYTES", 1 << 18)
    pairs = np.random.default_rng(0).integers(0, 10**6, (60_000, 2)).tolist()
    text = "".join(f"{u} {v}\r\n" for u, v in pairs).encode()
    packed = __import__(packing).compress(text, 1) if packing else text
    read = Read(written(tmp_path, packed))
    assert read.rows == [(str(u), str(v)) for u, v in pairs]
    assert 40_000 < read.found.unread.readers[0].rows < 90_000
