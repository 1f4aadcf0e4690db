"""The servers of scripts/stores for a benchmark: those of TEMPODENSE_STORES, or else its own."""

import json
import os
import shutil
import subprocess
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import ROOT, Absent


class Stores(NamedTuple):
    """`s3`, `s3a` and `hdfs` are folders that do not exist yet. The first two are the same one."""

    s3: str
    s3a: str
    hdfs: str
    for_spark: dict[str, str]  # the environment variables that keep Spark on these servers
    for_local: dict[str, str]  # the same for the local engine
    settings: dict[str, str]  # the same for `ObjectFiles`


@contextmanager
def stores() -> Iterator[Stores]:
    """Yield the servers' addresses. Servers that start here are stopped after the block."""
    with ExitStack() as stack:
        if not (folder := os.environ.get("TEMPODENSE_STORES")):
            if not shutil.which("java"):
                raise Absent("its servers need a JDK and Maven")
            folder, script = tempfile.mkdtemp(prefix="stores-"), ROOT / "scripts/stores"
            subprocess.run([script, "start", folder], check=True, stdout=subprocess.DEVNULL)
            stack.callback(subprocess.run, [script, "stop", folder], check=True)
        found, name = json.loads(Path(folder, "stores.json").read_text()), uuid.uuid4().hex
        offline = {"AWS_EC2_METADATA_DISABLED": "true"}
        keys = {"access_key_id": "dummy-access-key", "secret_access_key": "dummy-secret-key"}
        settings = {"endpoint_url": found["s3_endpoint"], "region": "us-east-1", **keys}
        yield Stores(
            f"{found['s3a'].replace('s3a:', 's3:')}/{name}",
            f"{found['s3a']}/{name}",
            f"{found['hdfs']}/{name}",
            offline | {"SPARK_CONF_DIR": str(Path(folder, "spark").resolve())},
            offline | {f"AWS_{key.upper()}": value for key, value in settings.items()},
            {key.removesuffix("_url"): value for key, value in settings.items()},
        )
