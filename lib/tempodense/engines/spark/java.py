"""Find and check the Java that Spark will start, and the class-data archive that speeds it up.

The archive about halves the time that local Spark takes to start. It is optional: the JVM ignores
one that does not fit. `python -m tempodense.spark.quickstart` records it.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tempodense import progress
from tempodense.errors import SetupError

OLDEST = 17
RECORD_TO = "TEMPODENSE_RECORD_ARCHIVE"


def java_version() -> str:
    """Return the full version of the Java in JAVA_HOME or on PATH, where Spark looks for it."""
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    cure = f"Install Java {OLDEST} or newer, and put it on PATH or set JAVA_HOME."
    if java is None:
        place = f"in JAVA_HOME ({home})" if home else "on PATH"
        raise SetupError(f"Spark needs Java, and there is none {place}. {cure}")
    found = re.search(r'(?:JAVA_VERSION=|version )"((?:1\.)?(\d+)[^"]*)"', _describe(java))
    if found is None:
        raise SetupError(f"{java} does not run. {cure}")
    if int(found[2]) < OLDEST:
        raise SetupError(f"{java} is Java {found[2]}, which is too old for Spark. {cure}")
    return found[1]


def has_java() -> bool:
    """Return whether there is a `java` in JAVA_HOME or on PATH."""
    home = os.environ.get("JAVA_HOME", "")
    return bool(shutil.which("java", path=f"{home}/bin") or shutil.which("java"))


def archive_options() -> list[str]:
    """Return the JVM options that use or record the archive.

    If `scripts/environment` has left a request for an archive, this records it first.
    """
    if target := os.environ.get(RECORD_TO):
        return [f'"-XX:ArchiveClassesAtExit={target}"']
    archive = archive_path()
    request = archive.with_name("wanted")
    if not archive.is_file() and request.is_file() and os.access(archive.parent, os.W_OK):
        request.unlink(missing_ok=True)
        progress.step("Preparing Spark for quick starts. This happens once")
        subprocess.run([sys.executable, "-m", "tempodense.spark.quickstart"], capture_output=True)
    return [f'"-XX:SharedArchiveFile={archive}"'] if archive.is_file() else []


def archived_class_path(home: Path) -> str | None:
    """Return the class path that the archive of the Spark in `home` needs to come first, if any.

    Spark puts SPARK_CONF_DIR before its jars, and the JVM then ignores the archive. Spark's own
    jars hide none of that folder's files, so they may go first unless others were added since.
    """
    import pyspark

    archive, jars = archive_path(), home / "jars"
    if not archive.is_file() or not jars.is_dir() or jars.stat().st_mtime > archive.stat().st_mtime:
        return None
    version = tuple(map(int, re.findall(r"\d+", pyspark.__version__)[:2]))
    first = jars.glob("slf4j-api-*.jar") if version >= (4, 2) else ()  # as Spark's launcher has it
    return os.pathsep.join(map(str, [*first, jars / "*"]))


def archive_path() -> Path:
    """Return where the archive for this Java and this PySpark belongs."""
    import pyspark

    identity = f"{java_version()} {pyspark.__version__} {pyspark.__file__}"
    digest = hashlib.sha256(identity.encode()).hexdigest()[:12]
    return Path(sys.prefix, "share", "tempodense", f"spark-{digest}.jsa")


def _describe(java: str) -> str:
    release = Path(java).resolve().parents[1] / "release"
    if release.is_file():  # saves starting a JVM
        return release.read_text(errors="replace")
    try:
        return subprocess.run([java, "-version"], capture_output=True, text=True).stderr
    except OSError:
        return ""
