"""A time limit reaches Spark's tasks, and Ctrl-C ends a run on Spark with nothing left behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pytest
from py4j.protocol import Py4JNetworkError

import tempodense
from tempodense.algorithms.budget import Budget
from tempodense.algorithms.run import Run
from tempodense.engines.spark.engine import SparkEngine
from tempodense.engines.spark.gateway import retried
from tempodense.kernels.stop import must_stop
from tests.edge_files import rows_in, written

# Runs the command line, and presses Ctrl-C once a path that matches the first argument exists.
INTERRUPTED_COMMAND = """
import glob, os, signal, sys, threading, time
from tempodense.cli.main import main
from tempodense.engines import machine

machine.default_driver_edges = lambda heap: 0  # so that Spark writes even one row

def interrupt(pattern):
    while not glob.glob(pattern):
        time.sleep(0.01)
    os.killpg(0, signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=interrupt, args=[sys.argv.pop(1)], daemon=True).start()
main()
"""


def test_an_executor_sets_its_own_stop_flag_at_the_deadline(spark):
    budget = Budget.starting_now(2)

    def search(_):
        while not must_stop(budget.stop):
            time.sleep(0.01)
        return budget.expired()

    with SparkEngine(spark) as engine:
        run = Run(budget=budget, engine=engine)
        (report,) = engine.map(run._reporting(search), [0], seconds=1e6, spare_driver=True)
    assert report == (True, {"time"}) and not budget.ran_out


def test_ctrl_c_cancels_the_tasks_of_a_write(spark, tmp_path, monkeypatch):
    started, context = tmp_path / "started", spark.sparkContext
    cancel, lost = context.cancelAllJobs, [Py4JNetworkError("Answer from Java side is empty")]

    def cancel_after_a_lost_connection():  # the real loss is a rare race, so we force one
        if lost:
            raise lost.pop()
        cancel()

    def endless(batches):
        started.touch()
        time.sleep(600)
        yield from batches

    def interrupt():
        while not started.exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    def check_the_session():
        assert eventually(lambda: not context.statusTracker().getActiveJobsIds())
        assert spark.range(3).count() == 3

    monkeypatch.setattr(context, "cancelAllJobs", cancel_after_a_lost_connection)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt), SparkEngine(spark):
            rows = spark.range(1, numPartitions=1).mapInArrow(endless, "id long")
            rows.write.parquet(str(tmp_path / "out"))
    finally:
        signal.signal(signal.SIGINT, before)
    retried(check_the_session)


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="it lists processes through /proc")
@pytest.mark.parametrize(
    "trigger",
    ["tmp/tempodense-*/spark.log", "tmp/tempodense-*/blockmgr-*", "table/_ingesting/*/_temporary"],
    ids=["launching", "starting", "writing"],
)
def test_ctrl_c_leaves_the_table_whole_and_no_process_or_file_of_spark(tmp_path, trigger):
    table, scratch = tmp_path / "table", tmp_path / "tmp"
    tempodense.ingest(pa.table({"src": ["a"], "dst": ["b"]}), output=table, engine="local")
    before = rows_in(table)
    scratch.mkdir()
    words = ["ingest", written(tmp_path, "src,dst\nc,d\n"), "--output", table, "--overwrite"]
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    process = subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED_COMMAND, trigger, *words, "--engine=spark", "--quiet"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths, "TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    assert (process.communicate(timeout=300)[1], process.returncode) == (b"", 130)
    assert eventually(lambda: not processes_in_session(process.pid))
    assert rows_in(table) == before and not list(scratch.iterdir())


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def processes_in_session(session):
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, _, its_session = path.read_text().rpartition(")")[2].split()[:4]
            if int(its_session) == session and state != "Z":
                found.append(path.parent.name)
    return found
