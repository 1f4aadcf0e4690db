"""`scripts/nightly` through every trouble of docs/scheduling.md, on Spark and on remote stores."""

import pytest

from tests import lakes
from tests.edge_files import engine_of

pytestmark = pytest.mark.stores


# The local engine has both formats: in test_client.py, and in tests/monitor/test_recipe.py.
@pytest.mark.parametrize(
    ("root", "format"),
    [("s3a", "parquet"), ("hdfs", "delta")],
    indirect=["root"],
)
def test_troubled_nights(spark, root, tmp_path, format):
    files = engine_of(spark).files(root)
    lakes.troubled_nights(lakes.in_this_process, root, tmp_path, format, "spark", files)
