"""The settings of a session that tempodense starts: its own defaults, overridden by the user's."""

import glob
import os
import re
import shlex
import shutil
import sys
from collections.abc import Collection, Mapping
from itertools import pairwise
from pathlib import Path

import pyspark

from tempodense.engines.machine import local_heap_bytes
from tempodense.engines.spark import jars as optional
from tempodense.engines.spark.java import archive_options, archived_class_path
from tempodense.options.job import PACKAGES, SECRET

MASTER, MEMORY = "spark.master", "spark.driver.memory"
YOUNG_MEGABYTES = 96  # of the young generation, for each core
# The JVM's optimising compiler takes a third of a short run on few cores, mostly for code that
# plans queries. So its thresholds are multiplied. Code that runs for each row still gets there.
FEW_CORES, PATIENCE = 4, 50
THRESHOLDS = {"Invocation": 5000, "MinInvocation": 600, "Compile": 15_000, "BackEdge": 40_000}

# The separator of each setting that is a list. Our items are added to the user's.
LISTS = {
    PACKAGES: ",",
    "spark.sql.extensions": ",",
    "spark.submit.pyFiles": ",",
    "spark.driver.extraJavaOptions": " ",
}


def default_master(conf: Mapping[str, str]) -> str:
    """Return the master to use without --master: that of the user's settings, else local[*]."""
    return conf.get(MASTER) or _installed_settings().get(MASTER) or "local[*]"


def session_settings(
    master: str, scratch: Path, jars: Collection[optional.Jar], conf: Mapping[str, str]
) -> dict[str, str]:
    """Return our defaults, overridden by the installed settings and then by `conf` (--conf)."""
    theirs = _combined(_installed_settings(), conf)
    ours = _own_settings(master, scratch, theirs)
    for jar in sorted(jars):
        ours = _combined(ours, optional.SETTINGS[jar])
        if not _has_already(jar, theirs):
            ours = _combined(ours, {PACKAGES: optional.coordinates(jar, pyspark.__version__)})
    # This process is the driver, whatever the defaults say for spark-submit.
    return _combined(ours, theirs) | {MASTER: master, "spark.submit.deployMode": "client"}


def submit_arguments(settings: Mapping[str, str], scratch: Path) -> str:
    """Write `settings` to a file in the private `scratch`, and return PYSPARK_SUBMIT_ARGS for it.

    A session's builder would put them on the command line, where every local user can see them.
    """
    escapes = str.maketrans({"\\": "\\\\", "\n": "\\n", "\r": "\\r"})
    lines = [f"{key}={value.translate(escapes)}" for key, value in settings.items()]
    path = scratch / "spark.conf"
    path.write_text("\n".join([_defaults(), "", *lines]), "utf-8")  # a key's last line counts
    theirs = [word for word in _submit_words() if word != "pyspark-shell"]
    packages = ["--packages", settings[PACKAGES]] if PACKAGES in settings else []
    return shlex.join([*theirs, "--properties-file", str(path), *packages, "pyspark-shell"])


def _combined(first: Mapping[str, str], second: Mapping[str, str]) -> dict[str, str]:
    """Merge two sets of settings. The second overrides the first, but lists are concatenated."""
    settings = {**first, **second}
    for key in LISTS.keys() & first.keys() & second.keys():
        items = f"{first[key]}{LISTS[key]}{second[key]}".split(LISTS[key])
        unique = dict.fromkeys(filter(None, items))
        settings[key] = ",".join(unique) if LISTS[key] == "," else " ".join(items)
    return settings


def _spark_home() -> Path:
    return Path(os.environ.get("SPARK_HOME") or pyspark.__path__[0])


def _submit_words() -> list[str]:
    return shlex.split(os.environ.get("PYSPARK_SUBMIT_ARGS", ""))


def _defaults() -> str:
    """Return the text of spark-defaults.conf, or of the file that PYSPARK_SUBMIT_ARGS names."""
    usual = Path(os.environ.get("SPARK_CONF_DIR") or _spark_home() / "conf", "spark-defaults.conf")
    path = Path(dict(pairwise(_submit_words())).get("--properties-file", usual))
    return path.read_text("utf-8", "replace") if os.access(path, os.R_OK) else ""


def _installed_settings() -> dict[str, str]:
    """Return the settings of spark-defaults.conf and of Spark's environment variables."""
    text = re.sub(r"\\\n\s*", "", _defaults())  # join continued lines
    lines = re.findall(r"^[ \t]*(spark[\w.-]+)[ \t]*[=: \t][ \t]*(.*)", text, re.MULTILINE)
    settings = {key: re.sub(r"\\(.)", r"\1", value.strip()) for key, value in lines}
    for flag, value in pairwise(_submit_words()):
        if key := {"--packages": PACKAGES, "--jars": "spark.jars"}.get(flag):
            settings = _combined(settings, {key: value})
        elif flag == "--conf" and value.startswith(f"{MASTER}="):
            settings[MASTER] = value.partition("=")[2]
    if master := dict(pairwise(_submit_words())).get("--master"):
        settings[MASTER] = master
    if memory := os.environ.get("SPARK_DRIVER_MEMORY"):
        settings[MEMORY] = memory
    return settings


def _has_already(jar: optional.Jar, settings: Mapping[str, str]) -> bool:
    """Return whether the user's settings name the jar, or it is on the class path."""
    named = [settings.get(x, "") for x in (PACKAGES, "spark.jars", "spark.driver.extraClassPath")]
    named += [os.environ.get("SPARK_DIST_CLASSPATH", ""), str(_spark_home() / "jars/*")]
    places = re.split(r"[,:]", ",".join(named))
    names = [os.path.basename(x) for x in places]
    names += [os.path.basename(found) for x in places if "*" in x for found in glob.glob(x)]
    return any(re.search(optional.FILE_NAMES[jar], name) for name in names)


def _collector_options(master: str, theirs: Mapping[str, str]) -> list[str]:
    """Return the JVM's options for garbage collection, apart from what the user has chosen."""
    given = [theirs.get(f"spark.driver.{x}JavaOptions", "") for x in ("default", "extra")]
    given += [os.environ.get(x, "") for x in ("JAVA_TOOL_OPTIONS", "SPARK_SUBMIT_OPTS")]
    if re.search(r"\+Use\w+GC\b", " ".join(given)):  # the JVM refuses to start with two
        return []
    # Grow the heap only if collection takes over 5% of the time.
    options = ["-XX:+UseParallelGC", "-XX:GCTimeRatio=19"]
    heap = theirs.get(MEMORY) or f"{local_heap_bytes() >> 20}m"
    size = re.fullmatch(r"(\d+)([mg])b?", heap.strip().lower())
    is_sized = re.search(
        r"-Xm|:\w*(New|HeapFree)|driver[.-]memory", " ".join([*given, *_submit_words()])
    )
    if is_sized or not size or not master.startswith("local"):
        return options
    # Tasks make much garbage that dies at once. Reusing a small space for it saves page faults. The
    # rest of the heap triples when it grows, as each step takes a full collection.
    megabytes = int(size[1]) << (10 if size[2] == "g" else 0)
    young = min(YOUNG_MEGABYTES * max(os.cpu_count() or 1, 2), megabytes // 3)
    first = min(young + 256, megabytes // 2)
    return [*options, f"-Xmn{young}m", f"-Xms{first}m", "-XX:MinHeapFreeRatio=67"]


def _own_settings(master: str, scratch: Path, theirs: Mapping[str, str]) -> dict[str, str]:
    java_options = [
        f'"-Dlog4j2.configurationFile={Path(__file__).with_name("log4j2.properties").as_uri()}"',
        f'"-Dderby.system.home={scratch}"',
        f'"-Djava.io.tmpdir={scratch}"',
        *_collector_options(master, theirs),
        "-XX:MetaspaceSize=96m",  # the classes of a run fit, with no full collection
        "-XX:-UsePerfData",
        *archive_options(),
    ]
    if master.startswith("local") and (os.cpu_count() or 1) <= FEW_CORES:
        java_options += [f"-XX:Tier4{x}Threshold={PATIENCE * n}" for x, n in THRESHOLDS.items()]
    huge_pages = Path("/sys/kernel/mm/transparent_hugepage/enabled")
    if os.access(huge_pages, os.R_OK) and "[madvise]" in huge_pages.read_text():
        java_options.append("-XX:+UseTransparentHugePages")  # the heap grows with fewer page faults
    settings = {
        MEMORY: f"{local_heap_bytes() >> 20}m",
        "spark.driver.maxResultSize": "0",
        "spark.driver.extraJavaOptions": " ".join(java_options),
        "spark.sql.warehouse.dir": (scratch / "warehouse").as_uri(),
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "100000",
        "spark.sql.inMemoryColumnarStorage.compressed": "false",
        "spark.redaction.regex": SECRET,  # for Spark's UI and event log
        "spark.ui.showConsoleProgress": "false",
    }
    if os.environ.get("SPARK_CONF_DIR") and (jars := archived_class_path(_spark_home())):
        settings["spark.driver.extraClassPath"] = jars
    if on_this_machine(master):
        settings |= {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
    if not master.startswith("local"):
        settings["spark.submit.pyFiles"] = _zipped_package(scratch)
    else:
        cores = str(os.cpu_count() or 1)
        has_sockets = os.name == "posix" and len(str(scratch)) < 50  # their paths must be short
        settings |= {
            "spark.ui.enabled": "false",
            # Spark keeps a thousand of each even with no UI, which a stream takes hours to fill.
            "spark.ui.retainedJobs": "100",
            "spark.ui.retainedStages": "100",
            "spark.sql.ui.retainedExecutions": "100",
            "spark.sql.shuffle.partitions": cores,
            # Listing over 32 paths as a Spark job costs a task each, and gains no cores here.
            "spark.sql.sources.parallelPartitionDiscovery.threshold": "100000",
            "spark.databricks.delta.snapshotPartitions": cores,
            # Blocks pass between the JVM and Python in large pieces.
            "spark.buffer.size": str(1 << 20),
            "spark.python.unix.domain.socket.enabled": str(has_sockets).lower(),
        }
        if sys.platform == "linux":  # elsewhere, it is not safe to fork after loading libraries
            settings["spark.python.daemon.module"] = "tempodense.engines.spark.daemon"
    return settings


def on_this_machine(master: str) -> bool:
    return master.startswith(("local", "spark://127.0.0.1:", "spark://localhost:"))


def _zipped_package(scratch: Path) -> str:
    """Return a ZIP file of this copy of tempodense, for executors that lack the package."""
    home = Path(__file__).parents[3]
    if home.is_file():  # it runs from a zip already
        return str(home)
    return shutil.make_archive(str(scratch / "tempodense"), "zip", home, "tempodense")
