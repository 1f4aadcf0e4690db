"""Compile the kernels that no cache holds yet, and gather all in one folder."""

from collections.abc import Sequence
from pathlib import Path

from tempodense import progress
from tempodense.cache import cache_root, can_write, readable_roots
from tempodense.errors import SetupError, UsageError
from tempodense.kernels import disk_cache, processors
from tempodense.kernels.signatures import declared
from tempodense.pipeline import registry
from tempodense.tools.compile.command import Compiled, CompileOptions
from tempodense.tools.compile.entries import entry_kernels, name_of
from tempodense.tools.compile.processes import compile_in_processes


def run(jobs: Sequence[str], options: CompileOptions) -> Compiled:
    progress.step("Listing the kernels")
    functions = [kernel.py_func for kernel in entry_kernels(_packages_of(jobs))]
    if not functions:
        raise SetupError(
            "Kernels cannot be cached here. Unset NUMBA_DISABLE_JIT, or install an earlier Numba."
        )
    wanted = [(function, each) for function in functions for each in declared(function)]
    cache, output = cache_root(), Path(options.output) if options.output else None
    if output and not can_write(output / disk_cache.FOLDER):
        raise UsageError(f"--output {output} cannot be written. Name a folder that can.")
    folder = output or cache
    if folder is None:
        raise _unwritable("The kernel cache")
    roots = [folder, *readable_roots()]

    missing = [each for each in wanted if not disk_cache.find(*each, roots)]
    if missing:
        scratch = cache if cache and can_write(cache / disk_cache.FOLDER) else output
        if scratch is None:
            raise _unwritable(f"The kernel cache {cache}")
        names = dict.fromkeys(name_of(function) for function, _ in missing)
        compile_in_processes(list(names), scratch, options.processes)

    progress.step("Checking the cache")
    for each in wanted:
        if not disk_cache.find(*each, [folder]):
            _copy(disk_cache.find(*each, roots), folder)
    return Compiled(str(folder), len(wanted), len(missing), processors.portable()[0].name)


def _packages_of(jobs: Sequence[str]) -> list[str]:
    """Return the packages that hold the code of the commands called `jobs`, or of all."""
    known = [name for name in (*registry.NAMES, "generate") if name != "compile"]
    names = [job.replace("_", "-") for job in jobs]
    if unknown := [name for name in names if name not in known]:
        raise UsageError(
            f"There is no job {unknown[0]!r}. Name none, or some of {', '.join(known)}."
        )
    packages = list(map(registry.package_of, names))
    if {"generate", "demo"} & set(names):  # they load their models by name
        packages += ["tempodense.models"]
    return packages or ["tempodense"]


def _copy(entry: disk_cache.Entry | None, folder: Path) -> None:
    if entry is None:
        raise SetupError(
            "A compiled kernel could not be saved. Free some space on the disk of the kernel "
            "cache, or set TEMPODENSE_CACHE to a folder on another."
        )
    try:
        entry.write(folder)
    except OSError as error:
        raise SetupError(
            f"The kernels cannot be copied into {folder}: {error.strerror}. Name another folder "
            "with --output or TEMPODENSE_CACHE."
        ) from error


def _unwritable(what: str) -> SetupError:
    return SetupError(f"{what} cannot be written. Set TEMPODENSE_CACHE to a folder that can.")
