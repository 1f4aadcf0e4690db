"""Write `__init__.pyi` from the declared options: `python -m tempodense.cli.stub`.

Type checkers and editors then see each keyword, with its meaning and the types that it accepts.
"""

import textwrap
from collections.abc import Iterator
from typing import Any

import tempodense
from tempodense.options.base import Declared, Options, declared
from tempodense.options.input import InputOptions
from tempodense.options.job import EngineOptions, JobOptions
from tempodense.options.keywords import meaning

HEAD = """\
# Written by `python -m tempodense.cli.stub`, from the declared options.
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from os import PathLike
from typing import Any, Literal, TypedDict

from pyspark.sql import DataFrame
from pyspark.sql.streaming.query import StreamingQuery
from typing_extensions import Required, Unpack

from tempodense.tools.compile.command import Compiled
from tempodense.tools.forget.command import Forgotten
from tempodense.tools.ingest.command import Ingested
"""
SHARED = (EngineOptions, InputOptions, JobOptions)  # their keywords are written once
# The arguments and return type of each function that does not map a source to a `Result`.
UNUSUAL = {
    "compile_kernels": ("jobs: str | Iterable[str] = (), /", "Compiled"),
    "forget": ("table: str | PathLike[str] | None = None, /", "Forgotten"),
    "from_dataframe": ("frame: DataFrame, /", "TemporalEdges"),
    "ingest": ("source: Any, /", "Ingested"),
    "inspect": ("source: Any, /", "Inspection"),
    "load_result": ("path: str | PathLike[str]", "Result"),
    "read": ("source: Any, /", "TemporalEdges"),
}
ALERT_FUNCTION = "Callable[[dict[str, Any]], None]"  # a stream takes one in place of a command
STREAM = f"frame: DataFrame, on_alert: {ALERT_FUNCTION} | None = None, /", "StreamingQuery"
# The further types that a text option accepts, by its metavar.
ALSO = {"DIR": "PathLike[str]", "FILE": "PathLike[str]", "LENGTH": "float", "WHEN": "float | date"}
PATHS = "Iterable[str | PathLike[str]] | PathLike[str]"
ALSO |= {"COMMAND": ALERT_FUNCTION}


def stub() -> str:
    public = {name: getattr(tempodense, name) for name in tempodense.__all__}
    functions = {name: each for name, each in public.items() if hasattr(each, "options")}
    imports = [
        f"from {each.__module__} import {name} as {name}\n"
        for name, each in public.items()
        if name not in functions
    ]
    classes = dict.fromkeys([*SHARED, *(each.options for each in functions.values())])
    parts = [HEAD + "".join(imports), f"__version__: str\n__all__ = {tempodense.__all__!r}\n"]
    parts += ["\n".join(_keywords(options)) for options in classes]
    return "\n".join(parts + [_function(name, each) for name, each in functions.items()])


def _keywords(options: type[Options]) -> Iterator[str]:
    bases = [x for x in SHARED if issubclass(options, x) and options is not x]
    bases = [JobOptions] if JobOptions in bases else bases
    inherited = {option for base in bases for option in declared(base)}
    names = ", ".join(f"_{base.__name__}" for base in bases) or "TypedDict"
    yield f"class _{options.__name__}({names}, total=False):"
    own = [option for option in declared(options) if option not in inherited]
    for option in own:
        yield f"    {option.name}: {_type(option)}"
        yield f"    {meaning(option)!r}"
    yield "" if own else "    pass\n"


def _type(option: Declared) -> str:
    if option.choices:
        kinds = [f"Literal{list(option.choices)!r}"]
    elif tuple in option.kinds:
        kinds = ["Mapping[str, Any]"] if option.opt.metavar == "KEY=VALUE" else []
        is_paths = option.opt.metavar == "DIR"
        kinds.append(PATHS if is_paths else "Iterable[str | int] | int")
    else:
        kinds = [kind.__name__ for kind in option.kinds]
        kinds += [ALSO[option.opt.metavar]] if option.opt.metavar in ALSO else []
    if option.opt.required:
        return f"Required[{' | '.join(kinds)}]"
    return " | ".join([*kinds, "None"] if option.default is None else kinds)


def _function(name: str, function: Any) -> str:
    usual = STREAM if name.endswith("_stream") else ("source: Any, /", "Result")
    arguments, returns = UNUSUAL.get(name, usual)
    head = f"def {name}({arguments}, **options: Unpack[_{function.options.__name__}]) -> {returns}:"
    return f"{head}\n" + textwrap.indent(f'"""{function.about}\n"""\n', "    ")


if __name__ == "__main__":
    print(stub(), end="")
