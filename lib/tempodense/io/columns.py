"""Decide which column plays which role: from the options, the names, and then the values."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense.errors import InputError, UsageError
from tempodense.io.arrays import mask, matches, trimmed
from tempodense.io.cells import shortened
from tempodense.io.positions import check_first_two, share, time_comes_first
from tempodense.io.times import NUMBER, epoch_unit, looks_like_dates
from tempodense.options.input import InputOptions

ADDS = ("add", "added", "insert", "inserted", "create", "+", "1", "+1", "a", "i")
REMOVES = ("remove", "removed", "delete", "deleted", "del", "-", "\u2212", "-1", "r", "d")

_THING = "(?:node|vertex|user|person|account|author|id|name|ip|addr|address|email){0,2}"
_ENDS = [
    (re.compile(f"{_THING}(?:{first}){_THING}"), re.compile(f"{_THING}(?:{second}){_THING}"))
    for first, second in (
        ("src|source", "dst|dest|destination|target|tgt|trg"),
        ("from", "to"),
        ("sender", "receiver|recipient"),
        ("src|source|from|sender|origin", "dst|dest|destination|target|to|receiver|recipient"),
        ("u", "v"),
        ("i", "j"),
        ("caller|follower|ego|head|citing", "callee|followee|followed|alter|tail|cited"),
    )
]
_NUMBERED_END = re.compile(rf"(?:{_THING[:-5]}+|[nuvp](?=\d))([12ab])(?:id)?")
_TIMES = [
    re.compile(pattern)
    for pattern in (
        "(event|unix|epoch)?(timestamp|datetime|time|ts)(utc|s|sec|ms|us|ns)?|epoch",
        "t|date|when|dt|datum|fecha|zeit|(created|sent|occurred)(at|on|utc)?|(time)?step",
        "year|day",
    )
]
_CHANGES = re.compile("op|action|change|operation")
_OTHERS = re.compile(
    "|unnamed0|index|id|weight|w|count|value|rating|type|label|kind|amount|duration|notes?"
    "|comments?|text|subject|message|month|week|hour|snapshot"
)
_HEADINGS = re.compile(r"(node|vertex|user|person|friend|name|id|actor|partner|col(umn)?)s?\d?")
_TIME_OF_DAY = r"^\d\d?:\d\d"

Roles = dict[str, int]  # the place of the column that plays each role


def spelling(name: str) -> str:
    """
    >>> spelling(" Source_ID "), spelling("Time (UTC)")
    ('sourceid', 'time')
    """
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w) *[(\[].*", "", name.casefold()))


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The places of the two ends, if `names` are among the usual ones."""
    spelt = [spelling(name) for name in names]
    for patterns in _ENDS:
        firsts, seconds = ([i for i, x in enumerate(spelt) if p.fullmatch(x)] for p in patterns)
        if firsts and seconds:
            return firsts[0], seconds[0]
    found = map(_NUMBERED_END.fullmatch, spelt)
    numbered = sorted((name[1], place) for place, name in enumerate(found) if name)
    return (numbered[0][1], numbered[1][1]) if len(numbered) == 2 else None


def is_heading(name: str) -> bool:
    """Whether `name` is a word that often heads a column."""
    ends = [pattern for pair in _ENDS for pattern in pair]
    spelt = spelling(name)
    return len(spelt) > 1 and any(p.fullmatch(spelt) for p in (_HEADINGS, *ends, *_TIMES))


def change_words(values: pa.Array) -> pa.Array:
    return pc.utf8_lower(trimmed(values.cast(pa.string())))


@dataclass
class Columns:
    """The columns of an input. Those with no name have `None`; partitions come after `stored`."""

    where: str
    names: Sequence[str | None]
    sample: Callable[[int], pa.Array]  # a column's first values, as text
    stored: int | None = None
    is_konect: bool = False
    roles: Roles = field(default_factory=dict)

    def choose(self, options: InputOptions) -> Roles:
        """Fill each role in turn, from the surest evidence to the weakest."""
        unwanted = self._take_options(options)
        if options.window is not None or options.snapshot_per_file:
            unwanted.add("snapshot")
        self._take_named_ends()
        finders = {"snapshot": self._snapshot, "change": self._change, "time": self._time}
        for role, find in finders.items():
            if role not in {*self.roles, *unwanted} and (place := find()) is not None:
                self.roles[role] = place
        is_guess = not (self._has_header or self.is_konect or self.roles.keys() & {"src", "dst"})
        self._take_other_ends()
        if (
            is_guess
            and self.roles["dst"] == 1
            and options.time is None
            and options.snapshot is None
        ):
            check_first_two(self.where, range(len(self.names[: self.stored])), self.sample)
        if "time" in self.roles:
            self._take_time_parts()
        return self.roles

    def titles(self) -> dict[str, str]:
        return {role: self.title(place) for role, place in self.roles.items()}

    def title(self, place: int) -> str:
        name = self.names[place]
        return f"column {shortened(name, 40)!r}" if name else f"column {place + 1}"

    def _take_options(self, options: InputOptions) -> set[str]:
        unwanted = set()
        for role in ("src", "dst", "time", "snapshot", "change"):
            given = getattr(options, role)
            if given == "none" and role not in ("src", "dst") and given not in self.names:
                unwanted.add(role)
            elif given is not None:
                self.roles[role] = self._place_of(given, f"--{role}")
        for end in {"src", "dst"} & set(self.roles):
            for role, place in self.roles.items():
                if role != end and place == self.roles[end]:
                    raise UsageError(
                        f"--{end} and --{role} both name {self.title(place)}. Give two columns."
                    )
        return unwanted

    def _place_of(self, given: str | int, flag: str) -> int:
        for spell in (str, str.casefold, spelling) if isinstance(given, str) else ():
            wanted = spell(str(given))
            if found := [i for i, x in enumerate(self.names) if x and spell(x) == wanted]:
                return self._only(found, flag)
        if str(given).isdecimal() and 1 <= int(given) <= len(self.names):
            return int(given) - 1
        raise InputError(
            f"{flag} is {given!r}, but {self.where} has no such column. {self._listing()} "
            f"Give a {'name or a ' * any(self.names)}position from 1 to {len(self.names)}."
        )

    def _only(self, places: list[int], flag: str) -> int:
        if len(places) > 1:
            raise InputError(
                f"Columns {places[0] + 1} and {places[1] + 1} of {self.where} are both called "
                f"{self.names[places[0]]!r}. Give the position of the right one with {flag}."
            )
        return places[0]

    def _listing(self) -> str:
        if not any(self.names):
            return f"It has {len(self.names)} columns and no header."
        return f"Its columns are: {shortened(', '.join(x or '(no name)' for x in self.names))}."

    def _free(self) -> list[int]:
        return [place for place in range(len(self.names)) if place not in self.roles.values()]

    def _free_stored(self) -> list[int]:
        return [place for place in self._free() if self.stored is None or place < self.stored]

    def _spelt(self, place: int) -> str:
        return spelling(self.names[place] or "")

    def _named(self, pattern: re.Pattern[str]) -> list[int]:
        return [place for place in self._free() if pattern.fullmatch(self._spelt(place))]

    def _alone(self, place: int, flag: str) -> int:
        twins = [i for i in self._free_stored() if self._spelt(i) == self._spelt(place)]
        return self._only(twins or [place], flag)

    def _take_named_ends(self) -> None:
        ends = named_ends([name or "" for name in self.names]) or ()
        open_roles = [role for role in ("src", "dst") if role not in self.roles]
        free = [place for place in ends if place in self._free()]
        if len(open_roles) == 1 and len(free) == 2:
            free = [free[open_roles == ["dst"]]]
        if len(free) == len(open_roles):
            for role, place in zip(open_roles, free, strict=True):
                self.roles[role] = self._alone(place, f"--{role}")

    def _take_other_ends(self) -> None:
        wanted, free = [r for r in ("src", "dst") if r not in self.roles], self._free_stored()
        if len(free) > len(wanted) and self._has_header:
            free = [place for place in free if not _OTHERS.fullmatch(self._spelt(place))]
        if wanted and (len(free) < len(wanted) or (len(free) > len(wanted) and self._has_header)):
            raise InputError(
                f"It is not clear which columns of {self.where} hold the two ends of an edge. "
                f"{self._listing()} Name them with --src and --dst."
            )
        self.roles.update(zip(wanted, free, strict=False))

    @property
    def _has_header(self) -> bool:
        return any(self.names[: self.stored])

    def _snapshot(self) -> int | None:
        return next((i for i in range(len(self.names)) if self._spelt(i) == "snapshot"), None)

    def _change(self) -> int | None:
        named = self._named(_CHANGES)
        for place in named if self._has_header else self._free():
            words = change_words(self.sample(place))
            adds, removes = (mask(pc.is_in(words, pa.array(x))) for x in (ADDS, REMOVES))
            plain = matches(words, r"^([a-z]{3,}|[+-])$")
            if place in named:
                sure = removes.any() or (adds & plain).any() or self._spelt(place) != "action"
            else:
                sure = (adds & plain).any() and plain.all()
            if sure and 2 * np.count_nonzero(adds | removes) > len(words):
                return place
        return None

    def _time(self) -> int | None:
        named = [place for pattern in _TIMES for place in self._named(pattern)]
        stored = [place for place in named if place in self._free_stored()]
        if stored:
            return self._named_time(stored)
        found = self._time_by_values()
        return named[0] if found is None and named else found

    def _named_time(self, places: list[int]) -> int:
        if len(places) > 1 and share(self.sample(places[0]), _TIME_OF_DAY) > 0.5:
            return places[1]
        return self._alone(places[0], "--time")

    def _time_by_values(self) -> int | None:
        free = self._free_stored()
        open_ends = sum(role not in self.roles for role in ("src", "dst"))
        if len(free) <= open_ends:
            return None
        if self.is_konect:
            return 3 if 3 in free else None
        if self._has_header:
            return self._time_under_header(free)
        dates = [place for place in free if looks_like_dates(self.sample(place))]
        if dates:
            return dates[0]
        if open_ends == 2 and time_comes_first(self.where, free, self.sample):
            return free[0]
        numbers = [place for place in free[open_ends:] if share(self.sample(place), NUMBER) > 0.5]
        epochs = [place for place in numbers if epoch_unit(self.sample(place))]
        is_alone = len(numbers) == 1 and "snapshot" not in self.roles
        return epochs[0] if epochs else numbers[0] if is_alone else None

    def _time_under_header(self, free: list[int]) -> int | None:
        hinted = re.compile(r".*(time|date|stamp|epoch).*|.+(at|ts)|month|week")
        found = [
            place
            for place in free
            if looks_like_dates(self.sample(place))
            or (hinted.fullmatch(self._spelt(place)) and epoch_unit(self.sample(place)))
        ]
        if not found and len(free) == 3 and not {"src", "dst"} & set(self.roles):
            found = [place for place in free if epoch_unit(self.sample(place))]
        return found[0] if len(found) == 1 else None

    def _take_time_parts(self) -> None:
        time = self.roles["time"]
        if self._spelt(time) == "year":
            for part in ("month", "day"):
                if not (found := self._named(re.compile(part))):
                    break
                self.roles[part] = found[0]
        nearby = self._named(_TIMES[0]) or [i for i in self._free() if i == time + 1]
        for place in nearby:
            if share(self.sample(place), _TIME_OF_DAY) > 0.5 and self._is_bare_date(time, place):
                self.roles["time_of_day"] = place

    def _is_bare_date(self, time: int, clock: int) -> bool:
        dates = self.sample(time)
        is_clock = self._spelt(clock) != "duration"
        return is_clock and looks_like_dates(dates) and not matches(dates, ":").any()
