"""Test the events against the strongest lifts of copies of the input with shuffled times.

If times have nothing to do with who meets whom, the input is one more such copy. Its strongest lift
is then as likely to take any rank among theirs, whatever the search does to find it. So one test
allows for all windows and all groups that were tried.
"""

from collections.abc import Sequence
from contextlib import closing
from fractions import Fraction

from tempodense import progress
from tempodense.algorithms.run import Run
from tempodense.graph.network import Network
from tempodense.problems.events.candidates import Query
from tempodense.problems.events.command import EventsOptions
from tempodense.problems.events.windows import windows_of

TIE = 1 - Fraction(1, 10**9)  # a lift within the rounding of usual levels counts as equal


def shuffled_lifts(
    network: Network, options: EventsOptions, weakest: Fraction, run: Run
) -> list[Fraction]:
    """Return a bound on the strongest lift of each copy, or 0 where it is below `weakest`.

    A copy that the time limit cuts short is left out, and is the last.
    """
    assert network.shuffled is not None
    lifts: list[Fraction] = []
    query, steps = Query(1, weakest * TIE), run.for_steps()
    with closing(network.shuffled(run.seed)) as copies:
        while len(lifts) < options.significance and not run.budget.expired():
            progress.step(f"Shuffled copy {len(lifts) + 1:,} of {options.significance:,}")
            with progress.muted():
                lift = _strongest(next(copies), options, query, steps)
            if not run.budget.expired():
                lifts.append(lift)
    return lifts


def _strongest(copy: Network | None, options: EventsOptions, query: Query, run: Run) -> Fraction:
    if copy is None or not copy.edges.size:
        return Fraction(0)
    with windows_of(copy, options, run) as windows:
        judged = windows.baseline.numbers[windows.baseline.judged].tolist()
        searched = windows.search(dict.fromkeys(judged, (query,)), run)
    return max((reply.upper_bound for (reply,) in searched.values()), default=Fraction(0))


def p_value(lift: Fraction, shuffled: Sequence[Fraction]) -> float:
    """Return the fraction of all copies, the input among them, that reach `lift`.

    >>> p_value(Fraction(3), [Fraction(2), Fraction(3), Fraction(0)])
    0.5
    """
    tie = lift * TIE
    return (1 + sum(other >= tie for other in shuffled)) / (1 + len(shuffled))
