"""Remember the outcome of each finished Spark round, so that a killed driver can resume."""

from __future__ import annotations


class Checkpoints:
    """The default keeps nothing."""
