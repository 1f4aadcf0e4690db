"""Every model of `generate`."""

import importlib

from tempodense.errors import UsageError
from tempodense.models.model import Model

NAMES = ("forest-fire", "on-off", "drifting", "episodes", "community", "wedge")


def model(name: str) -> Model:
    if name not in NAMES:
        raise UsageError(f"There is no model {name!r}; choose from {', '.join(NAMES)}.")
    return importlib.import_module(f"{__package__}.{name.replace('-', '_')}").MODEL
