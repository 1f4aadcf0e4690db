"""Options, registration and API function of `events`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from tempodense.describing.advice import Advice
from tempodense.describing.suggestion import InputOutline, Suggestion
from tempodense.errors import UsageError
from tempodense.incremental.options import MonitorOptions
from tempodense.options.base import Opt
from tempodense.options.keywords import with_keywords
from tempodense.options.shared import RoundSlack
from tempodense.options.support import ALL_EDGES
from tempodense.pipeline.api import api, start_stream
from tempodense.pipeline.job import Job, Source
from tempodense.report.display import Display
from tempodense.results.group import Group

if TYPE_CHECKING:
    from pyspark.sql import DataFrame
    from pyspark.sql.streaming.query import StreamingQuery

# Both lie on a plateau: see "How the defaults were chosen" in docs/events.md.
HALF_LIFE, WARM_UP = 30.0, 5
PAST_OPTIONS = ("half_life", "warm_up")  # only --baseline past reads these


@dataclass(frozen=True, kw_only=True)
class EventsOptions(MonitorOptions):
    top: Annotated[int, Opt("List at most this many events.", "N", least=1)] = 20
    baseline: Annotated[
        str,
        Opt(
            "Where usual levels come from: past (earlier windows), a period FROM..TO, or none.",
            "WHEN",
        ),
    ] = "past"
    half_life: Annotated[
        float, Opt("A window counts half after this many later ones.", "WINDOWS", above=0)
    ] = HALF_LIFE
    warm_up: Annotated[
        int, Opt("This many first windows serve only as history.", "WINDOWS", least=1)
    ] = WARM_UP
    min_lift: Annotated[
        float | None,
        Opt(
            "List only groups of at least this lift. Default: above 1, and 1.25 in a window of "
            "over 100,000 pairs; 0 with --baseline none.",
            "X",
            least=0,
        ),
    ] = None
    significance: Annotated[
        int,
        Opt(
            "Give p-values, from this many copies with shuffled times.", "N", least=0, most=100_000
        ),
    ] = 0
    method: Annotated[Literal["auto"], Opt("auto is exact.", supports={"auto": ALL_EDGES})] = "auto"
    epsilon: RoundSlack = 0.1
    alert_above: Annotated[
        float | None, Opt("Raise an alert for each new event of a higher lift.", "LIFT", least=0)
    ] = None

    @property
    def keeps_work_in_state(self) -> bool:
        return self.state is not None

    @property
    def period(self) -> tuple[str | None, str | None] | None:
        """The two ends of --baseline FROM..TO, of which either may be left out."""
        first, dots, last = self.baseline.partition("..")
        return (first.strip() or None, last.strip() or None) if dots else None

    def check(self) -> None:
        super().check()
        is_period = self.baseline.count("..") == 1 and "..." not in self.baseline
        if not is_period and self.baseline not in ("past", "none"):
            raise UsageError(
                f"--baseline is {self.baseline!r}; give past, none, or a period such as "
                "2024-01-01..2024-03-31."
            )
        for option in self.changed():
            if option.name in PAST_OPTIONS and self.baseline != "past":
                raise UsageError(
                    f"{option.flag} is for --baseline past, and --baseline {self.baseline} does "
                    "not read it. Leave out one of them."
                )
        if self.significance and self.state is not None:
            raise UsageError(
                "--significance shuffles the times of all rows, so each run would search the whole "
                "history again. Leave it out, or give it to a run without --state."
            )
        if self.lateness is not None and self.period is not None and self.period[1] is None:
            raise UsageError(
                f"--baseline {self.baseline} has no end, so each new row changes all usual levels, "
                "and --lateness could forget nothing. Give the period an end."
            )


def _display(parameters: Mapping[str, Any]) -> Display:
    unread = () if parameters.get("baseline") == "past" else PAST_OPTIONS
    return Display(("events",), read_by={"epsilon": {"rounds"}, **dict.fromkeys(unread, ())})


def _on_pairs(events: Sequence[Group]) -> Iterator[str]:
    if 2 * sum(event.size == 2 and event.weight is not None for event in events) > len(events):
        yield (
            "Most events are single pairs, as one heavy pair can outweigh any group. Without "
            "--weight and --repeats sum, only the number of pairs counts."
        )


def _suggestions(outline: InputOutline) -> Iterator[Suggestion]:
    if outline.snapshots > WARM_UP + 1 and not outline.is_change_log:
        yield Suggestion("Which groups were denser than usual, and when?", "snapshots")


COMMAND = Job(
    "events",
    "List the groups that are denser than their members usually are, strongest first.",
    EventsOptions,
    "tempodense.problems.events.state.continuation:EventWatcher",
    axis=lambda options: "snapshots",
    advice=lambda options: Advice("all", past_star="", further=_on_pairs),
    display=_display,
    suggestions=_suggestions,
    continues=True,
    one_run="tempodense.problems.events.solve:solve",
    picks_window=True,
)


@api(COMMAND)
def events(source: Source) -> None:
    """List the groups that are denser than their members usually are, strongest first.

    An event's `value` is its lift: the weight inside it, divided by its members' usual levels.

    >>> import pyarrow as pa
    >>> rows = [("a", "b", day) for day in range(8)] + [(*pair, 6) for pair in ("xy", "xz", "yz")]
    >>> table = pa.table(list(zip(*rows)), names=["src", "dst", "snapshot"])
    >>> [(x.nodes, x.details["peak"], x.details["value"]) for x in events(table).groups]
    [(('x', 'y', 'z'), '6', 2.0)]
    """


@with_keywords(EventsOptions)
def events_stream(
    frame: "DataFrame",
    /,
    on_alert: Callable[[dict[str, Any]], None] | str | None = None,
    **options: object,
) -> "StreamingQuery":
    """Start `events` on any streaming DataFrame, and return the running query.

    The keywords `state` and `window` are required. The others work as for `track_stream`.

        query = tempodense.events_stream(
            spark.readStream.table("calls"), state="state", window="1h", alert_above=2
        )
        query.awaitTermination()
    """
    return start_stream(COMMAND, frame, on_alert, options)
