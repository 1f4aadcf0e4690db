"""Known files, a correction and an erasure, with the input and the table on a remote store."""

import pytest

import tempodense
from tempodense.storage.erasure import erase_from_table
from tests.edge_files import engine_of, rows_in

pytestmark = pytest.mark.stores


@pytest.mark.parametrize(
    ("root", "format"), [("s3a", "delta"), ("hdfs", "parquet")], indirect=["root"]
)
def test_a_file_is_corrected_and_a_node_erased(spark, root, format):
    files, table = engine_of(spark).files(root), f"{root}/table"

    def ingest(**texts):
        for name, text in texts.items():
            files.write(f"{root}/in/{name}.csv", b"src,dst,time\n" + text)
        options = {"window": 10, "format": format, "engine": "spark"}
        return tempodense.ingest(f"{root}/in", output=table, replace="files", **options)

    ingest(first=b"a,b,1\nx,b,2\n", second=b"c,d,12\ne,f,23\n")
    done = ingest(second=b"c,d,12\n")
    assert (done.added, done.withdrawn, done.known_files) == (0, 1, 1)
    with engine_of(spark) as engine:
        assert erase_from_table(engine, table, ["x"]).rows == 1
    assert sorted(row[:3] for row in rows_in(table, spark)) == [("a", "b", 1), ("c", "d", 12)]
    history = tempodense.read(table, engine="spark").history
    assert [each.spans for each in history.withdrawals] == [[(20, 29)], [(0, 9)]]
