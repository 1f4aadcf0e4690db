"""`jaccard`: the reference rows, the speed of ITR and GRD, and the rate of optimal answers."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks._rows import optimum_rate, reference_figures
from benchmarks.harness import Bench, Figure, benchmark
from tempodense import jaccard
from tempodense.problems.jaccard.command import COMMAND
from tests.networks import network_of, random_history, run
from tests.similar import best_score

PEELINGS = (("itr", 560, 5), ("grd", 9_849, 60))  # seconds: in the paper, and at most


@benchmark
def table(bench: Bench) -> Iterator[Figure]:
    yield from reference_figures(
        "jaccard", 10, {"hard": "jaccard-*alpha*", "itr": "jaccard-*lambda"}
    )


@benchmark
def peelings(bench: Bench) -> Iterator[Figure]:
    for method, published, most in PEELINGS:
        run(COMMAND, network_of(random_history(7)), lambda_=0.1, method=method)
        result = jaccard(bench.data / "facebook.txt", window="1d", lambda_scaled=0.3, method=method)
        seconds = result.timings["solve"]
        yield Figure(
            f"`jaccard --method {method}`, daily Facebook at λ′ = 0.3",
            f"{seconds:.1f} s, score {result.objective:.1f}",
            f"{published:,} s in the paper",
            f"≤ {most} s",
            seconds <= most,
        )


@benchmark
def brute_force(bench: Bench) -> Iterator[Figure]:
    for option, values in {"alpha": (0.3, 0.5, 0.7), "lambda_": (0.05, 0.2, 0.5)}.items():
        histories = (random_history(seed, most_nodes=6, most_snapshots=4) for seed in range(400))
        reached = []
        for number, history in enumerate(h for h in histories if h.snapshots > 1 and h.nodes > 3):
            rule = {option: values[number % 3]}
            result = run(COMMAND, network_of(history), **rule)
            reached.append(result.objective >= best_score(history, **rule) - 1e-9)
        yield optimum_rate(f"`jaccard --{option.rstrip('_')}`", reached)
