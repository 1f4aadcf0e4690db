"""`scripts/nightly` through every trouble of docs/scheduling.md, on Spark and on each store."""

import pytest

from tests import lakes
from tests.edge_files import engine_of

pytestmark = pytest.mark.stores


@pytest.mark.parametrize("format", ["parquet", "delta"])
def test_troubled_nights(spark, root, tmp_path, format):
    files = engine_of(spark).files(root)
    lakes.troubled_nights(lakes.in_this_process, root, tmp_path, format, "spark", files)
