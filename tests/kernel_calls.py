"""Watch every test for a kernel call that `tempodense compile` would not have prepared."""

import functools
import sys
from pathlib import Path

import pytest

from tempodense.kernels import dispatch
from tempodense.kernels.signatures import declared_for
from tempodense.tools.compile.entries import entry_kernels

TESTS = str(Path(__file__).parent)
known_entries = functools.cache(entry_kernels)


def fault_of(kernel, arguments):
    given = tuple(map(kernel.typeof_pyval, arguments))
    if kernel not in known_entries():
        return f"tools/compile/entries.py does not see that Python calls {kernel.__name__}"
    if declared_for(kernel.py_func, given) is None:
        return f"the annotations of {kernel.__name__} do not declare the types {given}"
    return None


@pytest.fixture(scope="session")
def unprepared_calls():
    """The faults so far. Numba comes here once for each kernel and types of arguments."""
    faults, find_code = [], dispatch.Kernel._compile_for_args

    def watched(kernel, *arguments):
        is_ours = kernel.py_func.__module__.startswith("tempodense.")
        if is_ours and not sys._getframe(1).f_code.co_filename.startswith(TESTS):
            faults.extend(filter(None, [fault_of(kernel, arguments)]))
        return find_code(kernel, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dispatch.Kernel, "_compile_for_args", watched)
        patch.setattr(dispatch, "announce_compiling", lambda: None)  # logs are alike, cold or warm
        yield faults


@pytest.fixture(autouse=True)
def compile_covers_every_call(unprepared_calls):
    yield
    faults = unprepared_calls.copy()
    unprepared_calls.clear()
    assert not faults, f"`tempodense compile` would miss a kernel: {'; '.join(faults)}"
