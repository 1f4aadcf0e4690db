"""The commit protocol on each store: kills, stalls and races."""

import pytest

from tempodense.engines.spark import hadoop
from tempodense.errors import StorageError
from tempodense.fs import lock
from tests import writers
from tests.edge_files import engine_of
from tests.writers import REWRITERS, WRITERS

pytestmark = pytest.mark.stores
leased = pytest.mark.parametrize("root", ["s3a", "hdfs"], indirect=True)


@pytest.mark.parametrize("kind", [*WRITERS, *REWRITERS])
def test_a_kill_at_any_change_leaves_the_old_or_the_new(spark, root, kind):
    writers.kill_at_each_change(kind, root, spark)


def test_a_kill_at_any_change_leaves_checkpoints_that_resume(spark, root):
    writers.kill_checkpoints_at_each_change(root, spark)


def test_two_writers_race_50_times(spark, root):
    turns = {writers.StateWriter: 36, writers.TableAppender: 10, writers.ResultWriter: 4}
    refusals = sum(writers.race(x, f"{root}/{n}", spark, n) for x, n in turns.items())
    assert refusals > 25  # or they did not start together


@leased
@pytest.mark.parametrize("kind", WRITERS)
def test_a_writer_that_loses_its_lease_just_before_the_commit_commits_nothing(spark, root, kind):
    def is_commit(change, path):
        return ".json" in path and (
            change == "_put_if" or (change, path[-6:]) == ("move", ".draft")
        )

    assert writers.lose_the_lease_at(is_commit, kind, root, spark)


@leased
def test_a_stalled_commit_fails_even_before_the_next_run_has_one(spark, root):
    writer = writers.TableAppender(root, spark)
    writer.write(0)

    def overtake():
        with writers.lapsed(writer.files, root):
            writer.write(0)  # it adds no row, but deletes the files of the stalled run

    def is_commit(change, path):
        return "_tempodense.json" in path and change in ("_put_if", "move")

    with writers.paused(is_commit, overtake), pytest.raises(StorageError, match="took over"):
        writer.write(1)
    writer.assert_holds_only([0])


@leased
def test_a_lease_lasts_while_it_is_renewed(spark, root, monkeypatch, caplog):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 3)
    caplog.set_level("INFO", "tempodense")
    files = engine_of(spark).files(root)
    with lock.locked(files, root) as lease:
        made = files.stat(f"{root}/_lock").modified
        writers.wait_until(lambda: any(x.modified > made + 4 for x in files.list(root)))
        with pytest.raises(StorageError, match="is using"), lock.locked(files, root):
            pass
        lease.confirm()
    assert files.creates_exclusively and not files.list(root) and not caplog.text


@pytest.mark.parametrize("root", ["s3a"], indirect=True)
@pytest.mark.parametrize("kind", [writers.StateWriter, writers.TableReplacer])
def test_a_kill_on_s3a_without_conditional_writes_leaves_the_old_or_the_new(
    spark, root, kind, monkeypatch
):
    """As before Hadoop 3.4.2."""
    monkeypatch.setattr(hadoop, "_IF_ABSENT", "fs.capability.that.no.store.has")
    assert not engine_of(spark).files(root).creates_exclusively
    writers.kill_at_each_change(kind, root, spark)
