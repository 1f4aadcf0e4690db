"""The exceptions that tempodense raises on purpose. Each message names the cause and the cure."""


class TempodenseError(Exception):
    """The base of every deliberate error. The command line prints only its message."""

    exit_code = 2


class UsageError(TempodenseError, ValueError):
    """An option is missing, unknown, out of range, or in conflict with another."""


class InputError(TempodenseError, ValueError):
    """The input is missing, unreadable, ambiguous, or beyond a stated limit."""


class StorageError(TempodenseError):
    """A result, table or state folder exists already, is locked, damaged, or too new to read."""


class SetupError(TempodenseError):
    """The machine or the cluster lacks something: Java, a jar or an optional package."""

    exit_code = 1


class RunOutcome(TempodenseError):
    """A run has ended in order, but its scheduler should take notice. `result` is what it gave."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result = result


class AlertRaised(RunOutcome):
    """A run with `fail_on_alert` raised an alert. Its `result` is complete, and was saved."""

    exit_code = 3


class NothingNew(RunOutcome):
    """A run with `require_new` found no new, corrected or withdrawn row, and wrote no result."""

    exit_code = 4


class DeliveryFailed(RunOutcome):
    """`on_alert` failed for some alert. The `result` is complete, and was saved."""

    exit_code = 5
