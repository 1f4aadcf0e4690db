"""Run the benchmarks whose names match, and print their figures as a Markdown table."""

from __future__ import annotations

import argparse
import fnmatch
import importlib
import pkgutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import benchmarks
from benchmarks.harness import BENCHMARKS, Absent, Bench, Figure

LONG = ("scale.", "lake.", "shapes.")
VERDICTS = {True: "met", False: "MISSED", None: ""}


def figures(name: str, bench: Bench) -> Iterator[Figure]:
    try:
        yield from BENCHMARKS[name](bench)
    except Absent as reason:
        yield Figure(name, f"skipped: {reason}")


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument(
        "patterns",
        nargs="*",
        help="such as 'core.*'; default: all but scale.*, lake.* and shapes.*",
    )
    parser.add_argument("--list", action="store_true", help="name the benchmarks")
    folder = Path(tempfile.gettempdir(), "tempodense-bench")
    parser.add_argument("--folder", type=Path, default=folder, help="where inputs are kept")
    args = parser.parse_args()

    for module in pkgutil.iter_modules(benchmarks.__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"benchmarks.{module.name}")
    if args.list:
        print(*BENCHMARKS, sep="\n")
        return 0
    names = [name for pattern in args.patterns for name in fnmatch.filter(BENCHMARKS, pattern)]
    if args.patterns and not names:
        parser.error("no benchmark matches; see --list")

    missed = False
    print("| Measure | Ours | Baseline | Target | |\n| --- | --- | --- | --- | --- |")
    for name in names or [name for name in BENCHMARKS if not name.startswith(LONG)]:
        for *cells, met in figures(name, Bench(args.folder)):
            verdict = None if met is None else bool(met)
            print(f"| {' | '.join(map(str, cells))} | {VERDICTS[verdict]} |", flush=True)
            missed |= verdict is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
