import sys

import pytest

from tests.deployment.conftest import ROOT, call

pytestmark = pytest.mark.deployment


def test_demo_runs_from_a_wheel_and_from_a_git_url(dist, tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "env")
    programs = tmp_path / "env/bin"
    (wheel,) = dist.glob("*.whl")
    for source in (wheel, f"git+{ROOT.as_uri()}"):
        call(
            programs / "pip", "install", "--no-compile", "-c", ROOT / "requirements/run.txt", source
        )
        demo = call(programs / "tempodense", "demo", cwd=tmp_path, TMPDIR=tmp_path)
        assert "exactly the hidden group" in demo.stderr
        where = "import tempodense; print(tempodense.__file__)"
        assert call(programs / "python", "-c", where, cwd=tmp_path).stdout.startswith(str(tmp_path))
        call(programs / "pip", "uninstall", "--yes", "tempodense")
