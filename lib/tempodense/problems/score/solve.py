"""Measure the user's set, and compare it with the best possible one and with random ones."""

from __future__ import annotations

import dataclasses
from typing import Any, get_args

import numpy as np

from tempodense.io.node_file import read_nodes
from tempodense.kernels.history import Objective
from tempodense.problems.answer import Answer, Found
from tempodense.problems.bff.exact import best_aa, best_mm
from tempodense.problems.bff.goal import UNITS, Goal
from tempodense.problems.bff.significance import random_sets_test, verdict_of
from tempodense.problems.score.command import ScoreOptions
from tempodense.results.wording import counted, number
from tempodense.spark.network import Network
from tempodense.spark.profiles import profiles
from tempodense.spark.run import Run


def solve(network: Network, options: ScoreOptions, run: Run) -> Answer:
    nodes = np.unique(_named(network, options, run)).astype(np.int32)
    snapshots = max(len(network.snapshots), 1)
    goal = Goal(options.objective, snapshots, snapshots)
    [profile] = profiles(network.edges, [nodes], snapshots)
    pick = goal.rate(nodes, profile)
    scores = {objective: float(profile.value(objective)) for objective in get_args(Objective)}
    notes = [f"{name}: {number(value)} ({UNITS[name]})" for name, value in scores.items()]
    extra: dict[str, Any] = {}
    if options.significance:
        extra["significance"] = random_sets_test(
            network.edges, goal, pick, options.significance, run
        )
        notes.append(verdict_of(extra["significance"]))
    # The optimum of aa bounds ma and am too.
    exact = best_mm if options.objective == "mm" else best_aa
    bound = exact(network.edges, snapshots, options.epsilon, run)[0].upper_bound
    headline = (
        f"The set of {counted(len(nodes), 'node')} scores {number(float(pick.value))} "
        f"({UNITS[options.objective]}). No set can score above {number(float(bound))}."
    )
    group = Found(nodes, pick.snapshots, details=extra)
    return Answer(
        "given",
        pick.value,
        bound,
        UNITS[options.objective],
        [group if network.snapshots else dataclasses.replace(group, snapshots=None)],
        notes=notes,
        details={"headline": headline, "scores": scores},
    )


def _named(network: Network, options: ScoreOptions, run: Run) -> np.ndarray:
    if options.nodes is None:
        return network.numbers_of(options.members, "--members")
    spark = run.workspace.spark if run.workspace else None
    return network.numbers_of(read_nodes(spark, options.nodes), "--nodes")
