"""The entry point of `tempodense` and of the files in `jobs/`."""

from __future__ import annotations

import inspect
import json
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, NoReturn

import typer

from tempodense import __version__
from tempodense.cli.flags import option_parameters, parameter, spread
from tempodense.errors import TempodenseError, UsageError
from tempodense.models import registry as models
from tempodense.options.base import build
from tempodense.problems import registry
from tempodense.problems.command import Command
from tempodense.results.result import Result

ABOUT = "Find dense groups in networks that change over time. Try `tempodense demo` first."


def main(job: str | None = None) -> NoReturn:
    """Run the process's arguments, as those of `job` if one is given."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that clean-ups run
    sys.exit(run([job, *sys.argv[1:]] if job else sys.argv[1:]))


def run(words: Sequence[str]) -> int:
    """Run one command line, and return its exit code."""
    words = list(words) or ["--help"]
    if words == ["--version"]:
        print(f"tempodense {__version__}")
        return 0
    if words[0] in registry.NAMES:
        words = spread(words, registry.command(words[0]).options)
    try:
        application(words[0])(words, prog_name="tempodense")
    except TempodenseError as error:
        from tempodense.results.wording import printable

        print("tempodense:", "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        return error.exit_code
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def application(wanted: str = "") -> typer.Typer:
    """Only the `wanted` command gets its flags, which keeps start-up quick."""
    app = _group(ABOUT)
    for name in [wanted] if wanted in (*registry.NAMES, "generate") else registry.NAMES:
        if name != "generate":
            command = registry.command(name)
            app.command(name, help=command.summary)(_callback(command) if name == wanted else _idle)
    generate = _group("Write a network with planted groups, and its ground truth.")
    app.add_typer(generate, name="generate")
    if wanted == "generate":
        from tempodense.problems.generate.command import command_of

        for command in map(command_of, models.NAMES):
            generate.command(command.name, help=command.summary)(_callback(command))
    return app


def _group(about: str) -> typer.Typer:
    return typer.Typer(
        help=about,
        callback=_idle,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def _idle() -> None:
    pass


def _callback(command: Command) -> Callable[..., None]:
    def callback(**given: Any) -> None:
        _execute(command, {key: value for key, value in given.items() if value not in (None, [])})

    parameters = [
        *option_parameters(command.options),
        parameter(
            "config", str | None, typer.Option(None, metavar="FILE", help="A TOML job file.")
        ),
        parameter("json", bool | None, typer.Option(None, "--json", help="Print result.json.")),
        parameter("quiet", bool | None, typer.Option(None, "--quiet", help="Print only errors.")),
    ]
    if command.arguments:
        inputs = typer.Argument(None, metavar=command.arguments, show_default=False)
        parameters.insert(0, parameter("input", list[str] | None, inputs))
    callback.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {each.name: each.annotation for each in parameters}
    return callback


def _execute(command: Command, flags: dict[str, Any]) -> None:
    from tempodense.cli.job_file import read_job_file
    from tempodense.cli.summary import print_summary
    from tempodense.cli.terminal import error_console, showing_progress

    values = read_job_file(flags.pop("config")) if "config" in flags else {}
    values |= {key.rstrip("_"): value for key, value in flags.items()}
    inputs, as_json, quiet = (values.pop(key, None) for key in ("input", "json", "quiet"))
    options = build(command.options, values)
    if command.arguments and not inputs:
        name = command.arguments.rstrip(".")
        raise UsageError(f"{name} is missing. Give it after `{command.name}`, or see --help.")

    console = error_console()
    with nullcontext() if quiet else showing_progress(console):
        outcome = command.run([inputs] if isinstance(inputs, str) else inputs or [], options)
    if as_json:
        document = outcome.to_dict() if isinstance(outcome, Result) else {"message": str(outcome)}
        print(json.dumps(document, allow_nan=False), flush=True)
    if isinstance(outcome, Result) and not quiet:
        from tempodense.io.labels import read_labels

        labels = getattr(options, "labels", None)
        print_summary(console, outcome, read_labels(labels) if labels else {})
    elif not quiet:
        console.print(str(outcome))
