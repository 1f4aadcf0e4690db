"""Dense groups in networks that change over time, with a proven bound on every answer.

Each job is a function of its input and of the command line's options as keywords. They load on
first use, so importing this package starts neither Spark nor Numba. Type checkers read
`__init__.pyi`, which `tempodense.cli.stub` writes.
"""

import importlib
from typing import Any

from tempodense.errors import (
    AlertRaised,
    DeliveryFailed,
    InputError,
    NothingNew,
    SetupError,
    StorageError,
    TempodenseError,
    UsageError,
)

__version__ = "0.2.0"
__all__ = [
    "AlertRaised",
    "DeliveryFailed",
    "Group",
    "InputError",
    "Inspection",
    "NothingNew",
    "Result",
    "SetupError",
    "StorageError",
    "TempodenseError",
    "TemporalEdges",
    "UsageError",
    "bff",
    "community",
    "compile_kernels",
    "densest",
    "episodes",
    "events",
    "events_stream",
    "forget",
    "from_dataframe",
    "generate",
    "get_session",
    "groups",
    "ingest",
    "inspect",
    "jaccard",
    "load_result",
    "o2bff",
    "read",
    "score",
    "track",
    "track_stream",
    "wedge_fit",
]

_MODULES = {
    "Group": "results.result",
    "Result": "results.result",
    "TemporalEdges": "input.temporal_edges",
    "compile_kernels": "tools.compile.command",
    "forget": "tools.forget.command",
    "from_dataframe": "pipeline.read",
    "generate": "tools.generate.command",
    "inspect": "tools.inspect.command",
    "Inspection": "tools.inspect.inspection",
    "ingest": "tools.ingest.command",
    "get_session": "engines.spark.session",
    "load_result": "pipeline.publish",
    "read": "pipeline.read",
    "events_stream": "problems.events.command",
    "track_stream": "problems.track.command",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES.get(name, f"problems.{name}.command")
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
