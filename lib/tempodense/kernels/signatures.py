"""The types that a kernel is compiled for, as the annotations of its parameters declare them.

An annotation is `int`, `float`, `bool`, a NumPy scalar, an array type of `arrays.py`, a tuple or
named tuple of these, or a union, which declares one signature for each member. A call with other
types still works, but compiles code that `tempodense compile` knows nothing of.
"""

import functools
import itertools
import types
import typing
from collections.abc import Callable
from typing import Annotated, Any

import numba
import numpy as np

Signature = tuple[Any, ...]  # a Numba type for each parameter

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


@functools.cache
def declared(function: Callable[..., Any]) -> list[Signature]:
    """Return the signatures of `function`. Raise `TypeError` if an annotation names no type."""
    hints = typing.get_type_hints(function, include_extras=True)
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    return list(itertools.product(*(_types_of(hints.get(name)) for name in names)))


def declared_for(function: Callable[..., Any], given: Signature) -> Signature | None:
    """Return the declared signature whose code also serves the `given` types, if there is one."""
    return next((each for each in declared(function) if _all_fit(given, each)), None)


def _types_of(hint: Any) -> list[Any]:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        layout = {
            key: value for mark in parts[1:] for key, value in mark._asdict().items() if value
        }
        return [array.copy(**layout) for array in _types_of(parts[0])]
    if origin in (typing.Union, types.UnionType):
        return [kind for part in parts for kind in _types_of(part)]
    if origin is tuple:
        return [numba.types.Tuple(each) for each in itertools.product(*map(_types_of, parts))]
    if hasattr(hint, "_fields"):
        fields = map(_types_of, typing.get_type_hints(hint, include_extras=True).values())
        return [numba.types.BaseTuple.from_types(x, hint) for x in itertools.product(*fields)]
    if origin is not None and parts:  # NDArray[scalar]: an alias, or what it expands to
        (scalar,) = typing.get_args(parts[-1]) or parts
        return [numba.types.Array(kind, 1, "C") for kind in _types_of(scalar)]
    if hint in _SCALARS:
        return [_SCALARS[hint]]
    if isinstance(hint, type) and issubclass(hint, np.generic):
        return [numba.from_dtype(np.dtype(hint))]
    raise TypeError(f"{hint} is no type of a kernel's parameter")


def _all_fit(given: Any, wanted: Any) -> bool:
    return len(given) == len(wanted) and all(map(_fits, given, wanted))


def _fits(given: Any, wanted: Any) -> bool:
    """Return whether code for the `wanted` type computes the same from a value of type `given`."""
    if isinstance(given, numba.types.Array) and isinstance(wanted, numba.types.Array):
        return (
            (given.dtype, given.ndim, given.aligned) == (wanted.dtype, wanted.ndim, True)
            and wanted.layout in (given.layout, "A")
            and (given.mutable or not wanted.mutable)
        )
    if isinstance(given, numba.types.BaseTuple) and isinstance(wanted, numba.types.BaseTuple):
        classes = [getattr(kind, "instance_class", tuple) for kind in (given, wanted)]
        return classes[0] is classes[1] and _all_fit(given, wanted)
    return bool(given == wanted or (wanted == numba.int64 and given in numba.types.signed_domain))
