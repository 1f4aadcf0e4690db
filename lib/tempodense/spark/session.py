"""Use the Spark session that exists, or start one that needs no tuning and leaves no trace."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyspark
from py4j.protocol import Py4JError
from pyspark.sql import SparkSession

from tempodense import progress
from tempodense.errors import SetupError
from tempodense.spark import jars as optional
from tempodense.spark import quickstart
from tempodense.spark.java import java_version
from tempodense.spark.machine import local_heap_bytes


def get_session(master: str | None = None, jars: Collection[optional.Jar] = ()) -> SparkSession:
    """Return the user's or spark-submit's session untouched, or else start one with `jars`.

    A session started here serves later calls too, and ends with the process.
    """
    existing = _existing()
    if existing is not None:
        return existing
    progress.step("Starting Spark")
    remote = master if master and master.startswith("sc://") else os.environ.get("SPARK_REMOTE")
    if remote:
        return SparkSession.builder.remote(remote).getOrCreate()
    if pyspark.SparkContext._active_spark_context or "PYSPARK_GATEWAY_PORT" in os.environ:
        return SparkSession.builder.getOrCreate()  # spark-submit, or the user, has configured it
    return _start(master or "local[*]", jars)


@contextmanager
def describing_jobs(spark: SparkSession, job: str) -> Iterator[None]:
    """Show each step in Spark's UI, then restore the description that the caller had set."""
    context = vars(spark).get("_sc")
    if context is None:  # Spark Connect has no job descriptions
        yield
        return
    before = context.getLocalProperty("spark.job.description")
    try:
        with progress.listening(
            lambda text: context.setJobDescription(f"tempodense {job}: {text}")
        ):
            yield
    finally:
        context.setJobDescription(before)


def _existing() -> SparkSession | None:
    try:
        return SparkSession.active()
    except pyspark.errors.PySparkRuntimeError:
        return None


def _start(master: str, jars: Collection[optional.Jar]) -> SparkSession:
    java_version()
    scratch = Path(tempfile.mkdtemp(prefix="tempodense-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    builder = SparkSession.builder.master(master).appName("tempodense")
    for key, value in _settings(master, scratch, jars).items():
        builder = builder.config(key, value)
    log = scratch / "spark.log"
    try:
        with _environment(_worker_environment(master)), _output_to(log):
            spark = builder.getOrCreate()
    except Exception as error:
        raise SetupError(_start_failure(master, jars, log, error)) from error
    atexit.register(_stop, spark)
    return spark


def _stop(spark: SparkSession) -> None:
    with suppress(OSError, Py4JError):  # the JVM has gone already, as after Ctrl-C
        spark.stop()


def _settings(master: str, scratch: Path, jars: Collection[optional.Jar]) -> dict[str, str]:
    java_options = [
        f'"-Dlog4j2.configurationFile={Path(__file__).with_name("log4j2.properties").as_uri()}"',
        f'"-Dderby.system.home={scratch}"',
        f'"-Djava.io.tmpdir={scratch}"',
        "-XX:+UseParallelGC",
        "-XX:-UsePerfData",
        *quickstart.java_options(),
    ]
    settings = {
        "spark.driver.memory": os.environ.get("SPARK_DRIVER_MEMORY")
        or f"{local_heap_bytes() >> 20}m",
        "spark.driver.maxResultSize": "0",
        "spark.driver.extraJavaOptions": " ".join(java_options),
        "spark.sql.warehouse.dir": (scratch / "warehouse").as_uri(),
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "100000",
        "spark.sql.inMemoryColumnarStorage.compressed": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    if _on_this_machine(master):
        settings |= {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
    if not _is_local(master):
        settings["spark.submit.pyFiles"] = _zipped_package(scratch)
    else:
        cores = str(os.cpu_count() or 1)
        settings |= {
            "spark.ui.enabled": "false",
            "spark.sql.shuffle.partitions": cores,
            # Listing over 32 paths as a Spark job costs a task each, and gains no cores here.
            "spark.sql.sources.parallelPartitionDiscovery.threshold": "100000",
            "spark.databricks.delta.snapshotPartitions": cores,
        }
    if jars:
        packages = (optional.coordinates(jar, pyspark.__version__) for jar in sorted(jars))
        settings["spark.jars.packages"] = ",".join(packages)
    for jar in jars:
        settings |= optional.SETTINGS[jar]
    return settings


def _is_local(master: str) -> bool:
    return master.startswith("local")


def _on_this_machine(master: str) -> bool:
    return master.startswith(("local", "spark://127.0.0.1:", "spark://localhost:"))


def _zipped_package(scratch: Path) -> str:
    """This very copy of tempodense, for executors that have only its dependencies."""
    home = Path(__file__).parents[2]
    if home.is_file():  # it runs from a zip already
        return str(home)
    return shutil.make_archive(str(scratch / "tempodense"), "zip", home, "tempodense")


def _worker_environment(master: str) -> dict[str, str]:
    """What lets local Python workers import this very copy of tempodense."""
    if not _on_this_machine(master):
        return {}
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    return {
        "PYSPARK_PYTHON": sys.executable,
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "SPARK_LOCAL_IP": "127.0.0.1",
    }


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {key: os.environ.get(key) for key in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for key, value in before.items():
            if value is None:
                del os.environ[key]
            else:
                os.environ[key] = value


@contextmanager
def _output_to(log: Path) -> Iterator[None]:
    """Point the process's output at `log`, so that a JVM started meanwhile keeps writing there."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with log.open("ab") as file:
            for stream in saved:
                os.dup2(file.fileno(), stream)
        yield
    finally:
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)


def _start_failure(master: str, jars: Collection[str], log: Path, error: Exception) -> str:
    lines = [*str(error).splitlines(), *log.read_text(errors="replace").splitlines()]
    causes = [line.strip(" :\t") for line in lines if "Exception" in line or "Error" in line]
    cause = (causes or lines or ["no message"])[-1][:300]
    cure = "Check --master and the Java installation."
    if jars and any("unresolved dependency" in line for line in lines):
        cure = f"The {' and '.join(jars)} jar must be downloaded once: check the network."
    return f"Spark did not start on {master} ({cause}). {cure}"
