"""Compile kernels in several processes, as Numba compiles only one at a time in each.

A worker is this module run as a program. It reads a kernel's name from each line, compiles it into
the cache, and answers with a line. `multiprocessing` would import the user's main program again.
"""

import gc
import itertools
import os
import pkgutil
import queue
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

from tempodense import progress
from tempodense.engines import machine
from tempodense.errors import SetupError
from tempodense.kernels.signatures import declared

WORKER_BYTES = 500 << 20  # about the peak of a process that compiles every kernel
DONE = "compiled\n"


def compile_in_processes(names: Sequence[str], cache: Path, processes: int | None) -> None:
    """Compile the kernels called `names`, which are sorted "module:function", into `cache`."""
    # The kernels of a module have callees in common, which a process compiles only once.
    by_module = itertools.groupby(names, key=lambda name: name.partition(":")[0])
    waiting = deque(sorted((list(group) for _, group in by_module), key=len, reverse=True))
    affordable = max(min(machine.cores(), machine.free_bytes() // WORKER_BYTES), 1)
    count = min(processes or affordable, len(waiting))
    outcomes: queue.Queue[Exception | None] = queue.Queue()

    def feed(worker: _Worker) -> None:
        try:
            with suppress(IndexError):  # nothing waits any more
                while True:
                    for name in waiting.popleft():
                        worker.compile(name)
                        outcomes.put(None)
        except Exception as error:
            outcomes.put(error)

    with ThreadPoolExecutor(count) as threads, ExitStack() as workers:
        for _ in range(count):
            worker = _Worker(cache)
            workers.callback(worker.close)
            threads.submit(feed, worker)
        for done in range(len(names)):
            progress.step(f"Compiling kernels: {done} of {len(names)} done")
            if error := outcomes.get():
                raise error


class _Worker:
    def __init__(self, cache: Path) -> None:
        self._errors = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
        settings = {"TEMPODENSE_CACHE": str(cache), "PYTHONPATH": os.pathsep.join(sys.path)}
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            env=os.environ | settings,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            text=True,
        )

    def compile(self, name: str) -> None:
        assert self._process.stdin and self._process.stdout
        with suppress(OSError):  # the process has ended
            print(name, file=self._process.stdin, flush=True)
            if DONE in self._process.stdout:  # Numba's debugging options print other lines
                return
        code = self._process.wait()
        self._errors.seek(0)
        cause = self._errors.read()[-1000:].strip() or "If memory ran out, give fewer --processes."
        raise SetupError(f"The process that compiled {name} ended with code {code}. {cause}")

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in filter(None, (self._process.stdin, self._process.stdout, self._errors)):
            with suppress(OSError):
                stream.close()


def _serve() -> None:
    gc.set_threshold(200_000)  # compiling makes many objects and little garbage
    for line in sys.stdin:
        kernel = pkgutil.resolve_name(line.strip())
        for signature in declared(kernel.py_func):
            kernel.compile(signature)
        print(DONE, end="", flush=True)


if __name__ == "__main__":
    _serve()
