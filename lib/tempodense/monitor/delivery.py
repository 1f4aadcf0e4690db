"""`--on-alert`: run the user's command for each alert, with the alert on its standard input."""

import json
import math
import os
import shlex
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from tempodense import progress
from tempodense.incremental.options import HOOK_SECONDS, MonitorOptions
from tempodense.incremental.protocol import Alert

# Both are round figures.
FAILURES_IN_A_ROW = 3  # the receiver is then taken to be down, and the other alerts wait
RETRY_SECONDS = 60  # a stream with no new batch tries again after this long
SHELL_WORDS = {"|", ">", ">>", "<", "&&", "||", ";"}
STDERR = 2


@dataclass
class Hook:
    """The command's `words`, its time limit, and what came of its calls so far."""

    words: Sequence[str]
    seconds: float
    delivered: int = 0
    waiting: Sequence[Alert] = ()  # those that the latest attempt left
    failure: str = ""  # the cause of the latest one
    _tried_at: float = field(default=-math.inf, repr=False)

    @property
    def is_retry_due(self) -> bool:
        return bool(self.waiting) and time.monotonic() - self._tried_at >= RETRY_SECONDS

    def deliver(
        self, alerts: Sequence[Alert], save: Callable[[list[Alert]], None] = lambda waiting: None
    ) -> None:
        """Run the command for each alert, and `save` those that still wait after each call.

        A failed alert goes to the back, so that one which can never be delivered blocks no other.
        """
        waiting, failures = list(alerts), 0
        for alert in alerts:
            if failures == FAILURES_IN_A_ROW:
                break
            progress.step(f"Delivering the alert {alert['id']}")
            if failure := self._call(alert):
                progress.tell(f"Warning: the alert {alert['id']} was not delivered: {failure}.")
                waiting, failures, self.failure = [*waiting[1:], alert], failures + 1, failure
            else:
                waiting, failures, self.delivered = waiting[1:], 0, self.delivered + 1
            save(waiting)
        self.waiting, self._tried_at = waiting, time.monotonic()

    def summary(self) -> dict[str, Any]:
        """Return the entry `delivery` of the result."""
        return {"delivered": self.delivered, "undelivered": [each["id"] for each in self.waiting]}

    def _call(self, alert: Alert) -> str | None:
        """Run the command once. Return why it failed, or None.

        Messages name only the program, as its arguments may hold a secret. Its output goes to
        standard error, as standard output may be for JSON alone.
        """
        program, line = self.words[0], json.dumps(alert).encode() + b"\n"
        try:
            process = subprocess.Popen(
                self.words, stdin=subprocess.PIPE, stdout=STDERR, start_new_session=True
            )
        except OSError as error:
            return f"{program} cannot be started ({error.strerror})"
        with process:
            try:
                process.communicate(line, self.seconds)
            except subprocess.TimeoutExpired:
                return f"{program} took over the {self.seconds:g} s of --on-alert-timeout"
            finally:
                if process.returncode is None:  # end it with all that it has started
                    with suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)
        if (code := process.returncode) < 0:
            return f"{program} was ended by signal {-code}"
        return f"{program} ended with exit {code}" if code else None


def split_hook(options: MonitorOptions) -> tuple[Hook | None, MonitorOptions]:
    """Return the hook, and `options` without its command, which no result or state may show."""
    if options.on_alert is None:
        return None, options
    words = shlex.split(options.on_alert)
    if found := SHELL_WORDS.intersection(words):
        progress.tell(
            f"Warning: --on-alert runs with no shell, so {min(found)} is a plain argument. For a "
            "pipe or a redirection, write sh -c 'COMMAND'."
        )
    hook = Hook(words, options.on_alert_timeout or HOOK_SECONDS)
    return hook, replace(options, on_alert=None, on_alert_timeout=None)
