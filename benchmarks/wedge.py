"""The wedge-picking model: the simulator's speed, and how well the fit recovers its parameters."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.harness import Bench, Figure, benchmark, timed
from tempodense import generate
from tempodense.models.wedge_fit import fit_wedges
from tests.wedge_streams import simulated

MILLION = {"nodes": 100_000, "changes": 1_000_000}


@benchmark
def simulator(bench: Bench) -> Iterator[Figure]:
    seconds, _ = timed(lambda: generate("wedge", **MILLION), repeats=2)
    yield Figure(
        "generate wedge, 100,000 nodes",
        f"{60 / seconds:.0f}M changes a minute",
        target="1M a minute",
        met=seconds <= 60,
    )


@benchmark
def fit(bench: Bench) -> Iterator[Figure]:
    stream = simulated(**MILLION)
    seconds, _ = timed(lambda: fit_wedges(*stream), repeats=2)
    yield Figure("wedge-fit, 1.5M changes, solve time", f"{seconds:.1f} s")

    errors = []
    for seed, (p, r) in enumerate([(0.75, 0.05), (0.5, 0.2), (0.1, 0.4)] * 5):
        found = fit_wedges(*simulated(p=p, r=r, nodes=10_000, changes=200_000, seed=seed))
        errors.append(abs(found.r / found.p / (r / p) - 1))
    yield Figure(
        "wedge-fit, error of r ÷ p on 15 streams of 200,000 changes",
        f"at most {max(errors):.1%}",
        target="10%",
        met=max(errors) <= 0.1,
    )
    streams = (simulated(p=0, r=0.5, nodes=300 * size, seed=size) for size in range(1, 41))
    accepted = sum(fit_wedges(*stream).fits for stream in streams)
    yield Figure(
        "wedge-fit on 40 streams with no closure",
        f"{accepted} accepted",
        target="0",
        met=not accepted,
    )
