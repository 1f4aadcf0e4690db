"""Kill, pause and race each kind of writer, on any file system."""

import dataclasses
import io
import itertools
import json
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tempodense.engines.engine import NeedsSpark
from tempodense.engines.local.engine import LocalEngine
from tempodense.engines.local.tables import LocalTable
from tempodense.engines.spark.hadoop import HadoopFiles
from tempodense.errors import InputError, StorageError
from tempodense.fs.commit import Folder, files_in
from tempodense.fs.files import LocalFiles, join
from tempodense.fs.lock import is_lock
from tempodense.fs.objects import ObjectFiles
from tempodense.input.sources.memory import MemoryTable
from tempodense.monitor import folder as state_folder
from tempodense.options.output import OutputOptions
from tempodense.results.result import Group, Result
from tempodense.results.tables import EDGES
from tempodense.storage.checkpoints import saving_rounds
from tempodense.storage.edge_table import EdgeTable
from tempodense.storage.erasure import erase_from_table
from tempodense.storage.result_reader import read_result
from tempodense.storage.result_writer import write_result
from tempodense.tools.ingest.command import IngestOptions
from tempodense.tools.ingest.run import _ingest
from tests.edge_files import engine_of
from tests.networks import network_of, random_history


class Killed(BaseException):
    pass


@contextmanager
def before_changes(hook, copies=False):
    """Call `hook(change, path)` before each change to a file.

    A move is a copy and a delete on S3, and with `copies` everywhere.
    """

    def hooked(kind, name):
        real = getattr(kind, name)

        def call(files, path, *rest):
            is_put = name == "create" and path.startswith(("s3:", "s3a:"))  # `_put_if` tells of it
            if not is_put and (name != "delete" or files.exists(path)):
                hook(name, path)
            is_split = path.startswith(("s3:", "s3a:")) or (copies and not path.endswith(".draft"))
            if name == "move" and is_split:
                is_new = not files.exists(rest[0])
                try:
                    hook("half a move", path)
                except Killed:
                    write[kind](files, rest[0], files.read(path)) if is_new else None
                    raise
            return real(files, path, *rest)

        patch.setattr(kind, name, call)

    write = {kind: kind.write for kind in (LocalFiles, HadoopFiles, ObjectFiles)}
    with pytest.MonkeyPatch.context() as patch:
        for kind, name in itertools.product(write, ("write", "create", "move", "delete")):
            hooked(kind, name)
        hooked(HadoopFiles, "_put_if")
        hooked(ObjectFiles, "_put_if")
        yield


@contextmanager
def killed(when, copies=False):
    """From the change at which `when(change, path)` on, none succeeds. Yields if that came."""
    deaths = []

    def hook(change, path):
        if deaths or when(change, path):
            deaths.append(path)
            raise Killed

    with before_changes(hook, copies), suppress(Killed):
        yield deaths


@contextmanager
def paused(when, meanwhile):
    """Call `meanwhile()` before the change at which `when(change, path)`. Yields what it gave."""
    found, started = [], []

    def hook(change, path):
        if not started and change != "half a move" and when(change, path):
            started.append(path)
            found.append(meanwhile())

    with before_changes(hook):
        yield found


def at_step(step):
    steps = itertools.count()
    return lambda *_: next(steps) == step


@contextmanager
def lapsed(files, folder):
    """The files that the lock of `folder` has now are an hour old."""
    old = {x.name: files.read(x.path) for x in files.list(folder) if is_lock(x.name)}
    real = type(files).stat

    def stat(self, path):
        entry = real(self, path)
        with suppress(FileNotFoundError):
            if entry and entry.name in old and self.read(path) == old[entry.name]:
                return dataclasses.replace(entry, modified=entry.modified - 3600)
        return entry

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(files), "stat", stat)
        yield


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Writer:
    """`write(n)` stores the number n in `path`, and `read()` gives all that are stored."""

    format = "parquet"
    adds = False  # or else each number replaces the one before
    file_counts = 0, 0  # beside the lock: in all, and for each number stored

    def __init__(self, path, spark=None):
        self.path, self.spark = str(path), spark
        self.files = engine_of(spark).files(self.path)
        self.engine = LocalEngine()  # the driver writes, which is faster
        self.engine.files = lambda _: self.files

    def after(self, before, number):
        return sorted({*before, number}) if self.adds else [number]

    def assert_holds_only(self, numbers):
        assert self.read() == numbers
        names = [x for x in files_in(self.files, self.files.list(self.path)) if x != "_lock"]
        assert len(names) == self.file_counts[0] + self.file_counts[1] * len(numbers), names


class ResultWriter(Writer):
    file_counts = 5, 0

    def write(self, number):
        names = ("a", str(number))
        group = Group(0, names, 1, (2,), (0, 0), (1, 1), None, None, {})
        edges = pa.table([[0], names[:1], names[1:]], schema=EDGES)
        result = Result(
            "bff", "exact", {}, {}, number, number, True, "", (group,), {}, "", LocalTable(edges)
        )
        options = OutputOptions(output=self.path, overwrite=True, format=self.format)
        write_result(self.engine, result, options, {"report.html": str(number).encode()})

    def read(self):
        try:
            result = read_result(self.files, self.path)
        except StorageError as error:
            assert "no whole result" in str(error)
            return []
        number = str(result.objective)
        assert result.groups[0].nodes == ("a", number)
        assert result.inner_edges["dst"].to_pylist() == [number]
        return [result.objective]


class TableReplacer(Writer):
    file_counts = 1, 1

    def write(self, number):
        rows = pa.table({"src": ["a"], "dst": [str(number)], "snapshot": [number]})
        options = IngestOptions(
            output=self.path, append=self.adds, overwrite=not self.adds, format=self.format
        )
        self.on_an_engine(lambda engine: _ingest(options, engine, rows))

    def on_an_engine(self, work):
        try:
            work(self.engine)
        except NeedsSpark:  # to read a remote partition
            with engine_of(self.spark) as engine:
                work(engine)

    def read(self):
        try:
            table = EdgeTable.at(self.files, self.path)
        except InputError as error:
            assert "has not ended" in str(error)
            return []
        parts = [io.BytesIO(self.files.read(x.path)) for x in (table.files() if table else [])]
        return sorted(int(x) for part in parts for x in pq.read_table(part)["dst"].to_pylist())


class TableAppender(TableReplacer):
    adds = True


class TableRewriter(TableReplacer):
    def on_an_engine(self, work):
        """The driver reads the one partition too, as a sweep of Spark jobs takes minutes."""

        def on_the_driver(engine, files, schema, by):
            parts = [pq.read_table(io.BytesIO(file.read())) for file in files]
            rows = pa.concat_tables(x.append_column(by, pa.repeat("0", len(x))) for x in parts)
            return MemoryTable(rows.select(schema.names))

        with mock.patch("tempodense.storage.edge_table.parquet_table", on_the_driver):
            work(self.engine)


class TableCorrector(TableRewriter):
    """Each number replaces the one before in the same snapshot, with --replace."""

    def write(self, number):
        rows = pa.table({"src": ["a"], "dst": [str(number)], "snapshot": [0]})
        options = IngestOptions(output=self.path, replace="snapshots", format=self.format)
        self.on_an_engine(lambda engine: _ingest(options, engine, rows))


class TableEraser(TableRewriter):
    """The table starts with a row for each number, and storing one erases all lower ones."""

    numbers = range(100)

    def write(self, number):
        if not number:
            rows = pa.table({"src": ["a"] * 100, "dst": self.numbers, "snapshot": [0] * 100})
            _ingest(IngestOptions(output=self.path, format=self.format), self.engine, rows)
            return
        names = [str(x) for x in range(number)]
        self.on_an_engine(lambda engine: erase_from_table(engine, self.path, names))

    def read(self):
        found = super().read()
        assert found == list(self.numbers[found[0] :])
        return found[:1]


class StateWriter(Writer):
    """What `track` does with its folder, on one array."""

    adds, file_counts = True, (2, 0)

    def write(self, number):
        with state_folder.open_folder(self.files, self.path) as folder:
            parts = folder.content().get("arrays", {}).get("n")
            numbers = self.after(folder.read_array(parts).to_pylist() if parts else [], number)
            folder.commit({"arrays": folder.write_arrays({"n": pa.array(numbers)})})

    def read(self):
        if (text := Folder(self.files, self.path, state_folder.MANIFEST).read_manifest()) is None:
            return []
        parts = json.loads(text)["content"].get("arrays", {}).get("n", [])
        stored = [self.files.read(join(self.path, name)) for name, _, _ in parts]
        return [x for data in stored for x in pa.ipc.open_stream(data).read_all()[0].to_pylist()]


WRITERS = [ResultWriter, TableReplacer, TableAppender, StateWriter]
REWRITERS = [TableCorrector, TableEraser]


def kill_at_each_change(kind, root, spark=None, is_first=False, copies=False):
    """After each kill a reader sees the old data or the new, and a rerun leaves only the new."""
    writer, old, saw_new = kind(root, spark), [], []
    if not is_first:
        writer.write(0)
        old = [0]
    for step in itertools.count():
        if is_first:
            writer, old = kind(join(str(root), str(step)), spark), []
        new = writer.after(old, step + 1)
        with killed(at_step(step), copies) as deaths:
            writer.write(step + 1)
        found = writer.read()
        assert found in (old, new), deaths
        saw_new.append(found == new)
        if not deaths:
            break
        with lapsed(writer.files, writer.path):
            writer.write(step + 1)
        writer.assert_holds_only(old := new)
    assert saw_new == sorted(saw_new) and saw_new[-1] and saw_new.count(False) > 2


def checkpointed_job(files, root):
    network = network_of(random_history(0), 0)

    def job(dies_after=None):
        with saving_rounds(files, root, network, {}) as rounds:
            for number, given in enumerate(np.arange(4).reshape(2, 2)):
                if number == dies_after:
                    raise Killed
                assert (rounds.round(network.edges, given, given.__neg__) == -given).all()

    return job


def kill_checkpoints_at_each_change(root, spark=None):
    files = engine_of(spark).files(root)
    job = checkpointed_job(files, root)
    for step in itertools.count():
        with killed(at_step(step)) as deaths:
            job()
        if not deaths:
            break
        with lapsed(files, root):
            job()
        assert not files.exists(root)
    assert step > 5


def lose_the_lease_at(when, kind, root, spark=None):
    """A writer stalls, and another takes over and ends. Return whether the stall came."""
    writer = kind(root, spark)
    writer.write(0)

    def overtake():
        seen = writer.read()
        with lapsed(writer.files, writer.path):
            writer.write(2)
        return seen

    with paused(when, overtake) as found:
        try:
            writer.write(1)
            refusal = ""
        except StorageError as error:
            refusal = str(error)
    if found:
        assert "took over" in refusal or found[0] == writer.after([0], 1), refusal
        assert writer.read() == writer.after(found[0], 2)
    return bool(found)


def race(kind, root, spark, times, rival=None):
    """Two writers start together, every other time on a lapsed lease. One at least commits."""
    writer, barrier, refusals = kind(root, spark), threading.Barrier(2), 0
    rival = rival or writer

    def attempt(number):
        barrier.wait()
        try:
            (writer, rival)[number - 1].write(number)
        except StorageError as error:
            assert "is using" in str(error)
            return None
        return number

    with ThreadPoolExecutor(2) as pool:
        for turn in range(times):
            writer.path = rival.path = join(str(root), str(turn))
            if turn % 2:
                dead = {"token": uuid.uuid4().hex, "host": "gone"}
                writer.files.write(join(writer.path, "_lock"), json.dumps(dead).encode())
            with ExitStack() as stack:
                for each in {writer, rival}:
                    stack.enter_context(lapsed(each.files, each.path))
                won = [number for number in pool.map(attempt, (1, 2)) if number]
            assert won and writer.read() in ([won] if writer.adds else [[x] for x in won])
            refusals += len(won) == 1
    return refusals
