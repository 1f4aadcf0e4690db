"""Say what a run is doing. The terminal and Spark's UI listen; without a listener it is silent."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("tempodense")

_listeners: ContextVar[tuple[Callable[[str], None], ...]] = ContextVar("listeners", default=())


def step(text: str) -> None:
    """Name the phase or round that starts now. It replaces the one before."""
    log.debug(text)
    for listener in _listeners.get():
        listener(text)


def tell(text: str) -> None:
    """Give the user a line that stays on the terminal, such as how the input was understood."""
    log.info(text)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass every `step` inside the block to `listener`."""
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)
