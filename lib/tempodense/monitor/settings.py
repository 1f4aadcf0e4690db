"""The settings that a state was made under, which every later run must keep."""

from typing import Any

from tempodense.errors import UsageError
from tempodense.incremental.options import MonitorOptions
from tempodense.incremental.protocol import Continuation, InputKind, Setting
from tempodense.options.input import InputOptions
from tempodense.time.clock import TimeKind, clock_for

# Options that name columns. Another run's input may need none of them, as an edge table does.
_COLUMN_OPTIONS = ("src", "dst", "time", "change", "weight", "end", "split", "node", "via")
# The flags of `InputKind`, in its order, and how messages name each and its two values.
_KIND_FIELDS = {
    "change_log": ("input that is", "a list of interactions", "a change log"),
    "amounts": ("rows that have", "no weight", "a weight (--weight)"),
    "spells": ("rows that are", "moments (no --end)", "spells (--end)"),
    "bipartite": ("nodes of", "one kind (--no-bipartite)", "two kinds (--bipartite)"),
}


def checked_settings(content: dict[str, Any], job: Continuation[Any], path: str) -> dict[str, Any]:
    """Return the entries `settings` and `spellings` to store. Raise if a setting has changed."""
    _refuse_global_options(job.kind.options, job.logs_rows)
    settings = _common_settings(job) | job.settings()
    stored, spellings = content.get("settings", {}), content.get("spellings", {})
    if stored:  # a state from before the option existed was made without it
        stored = {"absolute": False} | stored
    for key, setting in settings.items():
        old = stored.get(key, setting.value)
        if old != setting.value and not (key in _COLUMN_OPTIONS and None in (old, setting.value)):
            subject = setting.subject or f"--{key.replace('_', '-')}"
            before = _shown(setting._replace(value=old, spelling=spellings.get(key)))
            raise UsageError(
                f"The state in {path} was made with {subject} {before}, and this run has "
                f"{_shown(setting)}. Keep it as it was, or give a new --state."
            )
    return {
        "settings": {key: each.value for key, each in settings.items()} | stored,
        "spellings": {key: x.spelling for key, x in settings.items() if x.spelling} | spellings,
    }


def stored_kind(content: dict[str, Any], options: MonitorOptions) -> InputKind:
    """Return the kind of a state's input, or if it has seen none, what the options suggest."""
    input_options = options.only(InputOptions)
    if not (stored := content.get("settings")):
        clock = clock_for(options.window_option[0], options.zone)
        return InputKind(clock, input_options, has_amounts=options.has_weight)
    flags = (stored[key] for key in _KIND_FIELDS)
    return InputKind(TimeKind(stored["times"]).clock(options.zone), input_options, *flags)


def _common_settings(job: Continuation[Any]) -> dict[str, Setting]:
    (clock, options, *flags), windows = job.kind, job.windows
    within, sources = options.within, {False: "single rows", True: "shared things (--via)"}
    settings = {"repeats": Setting(options.combines or "once")}
    for (key, (subject, off, on)), value in zip(_KIND_FIELDS.items(), flags, strict=True):
        settings[key] = Setting(value, subject, phrases={False: off, True: on})
    for key in _COLUMN_OPTIONS:
        column = getattr(job.options, key)
        settings[key] = Setting(None if column is None else str(column))
    conditions = sorted({"".join(each.split()) for each in options.where})
    kinds_of_time = {each.value: each.description for each in TimeKind}
    division = {"size": windows.size, "in_months": windows.in_months, "in_weeks": windows.in_weeks}
    length, flag = job.options.window_option
    return settings | {
        "shared_things": Setting(options.via is not None, "pairs made of", phrases=sources),
        "absolute": Setting(options.absolute),
        "normalize_names": Setting(options.normalize_names),
        "where": Setting(conditions, spelling=" and ".join(map(repr, options.where))),
        "times": Setting(clock.kind.value, "times that are", phrases=kinds_of_time),
        "timezone": Setting(clock.zone),
        "within": Setting(within and clock.length(within, "--within"), spelling=within),
        "windows": Setting(division, flag, length),
    }


def _shown(setting: Setting) -> str:
    value = setting.value
    if setting.spelling or value in (None, []):
        return setting.spelling or "left out"
    plain = ("on" if value else "off") if isinstance(value, bool) else str(value)
    return setting.phrases.get(value, plain)


def _refuse_global_options(options: InputOptions, links_by_window: bool) -> None:
    """Raise if the edges of one run would depend on the rows of a later one."""
    if options.discount:
        raise UsageError(
            "--discount depends on the whole input, so each new row would change the weights "
            "of all earlier checkpoints. Leave out --state, or --discount."
        )
    if options.via is not None and options.within is None and not links_by_window:
        raise UsageError(
            "--via with no --within links a new row to every earlier row of its thing. Give "
            "--within LENGTH, or leave out --state."
        )
    if options.max_sharers is not None:
        raise UsageError(
            "--max-sharers depends on the whole input, so a new row could take back the pairs "
            "of earlier checkpoints. Leave out --state, or give a shorter --within instead."
        )
