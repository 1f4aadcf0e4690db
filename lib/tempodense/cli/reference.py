"""Write docs/options.md from the declared options: `python -m tempodense.cli.reference`."""

from collections.abc import Container, Iterator

from tempodense.models import registry as models
from tempodense.models.model import ModelOptions
from tempodense.options.base import Declared, Options, declared
from tempodense.options.input import InputOptions
from tempodense.options.job import EngineOptions, RunOptions
from tempodense.options.output import OutputOptions
from tempodense.pipeline import registry
from tempodense.pipeline.job import Job

GROUPS = {
    "Input": InputOptions,
    "Output": OutputOptions,
    "Engine": EngineOptions,
    "Search": RunOptions,
}

INTRODUCTION = """\
# Options

Each option is a flag, a key in a `--config` job file (`min-edges = 5`) and a keyword of the Python
API (`min_edges=5`; `from_` and `lambda_` end in an underscore). The jobs are the commands that
search a network. A job refuses a shared option that has no meaning for it: `track` and `episodes`
cut time themselves and take no `--window`, `track` takes no `--checkpoint-dir`, and `--min-edges`
needs a job that uses snapshots. Join a value that looks like a flag to its own flag with `=`, as in
`--include=--x`.

| Flag of every command | Meaning |
| --- | --- |
| `--config FILE` | A TOML file of options, and of `input`. Flags override it. |
| `--json` | Print `result.json`, and nothing else, on standard output. |
| `--quiet` | Print only errors. Text goes to standard error, except from `inspect` and `forget`. |

| Exit code | Meaning |
| --- | --- |
| 0 | Done, also where no group exists |
| 2 | Bad usage or input, with one message that names cause and cure |
| 3 | `--fail-on-alert`: the run has raised an alert, and saved all |
| 4 | `--require-new`: the input held nothing new, and no result was written |
| 5 | `--on-alert` failed. All is saved, and a `--state` keeps the alerts that wait. |
| 130 | Ctrl-C has ended the run. All that was stored is whole. |
| 1 | Anything else |

| Environment variable | Meaning |
| --- | --- |
| `SPARK_DRIVER_MEMORY` | The heap of local Spark. Default: a third of memory, at most 16 GiB. |
| `TEMPODENSE_MEMORY` | The memory to keep within, such as `4g`. Default: all that is free. |
| `TEMPODENSE_CACHE` | The folder of compiled kernels. Default: `~/.cache/tempodense`. |
| `TEMPODENSE_SHIPPED_CACHE` | A second such folder, which is only read |
| `TEMPODENSE_VENV`, `PYTHON` | Where `scripts/run` makes its environment, and with which Python |
"""


def reference() -> str:
    sections = [INTRODUCTION]
    commands = list(map(registry.command, registry.NAMES))
    for title, options in GROUPS.items():
        inherited = declared(EngineOptions) if options is RunOptions else ()
        tools = [x for x in commands if issubclass(x.options, options) and not isinstance(x, Job)]
        *others, last = ["the jobs", *(f"`{tool.name}`" for tool in tools)]
        about = f"For {', '.join(others)} and {last}." if others else f"For {last}."
        sections.append(_section(title, about, options, inherited))
    for command in commands:
        groups = [options for options in GROUPS.values() if issubclass(command.options, options)]
        common = {option for options in groups for option in declared(options)}
        sections.append(_section(f"`{command.name}`", command.summary, command.options, common))
    about = "Write a network, with its ground truth in `NAME.truth.json` or `FOLDER/_truth.json`."
    sections.append(_section("`generate MODEL`", about, ModelOptions, ()))
    for model in map(models.model, models.NAMES):
        title = f"`generate {model.name}`"
        sections.append(_section(title, model.summary, model.options, declared(ModelOptions)))
    return "\n".join(sections)


def _section(title: str, summary: str, options: type[Options], omitted: Container[Declared]) -> str:
    rows = "".join(f"| {' | '.join(_cells(x))} |\n" for x in declared(options) if x not in omitted)
    table = rows and f"| Option | Default | Meaning |\n| --- | --- | --- |\n{rows}"
    return "\n".join(filter(None, [f"## {title}\n", summary and f"{summary}\n", table]))


def _cells(option: Declared) -> Iterator[str]:
    value = "\\|".join(option.choices) or option.opt.metavar
    yield f"`{option.flag} {value}`" if value else f"`{option.flag}`"
    yield "required" if option.opt.required else f"`{option.default}`" if option.has_default else ""
    yield option.opt.help.replace("|", "\\|")


if __name__ == "__main__":
    print(reference(), end="")
