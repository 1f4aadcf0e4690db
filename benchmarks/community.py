"""`community`: the published table, the rate of optimal answers, and growth with the input."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks._rows import optimum_rate, reference_figures
from benchmarks.harness import Bench, Figure, benchmark
from tempodense import community
from tempodense.models.community import BurstyOptions, build
from tempodense.problems.community.command import COMMAND
from tests.bursts import best_community, random_interactions, stream_network
from tests.networks import f_measure, run


@benchmark
def table(bench: Bench) -> Iterator[Figure]:
    yield from reference_figures(
        "community", 10, dict.fromkeys(("greedy", "binary"), "community-*")
    )


@benchmark
def brute_force(bench: Bench) -> Iterator[Figure]:
    reached = []
    for seed in range(200):
        nodes, edges = random_interactions(seed)
        count, budget = 2 + seed % 2, seed % 17
        result = run(COMMAND, stream_network(nodes, edges), intervals=count, budget=budget)
        reached.append(result.objective == float(best_community(nodes, edges, count, budget)))
    yield optimum_rate("`community` with 2 or 3 intervals", reached)


@benchmark
def growth(bench: Bench) -> Iterator[Figure]:
    group = {"group_size": 20, "group_degree": 12, "steps": 100_000, "budget": 3_000}
    community(build(BurstyOptions()).edges, intervals=3, budget=100)
    for nodes in (2_000, 20_000):
        model = build(BurstyOptions(nodes=nodes, background_degree=20, **group))
        one, three = (community(model.edges, intervals=k, budget=3_000) for k in (1, 3))
        found = f_measure(three.groups[0].nodes, model.truth["groups"][0]["nodes"])
        yield Figure(
            f"`community`, {model.edges.num_rows:,} interactions with a planted group",
            f"K = 1: {one.timings['solve']:.1f} s, gap {one.upper_bound / one.objective - 1:.0%}; "
            f"K = 3: {three.timings['solve']:.1f} s, "
            f"gap {three.upper_bound / three.objective - 1:.0%}, F-measure {found:.2f}",
        )
