"""Generate a history, run `bff` on it, and compare the answer with what was planted."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from tempodense import progress
from tempodense.fs.files import join
from tempodense.options.base import Opt
from tempodense.options.job import EngineOptions
from tempodense.options.output import Overwrite
from tempodense.pipeline.job import Command
from tempodense.problems.bff.command import bff
from tempodense.results.result import Result
from tempodense.tools.generate.command import generate

SERVERS, SNAPSHOTS, GROUP_SIZE = 400, 10, 25


@dataclass(frozen=True, kw_only=True)
class DemoOptions(EngineOptions):
    output: Annotated[
        str | None, Opt("Folder for the result and its report. Default: a temporary one.", "DIR")
    ] = None
    overwrite: Overwrite = False
    seed: Annotated[int, Opt("Seed of the generated history.", "N", least=0)] = 0


COMMAND = Command(
    "demo",
    "Plant a group in a small history, and find it again with bff.",
    DemoOptions,
    f"{__name__}:run",
    arguments=None,
)


def run(_: Sequence[str], options: DemoOptions) -> Result:
    progress.step("Generating a history")
    sizes = {"nodes": SERVERS, "snapshots": SNAPSHOTS, "group_size": GROUP_SIZE}
    planted = generate("forest-fire", **sizes, probability=0.8, named=True, seed=options.seed)
    progress.tell(
        f"Generated {SNAPSHOTS} snapshots of the traffic among {SERVERS} servers, "
        f"with a hidden group of {GROUP_SIZE} that keep talking to each other."
    )
    output = options.output or tempfile.mkdtemp(prefix="tempodense-demo-")
    engine_options = vars(options.only(EngineOptions))
    result = bff(planted.edges, **engine_options, output=output, overwrite=options.overwrite)
    hidden, found = set(planted.truth["groups"][0]["nodes"]), set(result.groups[0].nodes)
    match = f"{len(hidden & found)} of its nodes are in the hidden group."
    notes = (
        "That is exactly the hidden group." if found == hidden else match,
        f"Open the report: {join(output, 'report.html')}",
    )
    return replace(result, notes=(*result.notes, *notes))
