"""A disk cache of compiled kernels. If it is missing or damaged, they are compiled again.

Numba's own `cache=True` does not serve. It cannot read a folder that it cannot write. It is tied to
the file's path, which on an executor is new for every application, and to the very processor. It
misses changes to the kernels of other files, although it builds them into their callers. And its
index numbers its files, so that two writers can give two signatures the same one.

Here an entry is one file, named after all that its code depends on. It appears whole, by a rename,
and any two writers of one name write equivalent code. So there is no index and no lock.
"""

from __future__ import annotations

import functools
import hashlib
import inspect
import os
import pickle
import pkgutil
import re
import sys
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
from llvmlite import binding as llvm

from tempodense.cache import cache_root
from tempodense.kernels import processors
from tempodense.kernels.signatures import Signature

FOLDER = "kernels"
_KERNEL_IMPORT = re.compile(r"^from (tempodense\.kernels\.(?!compile)[\w.]+) import", re.MULTILINE)
_NUMBA_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "USING_SVML")
_CHECKSUM_BYTES = 32


class Entry(NamedTuple):
    """One compiled signature of a kernel: its file's path within a cache, and its content."""

    path: Path
    content: bytes

    def code(self) -> Any:
        return pickle.loads(self.content[_CHECKSUM_BYTES:])

    def write(self, root: Path) -> None:
        """Put the entry into the cache at `root`, whole or not at all."""
        file = root / self.path
        unfinished = file.with_suffix(f".{uuid.uuid4().hex}.tmp")
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            unfinished.write_bytes(self.content)
            os.replace(unfinished, file)
        finally:
            unfinished.unlink(missing_ok=True)


def find(function: Callable[..., Any], signature: Signature, roots: Sequence[Path]) -> Entry | None:
    """Return an undamaged entry whose code this machine can run, from a cache in `roots`."""
    for processor in (*processors.portable(), processors.host()):
        path = _path(function, signature, processor)
        for root in roots:
            with suppress(OSError):
                content = (root / path).read_bytes()
                if content[:_CHECKSUM_BYTES] == _checksum(path, content[_CHECKSUM_BYTES:]):
                    return Entry(path, content)
    return None


def save(
    function: Callable[..., Any],
    signature: Signature,
    processor: processors.Processor,
    pickled: bytes,
) -> None:
    """Write the `pickled` code, which was compiled for `processor`, to the user's cache."""
    if root := cache_root():
        path = _path(function, signature, processor)
        Entry(path, _checksum(path, pickled) + pickled).write(root)


def _checksum(path: Path, pickled: bytes) -> bytes:
    return hashlib.sha256(path.as_posix().encode() + pickled).digest()


def _path(
    function: Callable[..., Any], signature: Signature, processor: processors.Processor
) -> Path:
    module, types = function.__module__, ", ".join(map(str, signature))
    variant = _hashed(f"{types} {processor} {_compiler()}")
    name = f"{module.rpartition('.')[2]}.{function.__name__}-{processor.name}-{variant}.nbc"
    return Path(FOLDER, source_digest(module), name)


@functools.cache
def _compiler() -> str:
    """Describe all that turns source into code, our own shortcuts included."""
    settings = [getattr(numba.config, name, None) for name in _NUMBA_SETTINGS]
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    versions = numba.__version__, llvmlite.__version__, llvm.get_process_triple()
    shortcuts = hashlib.sha256(pkgutil.get_data(__package__, "lean.py") or b"").hexdigest()
    return f"{settings} {python} {versions} {shortcuts}"


@functools.cache
def source_digest(module: str) -> str:
    """Hash the source of a module, and of all kernel modules that it imports from."""
    source = inspect.getsource(sys.modules[module])
    return _hashed(source + "".join(map(source_digest, _KERNEL_IMPORT.findall(source))))


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
