"""The options of every job that can continue. This module imports nothing heavy."""

import shlex
from dataclasses import dataclass, field
from typing import Annotated

from tempodense.errors import UsageError
from tempodense.options.base import Opt
from tempodense.options.job import JobOptions

HOOK_SECONDS = 30


@dataclass(frozen=True, kw_only=True)
class MonitorOptions(JobOptions):
    """Base of such a job's options: where its state lies, what it follows, and when it alerts."""

    state: Annotated[
        str | None, Opt("Folder that carries the work from one run to the next.", "DIR")
    ] = None
    follow: Annotated[
        bool, Opt("Follow a folder, a Delta table or kafka://HOST:PORT/TOPIC as rows arrive.")
    ] = False
    trigger: Annotated[
        str | None,
        Opt("With --follow: time between batches, or `available`: once. Default: 10s.", "LENGTH"),
    ] = None
    lateness: Annotated[
        str | None,
        Opt("With --state: leave out rows this much older than the latest one.", "LENGTH"),
    ] = None
    alert_above: Annotated[
        float | None, Opt("Raise an alert when the score rises above X.", "X", least=0)
    ] = None
    fail_on_alert: Annotated[bool, Opt("End with exit 3 if this run raised an alert.")] = False
    on_alert: Annotated[
        str | None,
        Opt("Run this for each alert, with no shell and the alert as JSON on stdin.", "COMMAND"),
    ] = field(default=None, repr=False)
    on_alert_timeout: Annotated[
        float | None,
        Opt(f"End that command after this long. Default: {HOOK_SECONDS}.", "SECONDS", above=0),
    ] = None
    require_new: Annotated[
        bool, Opt("With --state: if no row is new or withdrawn, write no result and exit 4.")
    ] = False

    @property
    def window_option(self) -> tuple[str, str]:
        """The length of the windows into which the job cuts time, and the flag that sets it."""
        return self.window or "1d", "--window"

    @property
    def alert_rules(self) -> list[str]:
        """The rules that are in force, as the key `rule` of an alert names them."""
        return [] if self.alert_above is None else [f"above {self.alert_above:.12g}"]

    @property
    def has_alerts(self) -> bool:
        return bool(self.alert_rules)

    @property
    def keeps_work_in_state(self) -> bool:
        """False for a run that takes the five steps of the pipeline, with their checkpoints."""
        return True

    def check(self) -> None:
        super().check()
        if self.checkpoint_dir is not None and self.keeps_work_in_state:
            raise UsageError("This job keeps its work in --state. Leave out --checkpoint-dir.")
        if self.state == "":
            raise UsageError("--state is empty; give a folder, or leave it out.")
        given = {option.name: option.flag for option in self.changed()}
        for name in ("follow", "lateness", "require_new"):
            if name in given and self.state is None:
                raise UsageError(
                    f"{given[name]} needs a folder that remembers the rows. Give --state DIR."
                )
        if self.trigger is not None and not self.follow:
            raise UsageError("--trigger sets the pace of --follow. Give both, or neither.")
        if self.follow and self.engine == "local":
            raise UsageError("--follow needs Spark Structured Streaming. Leave out --engine local.")
        for name in ("fail_on_alert", "on_alert"):
            if name in given and not self.has_alerts:
                raise UsageError(f"{given[name]} needs a rule. Give one, such as --alert-above.")
        for name in ("fail_on_alert", "require_new"):
            if name in given and self.follow and self.trigger != "available":
                raise UsageError(
                    f"{given[name]} is for a run that ends. Give --trigger available, or leave it "
                    "out."
                )
        self._check_hook()

    def _check_hook(self) -> None:
        if self.on_alert is None:
            if self.on_alert_timeout is not None:
                raise UsageError("--on-alert-timeout limits --on-alert. Give both, or neither.")
            return
        try:
            words = shlex.split(self.on_alert)
        except ValueError as error:
            fault = str(error).lower()
            raise UsageError(f"--on-alert has {fault}. Quote its words as in a shell.") from None
        if not words:
            raise UsageError("--on-alert is empty; give a command, or leave it out.")
