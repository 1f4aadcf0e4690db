"""A class-data archive that about halves the time local Spark takes to start.

`python -m tempodense.spark.quickstart` records it, inside the Python environment, for this Java
and these jars. It is optional: the JVM ignores an archive that does not fit.
"""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
from pathlib import Path

import pyspark

from tempodense.spark.java import java_version

_RECORD_TO = "TEMPODENSE_RECORD_ARCHIVE"


def java_options() -> list[str]:
    if target := os.environ.get(_RECORD_TO):
        return [f'"-XX:ArchiveClassesAtExit={target}"']
    return [f'"-XX:SharedArchiveFile={archive}"'] if (archive := _archive()).is_file() else []


def _archive() -> Path:
    identity = f"{java_version()} {pyspark.__version__} {pyspark.__file__}"
    digest = hashlib.sha256(identity.encode()).hexdigest()[:12]
    return Path(sys.prefix, "share", "tempodense", f"spark-{digest}.jsa")


def record() -> None:
    """Run the kinds of Spark job that tempodense uses, and archive the classes that they load."""
    from tempodense.spark.frames import to_arrow
    from tempodense.spark.session import get_session

    archive = _archive()
    archive.parent.mkdir(parents=True, exist_ok=True)
    unfinished = archive.with_suffix(f".{os.getpid()}")
    os.environ[_RECORD_TO] = str(unfinished)
    spark = get_session()
    with tempfile.TemporaryDirectory() as folder:
        rows = spark.range(100).selectExpr("id", "cast(id as string) as value", "id % 2 as part")
        rows.write.partitionBy("part").parquet(f"{folder}/table")
        rows.select("value").write.text(f"{folder}/text")
        for frame in (spark.read.parquet(f"{folder}/table"), spark.read.text(f"{folder}/text")):
            to_arrow(frame.select("*", "_metadata.file_path"))
            cached = frame.mapInArrow(lambda batches: batches, frame.schema).persist()
            to_arrow(cached.where("value > ''").coalesce(1).repartition(2, "value"))
    jvm = vars(spark.sparkContext._gateway)["proc"]
    spark.stop()
    jvm.stdin.close()  # the JVM ends when its input does, and writes the archive then
    jvm.wait()
    if unfinished.is_file():
        unfinished.replace(archive)


if __name__ == "__main__":
    record()
