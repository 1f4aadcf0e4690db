"""Bisection over the reals, in plain Python."""

from collections.abc import Callable


def bisect(holds: Callable[[float], bool], steps: int) -> tuple[float, float]:
    """The span, 2^−`steps` wide, in which `holds` turns from true to false between 0 and 1.

    >>> bisect(lambda x: x < 0.3, 3)
    (0.25, 0.375)
    """
    low, high = 0.0, 1.0
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high
