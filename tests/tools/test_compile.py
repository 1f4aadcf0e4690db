"""That `compile` misses no call is checked in every other test: see tests/kernel_calls.py."""

import json
import sys

import numpy as np
import pytest

import tempodense
from tempodense.cli.main import run
from tempodense.kernels import disk_cache
from tempodense.kernels.adjacency import adjacency
from tempodense.kernels.buckets import file_under
from tempodense.kernels.components import component_roots
from tempodense.kernels.signatures import declared
from tempodense.tools.compile import run as tool
from tempodense.tools.compile.entries import entry_kernels, name_of
from tests.kernel_calls import fault_of, known_entries


@pytest.fixture
def two_kernels(tmp_path, monkeypatch):
    monkeypatch.setattr(tool, "entry_kernels", lambda _: [adjacency, component_roots])
    monkeypatch.setenv("TEMPODENSE_CACHE", str(tmp_path / "cache"))


def files_in(folder):
    return {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


def test_every_kernel_that_python_calls_declares_its_types():
    assert len(known_entries()) > 90
    assert all(declared(kernel.py_func) for kernel in known_entries())


def test_the_watch_on_all_tests_sees_an_unknown_kernel_and_unknown_types():
    ends = np.int32([0])
    assert fault_of(component_roots, (1, ends, ends)) is None
    assert "do not declare" in fault_of(component_roots, (1, ends, ends.astype(np.int64)))
    assert "does not see" in fault_of(file_under, (ends[None], 0, 0))


def test_a_named_job_takes_its_own_kernels_and_the_shared_ones():
    def names(job):
        return {name_of(x.py_func) for x in entry_kernels(tool._packages_of([job]))}

    jaccard, fit = names("jaccard"), names("wedge_fit")
    assert {"tempodense.kernels.blocks:add_to_degrees"} <= jaccard & fit
    assert "tempodense.kernels.jaccard.annealing:anneal" in jaccard - fit
    assert any(".wedge_fit." in name for name in fit - jaccard)


def test_an_unknown_job_and_a_folder_that_cannot_be_written(two_kernels, monkeypatch, capsys):
    monkeypatch.setenv("TEMPODENSE_CACHE", "/dev/null/cache")
    for words, message in [
        (["dense"], "There is no job 'dense'"),
        ([], "/dev/null/cache cannot be written. Set TEMPODENSE_CACHE"),
        (["--output", "/dev/null/out"], "--output /dev/null/out cannot be written"),
    ]:
        assert run(["compile", *words]) == (2 if words else 1)
        assert message in capsys.readouterr().err


def test_a_process_that_dies_is_an_error(two_kernels, monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    with pytest.raises(tempodense.SetupError, match="ended with code 1"):
        tempodense.compile_kernels()


@pytest.mark.thorough
def test_processes_fill_the_cache_once_and_output_copies_it(
    two_kernels, tmp_path, monkeypatch, capsys
):
    cache, shipped = tmp_path / "cache", tmp_path / "shipped"
    assert run(["compile", "--processes", "2", "--json", "--quiet"]) == 0
    said = capsys.readouterr()
    assert json.loads(said.out).items() >= {"folder": str(cache), "compiled": 2}.items()
    assert said.err == ""
    assert disk_cache.find(adjacency.py_func, *declared(adjacency.py_func), [cache])

    assert run(["compile", "--output", str(shipped)]) == 0
    said = capsys.readouterr()
    assert said.out == "" and "0 compiled now, and 2 earlier" in said.err
    assert files_in(shipped) == files_in(cache) and len(files_in(cache)) == 2

    monkeypatch.setenv("TEMPODENSE_CACHE", "/dev/null/cache")
    next(shipped.rglob("components*")).unlink()
    assert tempodense.compile_kernels("densest", output=shipped).compiled == 1
    assert files_in(shipped).keys() == files_in(cache).keys()
