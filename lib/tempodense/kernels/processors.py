"""The processors that kernels are compiled for.

Numba compiles for the very processor that it runs on, so its code is of no use on most other
machines. Kernels are compiled for a standard instruction set instead. They chase indices through
memory, and gain nothing from what is newer than AVX2.
"""

import functools
from typing import NamedTuple

from llvmlite import binding as llvm
from numba import config

# The levels of the x86-64 psABI, best first, with the features that each needs, in LLVM's names.
_LEVEL_2 = {"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_LEVEL_3 = _LEVEL_2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_X86_LEVELS = {"x86-64-v3": _LEVEL_3, "x86-64-v2": _LEVEL_2, "x86-64": set[str]()}


class Processor(NamedTuple):
    """A processor's name in LLVM, and the features that are added to it or taken from it."""

    name: str
    features: str = ""


@functools.cache
def host() -> Processor:
    """Return this machine's processor, or the one that Numba's environment variables name."""
    features = config.CPU_FEATURES
    if features is None:
        try:
            found = llvm.get_host_cpu_features()
        except RuntimeError:  # LLVM cannot tell on this system
            found = {}
        features = ",".join(
            f"{'+' if has and (config.ENABLE_AVX or name[:3] != 'avx') else '-'}{name}"
            for name, has in sorted(found.items())
        )
    return Processor(config.CPU_NAME or llvm.get_host_cpu_name(), features)


@functools.cache
def portable() -> list[Processor]:
    """Return the standard processors whose code runs on this machine, best first."""
    return standards_within(llvm.get_process_triple(), host())


def standards_within(triple: str, processor: Processor) -> list[Processor]:
    """Return the standard processors of which `processor` has every instruction, best first.

    >>> [x.name for x in standards_within("x86_64-pc-linux", Processor("old", "+sse3,-avx"))]
    ['x86-64']
    """
    if triple.startswith("x86_64"):
        has = {feature[1:] for feature in processor.features.split(",") if feature[:1] == "+"}
        return [Processor(name) for name, needs in _X86_LEVELS.items() if needs <= has]
    return [Processor("generic") if triple.startswith(("aarch64", "arm64")) else processor]
