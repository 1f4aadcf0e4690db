"""The commit protocol on the local disk, made to act as an object store. See also tests/stores."""

import itertools
from unittest import mock

import pytest
from deltalake import DeltaTable

import tempodense
from tempodense.fs import lock
from tempodense.fs.commit import Folder, committing
from tempodense.fs.files import LocalFiles
from tests import writers
from tests.edge_files import rows_in, written
from tests.writers import REWRITERS, WRITERS


@pytest.fixture(autouse=True)
def leased(monkeypatch):
    monkeypatch.setattr(lock, "is_local", lambda path: False)
    monkeypatch.setattr("os.fsync", lambda _: None)


@pytest.mark.parametrize(
    ("kind", "is_first"),
    [*itertools.product(WRITERS, [False, True]), *itertools.product(REWRITERS, [False])],
)
@pytest.mark.thorough
def test_a_kill_at_any_change_leaves_the_old_or_the_new(tmp_path, kind, is_first):
    writers.kill_at_each_change(kind, tmp_path, is_first=is_first, copies=True)


def test_a_kill_at_any_change_leaves_checkpoints_that_resume(tmp_path):
    writers.kill_checkpoints_at_each_change(str(tmp_path / "rounds"))


@pytest.mark.parametrize("kind", [*WRITERS, *REWRITERS])
def test_a_writer_that_loses_its_lease_at_any_change_commits_nothing(tmp_path, kind):
    for step in itertools.count(2):  # the first two take the lease
        if not writers.lose_the_lease_at(writers.at_step(step), kind, tmp_path / str(step)):
            break
    assert step > 5


@pytest.mark.parametrize(
    "kind", [writers.ResultWriter, writers.TableReplacer, writers.TableCorrector]
)
def test_a_reader_that_a_writer_overtakes_sees_the_old_or_the_new(tmp_path, monkeypatch, kind):
    writer, real = kind(tmp_path), LocalFiles.list
    read = writer.read
    if kind is not writers.ResultWriter:
        read = lambda: [int(row[1]) for row in rows_in(tmp_path)]  # noqa: E731
    writer.write(0)
    for step in range(4):
        is_due = writers.at_step(step)

        def overtaken(files, folder, is_due=is_due, number=step + 1):
            found = real(files, folder)
            if is_due():
                writer.write(number)
            return found

        monkeypatch.setattr(LocalFiles, "list", overtaken)
        assert read() in ([step], [step + 1])
        monkeypatch.setattr(LocalFiles, "list", real)
        writer.write(step + 1)


@pytest.mark.parametrize(
    ("job", "options"),
    [
        (tempodense.ingest, {"output": "out"}),
        (tempodense.densest, {"output": "out"}),
        (tempodense.densest, {"checkpoint_dir": "out"}),
        (tempodense.track, {"every": 1, "state": "out"}),
    ],
)
def test_a_store_that_is_not_exclusive_is_named_once(tmp_path, monkeypatch, caplog, job, options):
    monkeypatch.setattr(LocalFiles, "creates_exclusively", False)
    monkeypatch.chdir(tmp_path)
    caplog.set_level("INFO", "tempodense")
    job(written(tmp_path, "u,v,time\n1,2,3\n"), engine="local", **options)
    assert caplog.text.count("The store of out may let two runs") == 1


class DeltaResultWriter(writers.ResultWriter):
    format, file_counts = "delta", (8, 0)


class DeltaAppender(writers.TableAppender):
    format, file_counts = "delta", (1, 2)

    def read(self):
        return sorted(int(row[1]) for row in rows_in(self.path))


class DeltaCorrector(writers.TableCorrector):
    format, read = "delta", DeltaAppender.read

    def assert_holds_only(self, numbers):
        """Each version but the first has withdrawn a row, and the ledger lists just those."""
        history = tempodense.read(self.path, engine="local").history
        assert self.read() == numbers
        assert len(history.withdrawals) == DeltaTable(self.path).version() == numbers[0]


class DeltaEraser(writers.TableEraser):
    format, assert_holds_only = "delta", DeltaCorrector.assert_holds_only

    def read(self):
        found = DeltaAppender.read(self)[:1]
        assert [len(tempodense.read(self.path, engine="local").history.erased)] == found
        return found


@pytest.mark.parametrize("kind", [DeltaResultWriter, DeltaAppender, DeltaCorrector, DeltaEraser])
@pytest.mark.thorough
def test_a_kill_around_the_writes_of_delta_leaves_the_old_or_the_new(tmp_path, kind):
    writers.kill_at_each_change(kind, tmp_path, copies=True)


def test_a_failed_clean_up_does_not_hide_the_first_error(tmp_path):
    folder = Folder(LocalFiles(), str(tmp_path), "manifest.json")
    unlisted = mock.Mock(side_effect=[[], OSError("the store is gone")])
    with pytest.raises(KeyboardInterrupt), committing(folder, unlisted):
        raise KeyboardInterrupt
