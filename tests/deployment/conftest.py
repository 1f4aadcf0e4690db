"""A packaged build, unpacked far from the checkout, and a way to run commands against it."""

import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def outside(**settings):
    """The environment of a machine that knows nothing of the checkout."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PYSPARK"))}
    own = {"SPARK_LOCAL_IP": "127.0.0.1", "TEMPODENSE_PYTHON": os.path.realpath(sys.executable)}
    return inherited | own | {key: str(value) for key, value in settings.items()}


def call(*command, cwd=None, **settings):
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=outside(**settings),
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-6000:]}"
    return done


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(ROOT / "scripts/package", folder)
    with tarfile.open(folder / "environment.tar.gz") as archive:
        archive.extractall(folder / "environment", filter="data")
    return folder
