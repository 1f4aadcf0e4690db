"""Options, registration and API function of `track`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from tempodense.describing.advice import Advice
from tempodense.describing.suggestion import InputOutline, Suggestion
from tempodense.errors import UsageError
from tempodense.incremental.options import MonitorOptions
from tempodense.options.base import Opt, Supports
from tempodense.options.keywords import with_keywords
from tempodense.options.shared import LAYERS, Density, require_method
from tempodense.options.support import WEIGHTS_AND_SPELLS
from tempodense.pipeline.api import api, start_stream
from tempodense.pipeline.job import Job, Source
from tempodense.report.display import Display

if TYPE_CHECKING:
    from pyspark.sql import DataFrame
    from pyspark.sql.streaming.query import StreamingQuery

RESTING = Supports(spells=True, limitation="The wedge-picking model has no weights")


@dataclass(frozen=True, kw_only=True)
class TrackOptions(MonitorOptions):
    every: Annotated[
        str, Opt("Give a checkpoint for each window of this length: 1h, 1d, 1w, 1mo.", "LENGTH")
    ] = "1d"
    horizon: Annotated[
        str | None, Opt("Count only edges this recent. Default: all edges so far.", "LENGTH")
    ] = None
    epsilon: Annotated[
        float, Opt("Keep each bound within 1 + E times its group's density.", "E", least=0, most=10)
    ] = 0.05
    density: Density = "edges"
    method: Annotated[
        Literal["auto", "epasto", "rest-and-run"],
        Opt(
            "auto keeps edge loads. The others are the published layer algorithms.",
            supports={"auto": WEIGHTS_AND_SPELLS, "epasto": LAYERS, "rest-and-run": RESTING},
        ),
    ] = "auto"
    fit_threshold: Annotated[
        float, Opt("Least R² at which rest-and-run trusts the model.", "R2", least=0, most=1)
    ] = 0.6
    alert_rise: Annotated[
        float | None,
        Opt("Raise an alert when the density reaches R times its recent median.", "R", above=1),
    ] = None

    @property
    def window_option(self) -> tuple[str, str]:
        return self.every, "--every"

    @property
    def alert_rules(self) -> list[str]:
        rise = [] if self.alert_rise is None else [f"rise {self.alert_rise:.12g}"]
        return super().alert_rules + rise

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


class Work:
    """The default method's allowances of work."""

    CLOSING_GAPS = 200_000_000  # spread edges × attempts to bring checkpoints within --epsilon


def _suggestions(outline: InputOutline) -> Iterator[Suggestion]:
    if outline.window:
        question, every = "What is densest at each moment?", f"--every {outline.window}"
        if outline.is_change_log:
            yield Suggestion(question, "changes", every)
            question = "And by recent additions alone?"
        yield Suggestion(question, "changes", f"{every} --horizon {outline.window}")


COMMAND = Job(
    "track",
    "Follow the densest group over time, in one run, night by night, or live.",
    TrackOptions,
    "tempodense.problems.track.solve:Tracker",
    axis=lambda options: "changes",
    advice=lambda options: Advice(
        "last",
        "a shorter --horizon, down to the length of --every, gives the group of the moment",
        "a longer --horizon gives larger groups",
        without_hub="" if options.bipartite or options.combines else "--density triangles",
    ),
    display=lambda parameters: Display(
        ("checkpoints",), shows_latest=True, read_by={"fit_threshold": {"rest-and-run"}}
    ),
    continues=True,
    suggestions=_suggestions,
)


@api(COMMAND)
def track(source: Source) -> None:
    """Find a densest group, with a proven bound, at the last interaction of each `every`.

    The graph is all edges so far, or those of the last `horizon`. The default stays within
    1 + `epsilon` of its bound. `epasto` follows Epasto, Lattanzi and Sozio, "Efficient densest
    subgraph computation in evolving graphs", and `rest-and-run` Ahmadian and Haddadan, "The wedge
    picking model".

    >>> import pyarrow as pa
    >>> calls = pa.table({"src": list("abax"), "dst": list("bccy"), "time": [1, 2, 3, 12]})
    >>> result = track(calls, every=10, horizon=5)
    >>> [(group.density, group.details["left"]) for group in result.groups]
    [(1.0, []), (0.5, ['a', 'b', 'c'])]
    """


@with_keywords(TrackOptions)
def track_stream(
    frame: "DataFrame",
    /,
    on_alert: Callable[[dict[str, Any]], None] | str | None = None,
    **options: object,
) -> "StreamingQuery":
    """Start `track` on any streaming DataFrame, and return the running query.

    The keyword `state` is required. With `output`, each batch replaces the result there.
    `on_alert` is a command, as for `track`, or a function. The function gets each new alert, in
    place of a line of JSON on standard output.

        query = tempodense.track_stream(
            spark.readStream.table("calls"), state="state", every="1m", horizon="1h", alert_rise=3
        )
        query.awaitTermination()
    """
    return start_stream(COMMAND, frame, on_alert, options)
