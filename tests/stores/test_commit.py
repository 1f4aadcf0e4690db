"""The commit protocol through Hadoop, and between the engines: kills, stalls and races.

test_client.py sweeps every kind of writer on S3. Hadoop is slower, so each store has some kinds.
"""

import itertools

import pytest

from tempodense.engines.spark import hadoop
from tempodense.errors import StorageError
from tempodense.fs import lock
from tempodense.fs.objects import ObjectFiles
from tests import writers
from tests.edge_files import engine_of
from tests.writers import WRITERS

pytestmark = pytest.mark.stores
leased = pytest.mark.parametrize("root", ["s3a", "hdfs"], indirect=True)


@pytest.mark.parametrize(
    ("root", "kind"),
    [
        *(("local", kind) for kind in (writers.TableReplacer, writers.TableEraser)),
        *(("hdfs", kind) for kind in (writers.ResultWriter, writers.TableCorrector)),
        ("s3a", writers.TableAppender),
    ],
    indirect=["root"],
)
def test_a_kill_at_any_change_leaves_the_old_or_the_new(spark, root, kind):
    writers.kill_at_each_change(kind, root, spark)


@pytest.mark.parametrize(("kind", "stride"), [(writers.ResultWriter, 5), (writers.StateWriter, 3)])
def test_each_engine_recovers_from_a_kill_of_the_other(spark, s3, kind, stride):
    """Spark leaves folder markers, which the local engine must not mistake for data."""
    pair = kind(s3.replace("s3:", "s3a:"), spark), kind(s3)
    pair[0].write(0)
    for turn in itertools.count():
        dying, next_one = pair[turn % 2], pair[1 - turn % 2]
        old = next_one.read()
        new = dying.after(old, turn + 1)
        with writers.killed(writers.at_step(2 + turn * stride)) as deaths:
            dying.write(turn + 1)
        assert next_one.read() in (old, new)
        if not deaths:
            break
        with writers.lapsed(next_one.files, next_one.path):
            next_one.write(turn + 1)
        next_one.assert_holds_only(new)
        assert not dying.files.exists(f"{dying.path}/_publishing")
    assert turn > 2


def test_a_kill_at_any_change_leaves_checkpoints_that_resume(spark, root):
    writers.kill_checkpoints_at_each_change(root, spark)


def test_two_writers_race(spark, root):
    turns = {writers.StateWriter: 8, writers.TableAppender: 4, writers.ResultWriter: 2}
    refusals = sum(writers.race(x, f"{root}/{n}", spark, n) for x, n in turns.items())
    assert refusals > 7  # or they did not start together


def test_the_lock_keeps_the_engines_apart(spark, s3):
    stores = [(ObjectFiles(s3), s3), (engine_of(spark).files(s3), s3)]
    for holder, other in (stores, stores[::-1]):
        with lock.locked(*holder) as lease:
            with pytest.raises(StorageError, match="is using"), lock.locked(*other):
                pass
            lease.confirm()
    writers.race(writers.StateWriter, s3, spark, 10, rival=writers.StateWriter(s3))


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
def test_a_kill_on_s3a_without_conditional_writes_leaves_the_old_or_the_new(
    spark, root, monkeypatch
):
    """As before Hadoop 3.4.2. tests/fs/test_object_stores.py has the other writers."""
    monkeypatch.setattr(hadoop, "_IF_ABSENT", "fs.capability.that.no.store.has")
    assert not engine_of(spark).files(root).creates_exclusively
    writers.kill_at_each_change(writers.StateWriter, root, spark)
