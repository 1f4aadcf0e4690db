"""`scripts/nightly` on the local engine. tests/stores runs the same nights on Spark."""

import pytest

from tests import lakes


@pytest.mark.parametrize(
    ("run_script", "format"),
    [
        (lakes.in_this_process, "parquet"),
        pytest.param(lakes.as_processes, "delta", marks=pytest.mark.thorough),
    ],
)
def test_troubled_nights(run_script, format, tmp_path):
    lakes.troubled_nights(run_script, tmp_path / "lake", tmp_path, format, "local")
