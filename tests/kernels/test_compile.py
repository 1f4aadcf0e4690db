import os
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

import tempodense
from tempodense.kernels import disk_cache, dispatch, processors
from tempodense.kernels.arrays import Longs, Matrix, Nodes, ReadOnly, Strided
from tempodense.kernels.compile import kernel
from tempodense.kernels.components import component_roots
from tempodense.kernels.dispatch import announce_compiling
from tempodense.kernels.processors import Processor, standards_within
from tempodense.kernels.signatures import declared, declared_for

PROGRAM = """
import numpy as np, tempodense
from tempodense.kernels import adjacency as csr
print(csr.adjacency(2, np.int32([0]), np.int32([1]), np.int64([7]))[0], tempodense.__file__)
"""
LOGGING = "import logging, sys\nlogging.basicConfig(level='INFO', stream=sys.stdout)\n"
FUNCTION = component_roots.py_func
(SIGNATURE,) = declared(FUNCTION)


def run(folder, before="", **environment):
    command = [sys.executable, "-c", LOGGING + before + PROGRAM]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "[0 1 2]" in done.stdout
    return done.stdout


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TEMPODENSE_CACHE", str(tmp_path))
    return tmp_path


def stored(cache, signature=SIGNATURE):
    entry = disk_cache.find(FUNCTION, signature, [cache])
    return entry and entry.code()


class Pair(NamedTuple):
    table: Matrix[Longs]
    ends: Nodes | Longs


def annotated(pair: Pair, data: ReadOnly[Longs], view: Strided[Longs], sizes: tuple[int, float]):
    pass


def test_a_call_takes_the_declared_signature_only_where_that_computes_the_same():
    longs, fixed = np.arange(4), np.frombuffer(bytes(32), np.int64)
    usual = {"pair": Pair(longs[None], longs), "data": fixed, "view": longs[::2], "sizes": (1, 0.5)}

    def fits(**changed):
        given = tuple(map(numba.typeof, (usual | changed).values()))
        return declared_for(annotated, given) is not None

    assert len(declared(annotated)) == 2
    assert fits() and fits(data=longs, view=longs, sizes=(np.int32(1), 0.5))
    assert fits(pair=Pair(longs[None], longs.astype(np.int32)))
    assert not fits(pair=Pair(longs, longs)) and not fits(pair=(longs[None], longs))
    assert not fits(view=fixed) and not fits(data=longs[::2]) and not fits(data=longs / 2)
    assert not fits(sizes=(1, 1)) and not fits(sizes=(np.uint64(1), 0.5))


@kernel
def item(values: Longs, index: int):
    if index >= len(values):
        raise IndexError("past the end")
    return values[index:][0]


@kernel
def doubled(values: ReadOnly[Longs], count: int):
    result = np.empty(count, np.int64)
    for index in range(count):
        result[index] = item(values, np.int32(index)) + item(values, index)
    return result


def test_calls_that_fit_share_one_code_and_others_get_their_own(cache):
    values = np.arange(3)
    references = sys.getrefcount(values)
    for count in (3, np.int32(3), np.int32(3)):
        assert doubled(values, count).tolist() == [0, 2, 4]
    with pytest.raises(IndexError, match="past the end"):
        doubled(np.arange(3), 4)
    assert sys.getrefcount(values) == references
    (file,) = cache.rglob("*.nbc")  # the callee has none
    assert f"doubled-{processors.portable()[0].name}" in file.name
    assert item(np.array([0.5]), 0) == 0.5


@pytest.mark.thorough
def test_a_programs_own_numba_code_works_beside_kernels_and_can_call_them(cache):
    values = np.arange(3)
    assert doubled(values, 2).tolist() == [0, 2]
    own = numba.njit(lambda values: (doubled(values, len(values)), np.empty(1, np.int64)))
    assert own(values)[0].tolist() == doubled(values, 3).tolist() == [0, 2, 4]


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(component_roots)) is component_roots
    assert b"numba" not in pickle.dumps(component_roots)


def test_a_machine_takes_only_code_whose_instructions_it_has(cache, monkeypatch):
    level_2 = "+cx16,+popcnt,+sahf,+sse3,+sse4.1,+sse4.2,+ssse3"
    level_3 = f"{level_2},+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+xsave"

    def taken_on(features, name="other", triple="x86_64-unknown-linux-gnu"):
        host = Processor(name, features)
        monkeypatch.setattr(processors, "host", lambda: host)
        monkeypatch.setattr(processors, "portable", lambda: standards_within(triple, host))
        return stored(cache)

    disk_cache.save(FUNCTION, SIGNATURE, Processor("own", level_2), pickle.dumps("own"))
    disk_cache.save(FUNCTION, SIGNATURE, Processor("x86-64-v3"), pickle.dumps("v3"))
    assert taken_on(level_3) == taken_on(f"{level_3},+avx512f") == "v3"
    assert taken_on(level_3.replace("+bmi2", "-bmi2")) is taken_on(level_2) is None
    assert taken_on(level_3, triple="aarch64-unknown-linux-gnu") is None
    assert taken_on(level_2, "own") == "own"
    disk_cache.save(FUNCTION, SIGNATURE, Processor("x86-64"), pickle.dumps("v1"))
    assert (taken_on(""), taken_on(level_3)) == ("v1", "v3")


def test_a_damaged_entry_or_that_of_another_signature_is_never_taken(cache):
    other, processor = SIGNATURE[::-1], processors.portable()[0]
    disk_cache.save(FUNCTION, SIGNATURE, processor, pickle.dumps("one"))
    (file,) = cache.rglob("*.nbc")
    disk_cache.save(FUNCTION, other, processor, pickle.dumps("other"))
    (other_file,) = set(cache.rglob("*.nbc")) - {file}
    assert (stored(cache), stored(cache, other)) == ("one", "other")
    whole = file.read_bytes()
    for damaged in (b"", whole[:-2], whole.replace(b"one", b"two"), other_file.read_bytes()):
        file.write_bytes(damaged)
        assert stored(cache) is None


def test_the_notice_says_whether_compiling_happens_once(cache, monkeypatch, caplog):
    caplog.set_level("INFO", "tempodense")
    announce_compiling.__wrapped__()
    monkeypatch.setenv("TEMPODENSE_CACHE", "/dev/null/cache")
    announce_compiling.__wrapped__()
    kept, lost = caplog.messages
    assert f"happens once, as {cache} keeps them" in kept
    assert "in every run, as /dev/null/cache cannot be written" in lost
    assert dispatch.announce_compiling is not announce_compiling  # other tests never see it


def test_compiled_kernels_go_to_the_cache_folder(tmp_path):
    assert run(tmp_path, TEMPODENSE_CACHE=str(tmp_path)).count("happens once") == 1
    (file,) = tmp_path.glob("kernels/*/*")
    assert file.name.startswith(f"adjacency.adjacency-{processors.portable()[0].name}-")


@pytest.mark.thorough
def test_a_cache_is_mended_and_then_read_from_a_zip_that_can_write_nowhere(tmp_path):
    run(tmp_path, TEMPODENSE_CACHE=str(tmp_path))
    (file,) = tmp_path.rglob("*.nbc")
    os.truncate(file, file.stat().st_size // 2)
    assert "Compiling" in run(tmp_path, TEMPODENSE_CACHE=str(tmp_path))

    package = Path(tempodense.__file__).parent
    with zipfile.ZipFile(tmp_path / "code.zip", "w") as archive:
        for source in package.rglob("*.py"):
            archive.write(source, source.relative_to(package.parent))
    zipped = f"sys.path.insert(0, {str(tmp_path / 'code.zip')!r})\n"
    output = run(tmp_path, zipped, TEMPODENSE_CACHE="/dev/null/cache")
    assert "in every run" in output and "code.zip" in output
    read_only = (  # permissions would not stop root
        "def refuse(event, details):\n"
        "    if event == 'os.mkdir' or event == 'open' and details[2] & 3:\n"
        "        raise PermissionError\n"
        "sys.addaudithook(refuse)\n"
    )
    assert "Compiling" not in run(tmp_path, zipped + read_only, TEMPODENSE_CACHE=str(tmp_path))


# Each change, and what is then in the cache: the entry alone, its callee too, or nothing.
CHANGES_TO_NUMBA = {
    "dispatcher": ("del compiler.CompileResult._rebuild", 0),
    "library": ("del codegen.CodeLibrary._set_compiled_object", 2),
    "late": ("binding.TargetMachine.emit_object = None", 2),
    "option": ("del cpu._options_mixin.no_cfunc_wrapper", 1),
}


@pytest.mark.thorough
@pytest.mark.parametrize("change", CHANGES_TO_NUMBA)
def test_kernels_run_if_the_private_parts_of_numba_change(tmp_path, change):
    before = (
        "import numba\n"
        "from llvmlite import binding\n"
        "from numba.core import codegen, compiler, cpu\n"
        "numba.njit(lambda: 0)()  # Numba's own modules load before the change\n"
    )
    statement, files = CHANGES_TO_NUMBA[change]
    output = run(tmp_path, before + statement, TEMPODENSE_CACHE=str(tmp_path))
    assert output.count("compiles again") == (files == 0)
    assert len(list(tmp_path.rglob("*.nbc"))) == files
