"""The first run of a job in a new container: from an empty kernel cache, and after `compile`."""

from __future__ import annotations

import compileall
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import PREVIOUS, ROOT, Bench, Figure, benchmark, tempodense

ROWS = 10_000
JOBS = (
    "densest",
    "bff --objective ma --window 3d",
    "episodes -k 3",
    "track --every 1d",
)


def first_rows(bench: Bench) -> Path:
    def write(path: Path) -> None:
        with (bench.data / "CollegeMsg.txt").open() as lines:
            path.write_text("".join(itertools.islice(lines, 1 + ROWS)))

    return bench.made("first-rows.txt", write)


@benchmark
def empty_cache(bench: Bench) -> Iterator[Figure]:
    rows = first_rows(bench)
    for folder in bench.checkout(PREVIOUS) / "lib", ROOT / "lib":  # as an installer does
        compileall.compile_dir(folder, quiet=2)
    for job in JOBS:
        name, *flags = job.split()
        with tempfile.TemporaryDirectory() as empty:
            now = tempodense(name, rows, *flags, TEMPODENSE_CACHE=f"{empty}/now")
            cache = f"{empty}/before"
            before = bench.released(name, rows, *flags, commit=PREVIOUS, TEMPODENSE_CACHE=cache)
        agrees = now.result["objective"] == before.result["objective"]
        yield Figure(
            f"First run of `{job}` on {ROWS:,} rows, from an empty cache",
            f"{now.seconds:.1f} s",
            f"commit {PREVIOUS}: {before.seconds:.1f} s ({before.seconds / now.seconds:.1f}×)",
            "≥ 2×",
            agrees and before.seconds >= 2 * now.seconds,
        )


@benchmark
def after_compile(bench: Bench) -> Iterator[Figure]:
    rows = first_rows(bench)
    with tempfile.TemporaryDirectory() as cache:
        filled = tempodense("compile", TEMPODENSE_CACHE=cache)
        files = set(Path(cache).rglob("*.nbc"))
        size = sum(file.stat().st_size for file in files)
        yield Figure(
            f"`compile`: {filled.result['kernels']} kernels, {size / 1e6:.0f} MB",
            f"{filled.seconds:.0f} s",
        )
        for job in JOBS:
            name, *flags = job.split()
            first, *later = (
                tempodense(name, rows, *flags, TEMPODENSE_CACHE=cache).seconds for _ in range(3)
            )
            warm = sum(later) / len(later)
            yield Figure(
                f"First run of `{job}` after `compile`",
                f"{first:.2f} s",
                f"warm: {warm:.2f} s ({first / warm:.2f}×)",
                "≤ 1.3×",
                first <= 1.3 * warm and set(Path(cache).rglob("*.nbc")) == files,
            )
