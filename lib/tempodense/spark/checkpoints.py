"""The hook through which each Spark round passes, so that a killed driver can resume."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from tempodense.spark.store import EdgeStore


class Checkpoints:
    """This one keeps nothing. `io.checkpoints` has the one for `--checkpoint-dir`."""

    def round(
        self, store: EdgeStore, given: np.ndarray, compute: Callable[[], np.ndarray]
    ) -> np.ndarray:
        """`compute()`, which is a pass over `store` that depends on nothing but `given`."""
        return compute()
