"""Options, registration and API function of `track`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from tempodense.errors import UsageError
from tempodense.options.base import Opt
from tempodense.options.job import JobOptions
from tempodense.options.shared import Density, require_method
from tempodense.problems.command import Command, Job, Source, api


@dataclass(frozen=True, kw_only=True)
class TrackOptions(JobOptions):
    every: Annotated[
        str, Opt("Give a checkpoint for each window of this length: 1h, 1d, 1w, 1mo.", "LENGTH")
    ] = "1d"
    horizon: Annotated[
        str | None, Opt("Count only edges this recent. Default: all edges so far.", "LENGTH")
    ] = None
    epsilon: Annotated[
        float, Opt("Keep each bound within 1 + E times its group's density.", "E", least=0, most=10)
    ] = 0.05
    state: Annotated[
        str | None, Opt("Folder that carries the work from one run to the next.", "DIR")
    ] = None
    density: Density = "edges"
    method: Annotated[
        Literal["auto", "epasto", "rest-and-run"],
        Opt("auto keeps edge loads. The others are the published layer algorithms."),
    ] = "auto"
    fit_threshold: Annotated[
        float, Opt("Least R² at which rest-and-run trusts the model.", "R2", least=0, most=1)
    ] = 0.6

    def check(self) -> None:
        super().check()
        if self.window or self.snapshot is not None or self.snapshot_per_file:
            raise UsageError(
                "`track` cuts time with --every, and uses no snapshots. Leave out --window, "
                "--snapshot and --snapshot-per-file; name the time column with --time."
            )
        if self.density == "triangles":
            require_method(self.method, ["auto", "rest-and-run"], "--density triangles")
        if self.method != "auto" and self.epsilon == 0:
            raise UsageError(f"--method {self.method} needs an --epsilon above 0.")
        if self.checkpoint_dir is not None:
            raise UsageError("`track` keeps its work in --state. Leave out --checkpoint-dir.")
        if self.state == "":
            raise UsageError("--state is empty; give a folder, or leave it out.")


class _Track(Job):
    """It takes its own course, as what it reads and reports depends on the state."""

    run = Command.run


COMMAND = _Track(
    "track",
    "Follow the densest group over time, in one run or night by night.",
    TrackOptions,
    "tempodense.problems.track.course:run_track",
    axis=lambda options: "changes",
)


@api(COMMAND, TrackOptions)
def track(source: Source, **options: object) -> None:
    """Find a densest group, with a proven bound, at the last interaction of each `every`.

    The graph is all edges so far, or those of the last `horizon`. The default stays within
    1 + `epsilon` of its bound. `epasto` follows Epasto, Lattanzi and Sozio, "Efficient densest
    subgraph computation in evolving graphs", and `rest-and-run` Ahmadian and Haddadan, "The wedge
    picking model". Keywords are the options of `tempodense track`.

    >>> import pyarrow as pa
    >>> calls = pa.table({"src": list("abax"), "dst": list("bccy"), "time": [1, 2, 3, 12]})
    >>> result = track(calls, every=10, horizon=5)
    >>> [(group.density, group.details["left"]) for group in result.groups]
    [(1.0, []), (0.5, ['a', 'b', 'c'])]
    """
