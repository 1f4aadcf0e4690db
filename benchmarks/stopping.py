"""How soon every job ends at its --time-limit and after Ctrl-C, on graphs of awkward shapes."""

from __future__ import annotations

import functools
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import tempodense as api
from benchmarks.harness import Bench, Figure, benchmark, tempodense
from benchmarks.retail import basket_pairs
from benchmarks.scale import between
from benchmarks.shapes import SHAPES, arguments
from tempodense.pipeline import registry

ROWS = 1_000_000
LIMITS = (1, 4)  # seconds
INTERRUPT_SECONDS = 2
SEARCHES = (
    "densest --weight amount",
    "densest --levels",
    "densest --directed",
    "densest --min-size 50 --max-size 100",
    "densest --top 3 --coverage 0.1",
    "densest --density triangles",
    "groups --weight amount --top 1000",
    "groups --min-size 5 --max-size 20",
    "events --window 100 --min-lift 1",
    "events --window 100 --directed --significance 1000",
    "bff --window 100",
    "bff --window 100 --objective ma",
    "bff --window 500 --objective am --top 2",
    "o2bff --window 100 -k 3",
    "jaccard --window 100 --alpha 0.5",
    "jaccard --window 100 --lambda 0.1",
    "episodes -k 5",
    "community --intervals 3 --budget 100",
    "track --every 10 --epsilon 0",
    "score --window 100 --members 0 1 2 --significance 100000",
    "wedge-fit",
)
assert {words.split()[0] for words in SEARCHES} == set(registry.PROBLEMS)
BASKET_SEARCH = "o2bff --window 1mo -k 2 --contiguous --top 3 --max-size 30 --repeats sum"
# The command line, which also prints each step as it starts.
TELLING_STEPS = """
from tempodense import progress
from tempodense.cli.main import main
with progress.listening(lambda step: print(step, flush=True)):
    main()
"""


def overrun(words: list[str], limit: int) -> float:
    """Return the seconds by which a search exceeds `limit`.

    A slow run is repeated once, since it may have compiled a kernel, which cannot be cut short.
    """
    for _ in range(2):
        result = tempodense(*words, "--time-limit", limit).result
        assert result["objective"] <= result["upper_bound"] and "work" not in result["ran_out"]
        if (seconds := result["timings"]["solve"] - limit) <= 1:
            break
    return max(seconds, 0.0)


@benchmark
def time_limit(bench: Bench) -> Iterator[Figure]:
    for search in SEARCHES:
        seconds, shape = max(
            (overrun(arguments(bench, search, shape, ROWS), limit), shape)
            for shape in SHAPES
            for limit in LIMITS
        )
        ours = f"{seconds:.2f} s over the limit ({shape})" if seconds else "ends before the limit"
        yield Figure(f"`{search}`", ours, "", "≤ 1 s", seconds <= 1)


@benchmark
def baskets(bench: Bench) -> Iterator[Figure]:
    job, *options = BASKET_SEARCH.split()
    run = functools.partial(tempodense, job, basket_pairs(bench), *options, "--time-limit", 10)
    best = min((run(), run()), key=lambda each: each.result["timings"]["solve"])
    seconds = best.result["timings"]["solve"]
    ours = f"{between(best)}; {seconds:.1f} s of search, {best.seconds:.1f} s in all"
    yield Figure(f"`{BASKET_SEARCH} --time-limit 10`", ours, "", "≤ 11 s", seconds <= 11)


def interrupted(words: list[str], step: str, delay: float) -> float:
    """Press Ctrl-C `delay` seconds into `step`, and return the seconds until the process ends.

    It must print no traceback, and leave a whole result or none.
    """
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result")
        command = [sys.executable, "-c", TELLING_STEPS, *words, "--output", str(output)]
        child = subprocess.Popen(
            [*command, "--time-limit", "60"],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        assert child.stdout and any(line.startswith(step) for line in child.stdout)
        time.sleep(delay)
        pressed = time.perf_counter()
        child.send_signal(signal.SIGINT)
        errors = child.communicate()[1]
        seconds = time.perf_counter() - pressed
        assert child.returncode in (0, 130, -signal.SIGINT) and "Traceback" not in errors, errors
        if (output / "result.json").exists():
            api.load_result(output).to_arrow("members")
        return seconds


@benchmark
def ctrl_c(bench: Bench) -> Iterator[Figure]:
    for search in SEARCHES:
        seconds, shape = max(
            (interrupted(arguments(bench, search, shape, ROWS), *moment), shape)
            for shape in SHAPES
            for moment in (("Reading", 0.1), ("Searching", 1.5))
        )
        target, met = f"≤ {INTERRUPT_SECONDS} s", seconds <= INTERRUPT_SECONDS
        yield Figure(f"Ctrl-C in `{search}`", f"{seconds:.2f} s ({shape})", "", target, met)


@benchmark
def ctrl_c_on_spark(bench: Bench) -> Iterator[Figure]:
    words = [
        *arguments(bench, SEARCHES[0], "grid", ROWS),
        "--engine",
        "spark",
        "--driver-edges",
        "1000",
    ]
    for step, delay in (("Starting Spark", 1), ("Reading", 1), ("Searching", 3)):
        seconds = interrupted(words, step, delay)
        target, met = f"≤ {INTERRUPT_SECONDS} s", seconds <= INTERRUPT_SECONDS
        yield Figure(f"Ctrl-C on Spark, at the step {step}", f"{seconds:.2f} s", "", target, met)
