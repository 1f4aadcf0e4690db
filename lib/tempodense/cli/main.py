"""The entry point of `tempodense` and of the files in `jobs/`."""

import functools
import gc
import inspect
import json
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Any, NoReturn

import typer

from tempodense import __version__
from tempodense.cli import process
from tempodense.cli.flags import option_parameters, parameter, spread
from tempodense.engines.alone import declare as declare_alone
from tempodense.errors import RunOutcome, TempodenseError, UsageError
from tempodense.interrupts import on_interrupt
from tempodense.models import registry as models
from tempodense.options.base import build
from tempodense.options.job import EngineOptions
from tempodense.pipeline import registry
from tempodense.pipeline.api import execute
from tempodense.pipeline.job import Command, Job
from tempodense.results.result import Result
from tempodense.results.wording import printable_message

ABOUT = "Find dense groups in networks that change over time. Try `tempodense demo` first."
Action = Callable[[Command, dict[str, Any]], None]  # runs a command with the flags given


def main(job: str | None = None) -> NoReturn:
    """Run the command line and exit. A file in jobs/ passes its `job`, which then runs on Spark."""
    process.prepare()
    words = [job, *sys.argv[1:]] if job else sys.argv[1:]
    try:
        with on_interrupt(process.exit_soon):
            code = run(words, auto="spark" if job else "auto", alone=True)
    except KeyboardInterrupt:
        code = process.INTERRUPTED
    gc.freeze()  # the last collection would visit every object, only for the process to end
    sys.exit(code)


def run(words: Sequence[str], auto: str = "auto", alone: bool = False) -> int:
    """Run one command line, and return its exit code.

    `auto` is the engine that `--engine auto` stands for. `alone` says that the process does nothing
    else, and so may be tuned for this command.
    """
    words = list(words) or ["--help"]
    if words == ["--version"]:
        print(f"tempodense {__version__}")
        return 0
    try:
        if words[0] in registry.NAMES:
            options = registry.command(words[0]).options
            registry.refuse_sizes(options, (x[2:].split("=")[0] for x in words if x[:2] == "--"))
            words = spread(words, options)
        act = functools.partial(_execute, auto=auto, alone=alone)
        application(words[0], act)(words, prog_name="tempodense")
    except TempodenseError as error:
        print("tempodense:", printable_message(str(error)), file=sys.stderr)
        return error.exit_code
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def application(wanted: str, act: Action) -> typer.Typer:
    """Build the Typer application. Only the `wanted` command gets its flags, for a quick start."""
    app = _group(ABOUT)
    for name in [wanted] if wanted in (*registry.NAMES, "generate") else registry.NAMES:
        if name != "generate":
            command = registry.command(name)
            callback = _callback(command, act) if name == wanted else _idle
            app.command(name, help=command.summary)(callback)
    generate = _group("Write a network with planted groups, and its ground truth.")
    app.add_typer(generate, name="generate")
    if wanted == "generate":
        from tempodense.tools.generate.command import command_of

        for command in map(command_of, models.NAMES):
            generate.command(command.name, help=command.summary)(_callback(command, act))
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


def _callback(command: Command, act: Action) -> Callable[..., None]:
    """Return a function whose signature declares the command's flags to Typer, and that runs it."""

    def callback(**flags: Any) -> None:
        act(command, {key: value for key, value in flags.items() if value not in (None, [])})

    parameters = [
        *option_parameters(command.options),
        parameter("config", str, typer.Option(None, metavar="FILE", help="A TOML job file.")),
        parameter("json", bool, typer.Option(None, "--json", help="Print result.json.")),
        parameter("quiet", bool, typer.Option(None, "--quiet", help="Print only errors.")),
    ]
    if command.arguments:
        inputs = typer.Argument(None, metavar=command.arguments, show_default=False)
        parameters.insert(0, parameter("input", list[str], inputs))
    callback.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {each.name: each.annotation for each in parameters}
    return callback


def _execute(command: Command, flags: dict[str, Any], auto: str, alone: bool) -> None:
    from tempodense.cli.summary import print_summary
    from tempodense.cli.terminal import error_console, showing_progress

    values = read_job_file(flags.pop("config")) if "config" in flags else {}
    for key in {"conf", "packages"} & values.keys() & flags.keys():  # flags add to these
        flags[key] = [*getattr(build(EngineOptions, {key: values[key]}), key), *flags[key]]
    values |= {key.rstrip("_"): value for key, value in flags.items()}
    inputs, as_json, quiet = (values.pop(key, None) for key in ("input", "json", "quiet"))
    if auto != "auto" and values.get("engine", "auto") == "auto":
        values["engine"] = auto
    options = build(command.options, values)
    if command.arguments and not inputs and not command.arguments.startswith("["):
        name = command.arguments.rstrip(".")
        raise UsageError(f"{name} is missing. Give it after `{command.name}`, or see --help.")

    paths = [inputs] if isinstance(inputs, str) else inputs or []
    if alone:
        names_reader = "spark.tempodense.reader" in getattr(options, "spark_settings", {})
        if isinstance(command, Job) and not names_reader:
            process.prefer_quick_compiler(paths)
        declare_alone()
        process.watch_memory()
    console = error_console()
    notice = None
    with ExitStack() as stack:
        if not quiet:
            stack.enter_context(showing_progress(console))
        if as_json:  # standard output is then for that alone
            stack.enter_context(redirect_stdout(stack.enter_context(open(os.devnull, "w"))))
        try:
            outcome = execute(command, paths, options, keep_edges=False)
        except RunOutcome as raised:
            outcome, notice = raised.result, raised
    if as_json:
        document = outcome.to_dict() if hasattr(outcome, "to_dict") else {"message": str(outcome)}
        print(json.dumps(document, allow_nan=False), flush=True)
    is_answer = (
        command.prints_answer and hasattr(outcome, "to_dict") and not isinstance(outcome, Result)
    )
    if isinstance(outcome, Result) and not quiet:
        from tempodense.pipeline.publish import labels_in

        print_summary(console, outcome, labels_in(getattr(options, "labels", None)))
    elif is_answer and not as_json:
        encoding = sys.stdout.encoding or "utf-8"  # this text is the answer, so it can be piped
        print(str(outcome).encode(encoding, "replace").decode(encoding))
    elif not quiet:
        console.print(printable_message(str(outcome)))
    if notice:
        raise notice


def read_job_file(path: str) -> dict[str, Any]:
    """Read `--config job.toml`. Its keys are the flags without their dashes, and `input`."""
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    try:
        values = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise UsageError(f"--config {path} cannot be opened: {error.strerror}.") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise UsageError(
            f'--config {path} is not TOML in UTF-8: {error}. Write lines such as window = "1d".'
        ) from error
    for key, value in values.items():
        if isinstance(value, dict) and key != "conf":
            raise UsageError(f"--config {path} has a section [{key}]. Put all keys at the top.")
    return {key.replace("-", "_").rstrip("_"): value for key, value in values.items()}
