"""A short tour of the Python API on a session that the user made: api_check.py MASTER FOLDER."""

import sys
from pathlib import Path

from pyspark.sql import SparkSession

import tempodense


def correct_and_erase(spark, folder):
    """A ring of eight loses a member to a correction, and another to an erasure."""
    file, table = folder / "calls.csv", str(folder / "table")
    usual = [f"u{n},u{n + 1},2024-05-0{day}\n" for n in range(9) for day in range(1, 7)]

    def deliver(size):
        ring = [f"r{u},r{v},2024-05-06\n" for u in range(size) for v in range(u)]
        file.write_text("".join(["src,dst,time\n", *usual, *ring]))
        return tempodense.ingest(file, output=table, window="1d", replace="files", engine="spark")

    def ring_size():
        return tempodense.events(table, state=folder / "state", engine="spark").groups[0].size

    assert (deliver(8).added, ring_size()) == (82, 8)
    assert deliver(7).withdrawn == 7
    tempodense.forget(table, members="r0", engine="spark")
    assert (spark.read.parquet(table).count(), ring_size()) == (69, 6)


def main(master, folder):
    builder = SparkSession.builder.config("spark.sql.shuffle.partitions", "2")
    is_remote = master.startswith("sc://")
    if is_remote:
        spark = builder.remote(master).getOrCreate()
    else:
        spark = builder.master(master).config("spark.ui.enabled", "false").getOrCreate()

    clique = [
        (f"n{u}", f"n{v}", f"2024-05-0{t}") for t in (1, 2) for u in range(6) for v in range(u)
    ]
    tail = [(f"n{u}", f"n{u + 1}", "2024-05-01") for u in range(5, 50)]
    frame = spark.createDataFrame(clique + tail, "src string, dst string, time string")
    frame.coalesce(1).write.option("header", True).csv(f"{folder}/edges")

    for source, options in [
        (frame, {"objective": "aa", "driver_edges": 40}),
        (f"{folder}/edges", {"objective": "mm", "driver_edges": 0, "output": f"{folder}/out"}),
    ]:
        result = tempodense.bff(source, window="1d", **options)
        assert (result.objective, result.optimal) == (5, True), result
        assert sorted(row.node for row in result.members.collect()) == [f"n{u}" for u in range(6)]
        assert result.edges.count() == 15
    assert tempodense.load_result(f"{folder}/out").groups == result.groups
    assert tempodense.read(f"{folder}/edges", window="1d").frame.count() == 75
    assert tempodense.episodes(f"{folder}/edges", k=2).objective == 5
    correct_and_erase(spark, Path(folder))

    if not is_remote:
        try:
            result.to_graphframe()
        except tempodense.SetupError as error:
            print(error)
    print("Spark", spark.version, "still answers:", spark.range(3).count())


if __name__ == "__main__":
    main(*sys.argv[1:])
