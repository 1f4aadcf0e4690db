"""Choose the engine of a run: what `--engine` says, or for `auto` the local one where it can."""

import gc
import os
import re
import sys
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager

import pyarrow as pa

from tempodense import progress
from tempodense.engines.engine import Engine, NeedsSpark, T
from tempodense.engines.local.engine import LocalEngine
from tempodense.engines.local.memory import limits_here, require_memory
from tempodense.engines.spark import installed
from tempodense.engines.spark import jars as optional
from tempodense.engines.spark.java import has_java
from tempodense.errors import InputError, SetupError, StorageError, UsageError
from tempodense.fs.files import Files, NeedsJvm, spellings
from tempodense.fs.folders import full_disk_errors
from tempodense.fs.object_errors import Refused, StoreError
from tempodense.fs.objects import ObjectFiles
from tempodense.options.job import SECRET, EngineOptions

_PASSWORD = re.compile(r"://[^/@:]*:([^/@]+)@")  # in a URL


def run_on_engine(
    work: Callable[[Engine], T],
    job: str,
    options: EngineOptions,
    jars: Collection[optional.Jar] = (),
) -> T:
    """Return `work(engine)`. Under `auto`, work that the local engine gives up moves to Spark."""
    optional.WANTED.update(jars)
    driver_edges, reason = getattr(options, "driver_edges", None), ""
    if options.engine == "local" or (options.engine == "auto" and not _wishes_spark(options)):
        try:
            open_store = ObjectFiles if options.engine == "local" else _StoreChoice()
            with LocalEngine(limits_here(driver_edges), require_memory, open_store) as engine:
                return work(engine)
        except StoreError as error:
            raise StorageError(f"The run cannot go on: {error}.") from None
        except NeedsJvm as need:
            reason = f"The local engine cannot read the input, as {need}"
        except (NeedsSpark, MemoryError) as need:
            reason = str(need) if isinstance(need, NeedsSpark) else "The job ran out of memory"
        if options.engine == "local":
            raise InputError(f"{reason}. Leave out --engine local, so that Spark runs the job.")
        progress.tell(f"{reason}, so Spark runs this job.")
        gc.collect()
        pa.default_memory_pool().release_unused()
    with _secrets_hidden(options.spark_settings), full_disk_errors():
        return _on_spark(work, job, options, reason)


class _StoreChoice:
    """Opens object stores for the local engine under `auto`, except those that are Spark's.

    Each bucket is decided once, before anything is written there, and under all its schemes.
    """

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, path: str) -> Files:
        bucket = "/".join(path.split("/")[:3])
        if bucket not in self._taken and has_java():
            if reason := installed.claim_on(path):
                raise NeedsSpark(reason)
            if installed.may_have_connector(path):
                try:
                    ObjectFiles(path).stat(path)
                except Refused as error:
                    raise NeedsSpark(f"Without Spark, {error}") from None
        self._taken.update(spellings(bucket))
        return ObjectFiles(path)


def _on_spark(work: Callable[[Engine], T], job: str, options: EngineOptions, reason: str = "") -> T:
    """Run `work` on Spark. If it lacks a jar and we started it, restart Spark with that jar.

    This cannot be known ahead, since only a running Spark can see that a remote table is Delta.
    """
    from tempodense.engines.spark import session
    from tempodense.engines.spark.engine import SparkEngine

    is_ours = session.restart_is_possible() and not (options.master or "").startswith("sc://")
    try:
        spark = session.get_session(options.master, conf=options.spark_settings)
    except SetupError as error:
        if reason:
            raise SetupError(f"{reason}. {error}") from error
        raise
    try:
        with SparkEngine(spark, job, getattr(options, "driver_edges", None)) as engine:
            engine.may_restart = is_ours
            return work(engine)
    except optional.MissingJar as missing:
        if not is_ours or missing.jar in optional.WANTED:
            raise
        optional.WANTED.add(missing.jar)
    progress.step("Starting Spark again, with the jar that it lacks")
    session.stop_jvm(spark)
    return _on_spark(work, job, options)


@contextmanager
def _secrets_hidden(settings: Mapping[str, str]) -> Iterator[None]:
    """Remove the secret values of `settings` from errors, as Spark and Hadoop may quote them."""
    try:
        yield
    except Exception as error:
        secrets = [x for key, x in settings.items() if x and re.search(SECRET, f"{key} {x}")]
        secrets += [found for value in settings.values() for found in _PASSWORD.findall(value)]
        pattern = "|".join(map(re.escape, sorted(secrets, key=len, reverse=True)))
        if not secrets or not re.search(pattern, "".join(traceback.format_exception(error))):
            raise
        kept_kinds = (InputError, StorageError, UsageError)
        kind = next((x for x in kept_kinds if isinstance(error, x)), SetupError)
        raise kind(re.sub(pattern, "(hidden)", str(error))) from None


def _wishes_spark(options: EngineOptions) -> bool:
    """Return whether an option, spark-submit, a session or Hadoop's settings call for Spark."""
    if options.asks_for_spark or {"PYSPARK_GATEWAY_PORT", "SPARK_REMOTE"} & set(os.environ):
        return True
    if "pyspark" in sys.modules:
        from tempodense.engines.spark.session import active_session

        if active_session() is not None:
            return True
    return installed.has_remote_default()
