"""A `Record` as JSON values and flat arrays. docs/events.md has the format."""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tempodense.graph.edges import Edges
from tempodense.incremental.protocol import Arrays, Ledger
from tempodense.kernels.arrays import Nodes
from tempodense.problems.events.alerts import NOBODY, Risen
from tempodense.problems.events.answer import Coverage
from tempodense.problems.events.candidates import Candidate, Searched
from tempodense.problems.events.past import NodeSums, Past
from tempodense.problems.events.state.record import Excerpt, Record

_SCALARS: tuple[str, ...] = ("opening", "latest", "threshold", "text_since", "inexact_since")
_SCALARS += ("has_exact_levels", "due_since", "due_above", "held_since", "retired")


def stored(record: Record) -> tuple[dict[str, Any], Arrays]:
    """Return the values and the arrays. The arrays are few, as each is a file.

    An array holds its table's rows one after the other, and all sets of nodes share one.
    """
    groups = [group for reply in record.searched.values() for group in reply.groups]
    risen = [(window, each) for window, own in record.risen.items() for each in own]
    sums = NodeSums.concat([past.sums for past in record.pasts])
    rows = Edges.concat([each.rows for each in record.excerpts])
    sets = [group.nodes for group in groups] + [each.nodes for _, each in risen]
    sets += [each.nodes for each in record.excerpts]
    integers = [
        [*record.weights],
        [x for t, reply in record.searched.items() for x in (t, reply.exponent, len(reply.groups))],
        [x for group in groups for x in (group.rank, *group.origin)],
        [x for window, each in risen for x in (window, *each.onset, *each.origin)],
        list(map(len, sets)),
    ]
    floats = [*record.weights.values(), *(x for each in groups for x in (each.density, each.usual))]
    ratios = [x for reply in record.searched.values() for x in (reply.min_lift, reply.rest)]
    ratios += [x for group in groups for x in (group.value, group.upper_bound)]
    values = {name: getattr(record, name) for name in _SCALARS} | {
        "integers": list(map(len, integers)),
        "settled": [str(x) if isinstance(x, Fraction) else x for x in record.settled],
        "answers": [[question, str(bound)] for question, bound in record.answers.items()],
        "pasts": [[*x[:3], x.network.tolist(), len(x.sums.nodes)] for x in record.pasts],
        "excerpts": [[x.origin, x.first, x.last, x.rows.size] for x in record.excerpts],
    }
    arrays: Arrays = {
        "integers": np.fromiter(itertools.chain(*integers), np.int64),
        "floats": np.array(floats, np.float64),
        "ratios": np.frombuffer(" ".join(map(str, ratios)).encode(), np.uint8),
        "members": np.concatenate([NOBODY, *sets]),
    }
    arrays |= {f"past.{name}": column for name, column in sums._asdict().items()}
    columns = {"src": rows.src, "dst": rows.dst, **rows.columns}
    return values, arrays | {f"excerpt.{name}": column for name, column in columns.items()}


def restored(ledger: Ledger, values: dict[str, Any], arrays: Arrays) -> Record:
    windows, replies, places, risings, sizes = (
        arrays["integers"][part] for part in _parts(values["integers"])
    )
    sets: Iterator[Nodes] = (arrays["members"][part] for part in _parts(sizes.tolist()))
    floats, ratios = iter(arrays["floats"].tolist()), arrays["ratios"].tobytes().decode().split()
    weights = {window: next(floats) for window in windows.tolist()}
    ranks, of_windows = iter(places.reshape(-1, 3).tolist()), map(_ratio, ratios)
    lifts = map(_ratio, ratios[2 * len(replies) // 3 :])

    def group(window: int) -> Candidate:
        rank, *origin = next(ranks)
        scores = next(floats), next(floats), next(lifts), next(lifts)
        return Candidate(window, rank, (origin[0], origin[1]), next(sets), *scores)

    searched = {
        t: Searched([group(t) for _ in range(size)], next(of_windows), next(of_windows), exponent)
        for t, exponent, size in replies.reshape(-1, 3).tolist()
    }
    risen: dict[int, list[Risen]] = {}
    for window, a, b, c, d in risings.reshape(-1, 5).tolist():
        risen.setdefault(window, []).append(Risen((a, b), (c, d), next(sets)))
    sums = NodeSums(*(arrays[f"past.{name}"] for name in NodeSums._fields))
    pasts = [
        Past(until, filled, latest, np.array(network), sums.take(part))
        for (until, filled, latest, network, _), part in _with_parts(values["pasts"])
    ]
    rows = Edges(**{x.partition(".")[2]: y for x, y in arrays.items() if x.startswith("excerpt.")})
    excerpts = [
        Excerpt(tuple(origin), next(sets), first, last, rows.take(part))
        for (origin, first, last, _), part in _with_parts(values["excerpts"])
    ]
    settled: list[Any] = [Fraction(x) if isinstance(x, str) else x for x in values["settled"]]
    return Record(
        **vars(ledger),
        **{name: values[name] for name in _SCALARS},
        weights=weights,
        searched=searched,
        pasts=pasts,
        risen=risen,
        answers={tuple(map(tuple, question)): Fraction(x) for question, x in values["answers"]},
        excerpts=excerpts,
        settled=Coverage(*settled),
    )


def _ratio(text: str) -> Fraction:
    """Read a fraction, in a third of the time that `Fraction(text)` takes."""
    top, _, bottom = text.partition("/")
    return Fraction(int(top), int(bottom or 1))


def _parts(sizes: Sequence[int]) -> Iterator[slice]:
    return itertools.starmap(slice, itertools.pairwise(itertools.accumulate(sizes, initial=0)))


def _with_parts(entries: list[list[Any]]) -> Iterator[tuple[list[Any], slice]]:
    """Pair each of `entries`, whose last value is its number of rows, with the slice of those."""
    return zip(entries, _parts([entry[-1] for entry in entries]), strict=True)
