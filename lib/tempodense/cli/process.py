"""Tune a process that runs one command and ends. The Python API changes none of this."""

import ctypes
import gc
import logging
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TextIO

from tempodense.interrupts import BEFORE_FORCED_EXIT, outside_callbacks
from tempodense.results.wording import printable

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
MIN_FREE_BYTES = 48 << 20  # with less, the system is about to kill the process
FEW_CORES = 4
WATCH_SECONDS = 0.02
INTERRUPTED = 130  # the exit code of a shell command after Ctrl-C
CLEAN_UP_SECONDS = 1.5  # after Ctrl-C, which must end a run within two


class _EscapingStream:
    """A stream that escapes control characters in the errors and warnings that libraries write."""

    def __init__(self, unescaped: TextIO) -> None:
        self.unescaped = unescaped

    def write(self, text: str) -> int:
        self.unescaped.write(re.sub(r"[^\n\t]+", lambda found: printable(found[0]), text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unescaped, name)


def prepare() -> None:
    sys.stderr = _EscapingStream(sys.stderr)
    signal.signal(signal.SIGTERM, outside_callbacks(lambda *_: sys.exit(143)))  # runs clean-ups
    # Py4J logs a traceback for each call that is cut short, before it raises the same error.
    logging.getLogger().addFilter(lambda record: "py4j" not in record.pathname)
    logging.getLogger("py4j").setLevel(logging.CRITICAL)  # its own loggers bypass that filter
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    with suppress(OSError, AttributeError, TypeError):  # not glibc
        # Reuse the memory of a block's arrays for the next block's, as new pages are slow to get.
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 128 << 20)


def exit_soon() -> None:
    """End the process shortly after Ctrl-C, even if a library's code or a clean-up holds it up.

    That is safe, since every change to what is stored is committed whole or not at all.
    """

    def end() -> None:
        for clean_up in reversed(BEFORE_FORCED_EXIT):
            clean_up()
        if os.isatty(2):
            os.write(2, b"\x1b[?25h\n")  # shows the cursor, which the spinner has hidden
        os._exit(INTERRUPTED)

    timer = threading.Timer(CLEAN_UP_SECONDS, end)
    timer.daemon = True
    timer.start()


def watch_memory() -> None:
    """End a local run with an error just before the system would kill it for memory.

    The engine refuses the steps that it knows will not fit. This catches a search that outgrows
    their estimate. Like a kill, it leaves all that is stored whole.
    """
    from tempodense.engines.machine import free_bytes

    def watch() -> None:
        while "pyspark" not in sys.modules:
            if (free := free_bytes()) < MIN_FREE_BYTES:
                message = "The job has used up the memory. Give --engine spark, or more memory."
                print(f"tempodense: {message}", file=sys.stderr, flush=True)
                os._exit(2)
            time.sleep(WATCH_SECONDS + free / 1e10)  # no process fills 10 GB a second

    free_bytes()  # a bad TEMPODENSE_MEMORY is an error of the command, not of the thread
    threading.Thread(target=watch, daemon=True).start()


def prefer_quick_compiler(paths: Sequence[str]) -> None:
    """Turn off the JVM's optimising compiler if all `paths` are local Parquet and cores are few.

    Tasks read such files with Arrow, so the JVM only passes blocks on, and that compiler then costs
    more than it gains.
    """

    def is_parquet(path: str) -> bool:
        names = (name for _, _, names in os.walk(path) for name in names if name[0] not in "._")
        is_delta = os.path.isdir(os.path.join(path, "_delta_log"))
        return not is_delta and next(names, path).endswith(".parquet") and os.path.exists(path)

    if (os.cpu_count() or 1) <= FEW_CORES and paths and all(map(is_parquet, paths[:100])):
        os.environ.setdefault("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")
