"""Generate a history, run `bff` on it, and compare the answer with what was planted."""

from __future__ import annotations

import dataclasses
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tempodense import progress
from tempodense.problems.bff.command import bff
from tempodense.problems.demo.command import DemoOptions
from tempodense.problems.generate.command import generate
from tempodense.results.result import Result
from tempodense.spark.frames import from_arrow
from tempodense.spark.session import get_session

SERVERS, SNAPSHOTS, GROUP_SIZE = 400, 10, 25


def run(_: Sequence[str], options: DemoOptions) -> Result:
    progress.step("Generating a history")
    planted = generate(
        "forest-fire",
        nodes=SERVERS,
        snapshots=SNAPSHOTS,
        group_size=GROUP_SIZE,
        probability=0.8,
        named=True,
        seed=options.seed,
    )
    progress.tell(
        f"Generated {SNAPSHOTS} snapshots of the traffic among {SERVERS} servers, "
        f"with a hidden group of {GROUP_SIZE} that keep talking to each other."
    )
    output = options.output or tempfile.mkdtemp(prefix="tempodense-demo-")
    edges = from_arrow(get_session(options.master), planted.edges)
    result = bff(edges, output=output, overwrite=options.overwrite)
    hidden, found = set(planted.truth["groups"][0]["nodes"]), set(result.groups[0].nodes)
    match = f"{len(hidden & found)} of its nodes are in the hidden group."
    notes = (
        "That is exactly the hidden group." if found == hidden else match,
        f"Open the report: {Path(output, 'report.html')}",
    )
    return dataclasses.replace(result, notes=(*result.notes, *notes))
