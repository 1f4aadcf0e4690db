"""What `@kernel` makes of a function: a Numba dispatcher that finds its code in three ways.

It loads the code from the disk cache, or else compiles it with the shortcuts of `lean.py`, or else
leaves it to Numba. This module builds on private parts of Numba. If importing it or making a
`Kernel` raises, kernels are plain Numba functions with no cache.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from tempodense import progress
from tempodense.cache import cache_root, can_write, readable_roots
from tempodense.kernels import disk_cache, processors
from tempodense.kernels.signatures import Signature, declared, declared_for

_NEEDED = (
    CPUDispatcher._compile_for_args,
    CPUDispatcher._insert,
    CompileResult._reduce,
    CompileResult._rebuild,
)


class Kernel(CPUDispatcher):
    """A kernel. Arguments that fit its declared signature all share the code of that signature."""

    def __init__(self, function: Callable[..., Any], options: dict[str, bool]) -> None:
        super().__init__(function, targetoptions=options)
        if not hasattr(vars(self).get("_cache"), "load_overload"):
            raise TypeError("Numba no longer asks this cache")
        self._cache = self.code_source = _CodeSource(self)
        with suppress(Exception):  # the source is not shipped
            disk_cache.source_digest(function.__module__)  # now, as an upgrade may replace the file
        self._known_calls: set[Signature] = set()

    def __reduce__(self) -> str:
        """Pickle by name, so that a task on Spark uses the executor's kernel and its cache."""
        return self.py_func.__qualname__

    @property
    def _numba_type_(self) -> Any:
        callee = _CodeSource.callee_of(self) if _CodeSource.callee_of else self
        return numba.types.Dispatcher(callee)

    def _compile_for_args(self, *arguments: object) -> Any:
        """Return the compiled function for a call with types that this process has not seen."""
        with global_compiler_lock:
            fitting = None
            with suppress(Exception):  # an annotation that names no type only costs a signature
                given = tuple(map(self.typeof_pyval, arguments))
                fitting = declared_for(self.py_func, given)
            if fitting is None or fitting == given or given in self.overloads:
                return super()._compile_for_args(*arguments)
            compiled = self.compile(fitting)
            if given not in self._known_calls:
                self._known_calls.add(given)
                with suppress(Exception):  # each such call then comes here, which only costs time
                    self._insert([kind._code for kind in given], compiled, False)
            return compiled

    def add_overload(self, compiled: Any) -> None:
        signature = tuple(compiled.signature.args)
        if signature in self._known_calls:  # a second function for Python's call would be ambiguous
            self.overloads[signature] = compiled
        else:
            super().add_overload(compiled)


class _CodeSource:
    """Stands in for Numba's cache of one kernel. Numba calls it under its compiler lock."""

    callee_of: Callable[[Kernel], Any] | None = None  # set while `lean.py` compiles

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel

    def is_cached(self) -> bool:
        function = self.kernel.py_func
        with suppress(Exception):  # the source is not shipped
            return all(disk_cache.find(function, x, readable_roots()) for x in declared(function))
        return False

    def load_overload(self, signature: Signature, context: Any) -> Any:
        """Return the compiled kernel, or None if Numba must compile it in its own way."""
        with suppress(Exception):  # unpickling and a changed private class can raise anything
            if stored := disk_cache.find(self.kernel.py_func, signature, readable_roots()):
                rtsys.initialize(context)  # and not the rest of the set-up, which takes 0.5 s
                return CompileResult._rebuild(context, *stored.code())
        announce_compiling()
        try:
            from tempodense.kernels import lean

            _CodeSource.callee_of = lean.body_of
            compiled = lean.compile_entry(self.kernel, signature)
        except Exception:  # if the fault is the kernel's, Numba will now report it
            progress.log.debug("Compiling %s without shortcuts", self.kernel, exc_info=True)
            return None
        finally:
            _CodeSource.callee_of = None
        self._save(signature, compiled, processors.portable()[0])
        return compiled

    def save_overload(self, signature: Signature, compiled: Any) -> None:
        self._save(signature, compiled, processors.host())

    def _save(self, signature: Signature, compiled: Any, processor: processors.Processor) -> None:
        try:
            if not compiled.library.has_dynamic_globals:  # which are addresses in this process
                code = dumps(compiled._replace(type_annotation="")._reduce())
                disk_cache.save(self.kernel.py_func, signature, processor, code)
        except Exception:  # a full disk must not cost the answer
            progress.log.debug("Cannot save %s", self.kernel, exc_info=True)


@functools.cache
def announce_compiling() -> None:
    """Tell the user why the run pauses, once in a process."""
    root = cache_root()
    if root and can_write(root / disk_cache.FOLDER):
        progress.tell(
            f"Compiling kernels, which takes some seconds. It happens once, as {root} keeps them."
        )
    else:
        progress.tell(
            f"Compiling kernels, which takes some seconds. It happens in every run, as "
            f"{root or 'the cache'} cannot be written. Set TEMPODENSE_CACHE to a folder that can."
        )
