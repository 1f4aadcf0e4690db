"""Dense groups in networks that change over time, with a proven bound on every answer.

Each job is a function of its input and of the command line's options as keywords. They load on
first use, so importing this package starts neither Spark nor Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tempodense.errors import InputError, SetupError, StorageError, TempodenseError, UsageError

if TYPE_CHECKING:
    from tempodense.io.load_result import load_result
    from tempodense.problems.bff.command import bff
    from tempodense.problems.community.command import community
    from tempodense.problems.densest.command import densest
    from tempodense.problems.episodes.command import episodes
    from tempodense.problems.generate.command import generate
    from tempodense.problems.ingest.command import ingest
    from tempodense.problems.jaccard.command import jaccard
    from tempodense.problems.o2bff.command import o2bff
    from tempodense.problems.reading import from_dataframe, read
    from tempodense.problems.score.command import score
    from tempodense.problems.track.command import track
    from tempodense.problems.wedge_fit.command import wedge_fit
    from tempodense.results.result import Group, Result
    from tempodense.spark.session import get_session
    from tempodense.spark.table import TemporalEdges

__version__ = "0.1.0"
__all__ = [
    "Group",
    "InputError",
    "Result",
    "SetupError",
    "StorageError",
    "TempodenseError",
    "TemporalEdges",
    "UsageError",
    "bff",
    "community",
    "densest",
    "episodes",
    "from_dataframe",
    "generate",
    "get_session",
    "ingest",
    "jaccard",
    "load_result",
    "o2bff",
    "read",
    "score",
    "track",
    "wedge_fit",
]

_MODULES = {
    "Group": "results.result",
    "Result": "results.result",
    "TemporalEdges": "spark.table",
    "from_dataframe": "problems.reading",
    "get_session": "spark.session",
    "load_result": "io.load_result",
    "read": "problems.reading",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES.get(name, f"problems.{name}.command")
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
