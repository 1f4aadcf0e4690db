"""The `@kernel` decorator: lazy compilation, with a cache on disk.

The cache and the shortcuts of `lean.py` build on private parts of Numba. They only save time, so a
release of Numba that changes those parts makes runs slower, and does not stop them.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from tempodense import progress

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` on first call. It releases the GIL, so threads run it in parallel.

    If Python calls it, the annotations of its parameters are the types that `tempodense compile`
    compiles it for; see `signatures.py`.
    """
    return _compiled(function)


def borrowing_kernel(function: F) -> F:
    """Compile a `kernel` without reference counting. It may neither allocate nor return an array.

    Numba otherwise spends two atomic operations on each array of a tuple in every call, which can
    cost more than a short function itself. `lean.py` finds most such kernels by itself; this is
    for those whose speed depends on it.
    """
    return _compiled(function, _nrt=False)


def is_compiled(function: Any) -> bool:
    """Return whether a call of the kernel `function` can start without compiling it."""
    if getattr(function, "overloads", True):  # a plain function has none
        return True
    return hasattr(function, "code_source") and function.code_source.is_cached()


def _compiled(function: F, **private_options: bool) -> F:
    if numba.config.DISABLE_JIT:
        return function
    wanted = {"no_cfunc_wrapper": True, **private_options}
    options = {name: value for name, value in wanted.items() if _is_known_option(name)}
    try:
        from tempodense.kernels.dispatch import Kernel

        return cast(F, Kernel(function, {"nopython": True, "nogil": True, **options}))
    except Exception:  # a changed private class can fail in any way
        _warn_of_no_cache()
        return cast(F, numba.njit(nogil=True, **options)(function))


def _is_known_option(name: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)


@functools.cache
def _warn_of_no_cache() -> None:
    progress.tell(
        f"Warning: The kernel cache does not work with this Numba ({numba.__version__}), so every "
        "run compiles again. Install an earlier Numba."
    )
