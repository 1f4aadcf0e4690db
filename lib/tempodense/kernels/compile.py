"""The `@kernel` decorator: lazy compilation, with a cache that is safe to have and to lack."""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from tempodense.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` on first call. It releases the GIL, so threads run it in parallel.

    Numba notices a change only in a kernel's own file, although it builds in the kernels that it
    calls. So the cache folder is named after the source of the module and of the kernel modules
    that it imports from. Where no folder is writable, each process compiles for itself.
    """
    folder = _folder(function.__module__)
    if folder is not None:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            return cast(F, numba.njit(cache=True, nogil=True)(function))
        except (RuntimeError, OSError):  # Numba cannot place this file, as in some zips
            pass
        finally:
            numba.config.CACHE_DIR = before
    return cast(F, numba.njit(nogil=True)(function))


@functools.cache
def _folder(module: str) -> str | None:
    try:
        folder = cache_folder("kernels", _digest(module))
    except OSError:  # the source is not shipped
        return None
    return None if folder is None else str(folder)


@functools.cache
def _digest(name: str) -> str:
    module = sys.modules[name]
    imported = {getattr(value, "__module__", None) or "" for value in vars(module).values()}
    kernels = sorted(m for m in imported - {name} if m.startswith(f"{__package__}."))
    text = inspect.getsource(module) + "".join(map(_digest, kernels))
    return hashlib.sha256(text.encode()).hexdigest()[:16]
