import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.kernel_calls import compile_covers_every_call, unprepared_calls  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("TEMPODENSE_SHARED") or Path(__file__).resolve().parents[2] / "shared")


@pytest.fixture(scope="session")
def spark():
    """The one local session of a test run, with both optional jars."""
    from tempodense.engines.spark.session import get_session

    return get_session("local[2]", jars=("delta", "graphframes"))


@pytest.fixture(scope="session")
def shared_data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return SHARED / "data"


@pytest.fixture(params=["local", "spark"])
def session(request):
    """None for the local engine, and then Spark's session."""
    return request.getfixturevalue("spark") if request.param == "spark" else None


@pytest.fixture
def engine(session):
    """The name of each engine in turn."""
    return "local" if session is None else "spark"


@pytest.fixture
def fake_clock(monkeypatch):
    """Make --time-limit count readings of the clock and polls of a stop flag, and not seconds."""
    from tempodense.algorithms import budget
    from tests.fake_clock import FakeTimer

    monkeypatch.setattr(budget, "timer", FakeTimer())
    return budget.timer


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker runs all tests on Spark, so that only one JVM starts."""
    for item in items:
        chosen = getattr(getattr(item, "callspec", None), "params", {}).values()
        named = [value for value in chosen if isinstance(value, str)]
        if {"spark", "hadoop"} & {*getattr(item, "fixturenames", ()), *named}:
            item.add_marker(pytest.mark.xdist_group("spark"))
