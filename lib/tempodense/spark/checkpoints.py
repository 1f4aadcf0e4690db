"""Remember the outcome of each finished Spark round, so that a killed driver can resume."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from tempodense.spark.store import EdgeStore


class Checkpoints:
    """The default keeps nothing."""

    def round(
        self, store: EdgeStore, given: np.ndarray, compute: Callable[[], np.ndarray]
    ) -> np.ndarray:
        """`compute()`, which is a pass over `store` that depends on nothing but `given`."""
        return compute()
