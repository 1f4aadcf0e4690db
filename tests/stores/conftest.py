"""Real stores: scripts/stores start DIR, then TEMPODENSE_STORES=DIR scripts/test -m stores."""

import json
import os
import uuid
from pathlib import Path
from urllib.request import Request, urlopen

import pytest

from tests.loopback import loopback_variables


@pytest.fixture(scope="session")
def servers():
    """The servers' folder. From here on, each Spark that starts has their jars and settings."""
    folder = Path(os.environ.get("TEMPODENSE_STORES", "")).resolve()
    if not (folder / "stores.json").is_file():
        pytest.fail("Run `scripts/stores start DIR`, and set TEMPODENSE_STORES=DIR.", pytrace=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_CONF_DIR", str(folder / "spark"))
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield folder


@pytest.fixture(scope="session")
def stores(servers):
    """The root URIs `s3a` and `hdfs`, the addresses `s3_endpoint` and `kafka`, and `yarn`."""
    return json.loads((servers / "stores.json").read_text())


@pytest.fixture(scope="session")
def store_spark(stores):
    """The one local session of a test run, with Delta and the S3A connector."""
    from tempodense.engines.spark.session import get_session

    spark = get_session("local[2]", jars=("delta",))
    if spark.conf.get("spark.hadoop.fs.s3a.endpoint", None) != stores["s3_endpoint"]:
        pytest.fail("Spark started without the stores' settings. Run `-m stores` on its own.")
    return spark


@pytest.fixture
def spark(store_spark):
    """In this folder, never the session that lacks the stores' settings."""
    return store_spark


@pytest.fixture
def s3(stores, monkeypatch):
    """The s3:// URI of a new folder, and the variables that keep the local engine on loopback."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in loopback_variables(stores["s3_endpoint"]).items():
        monkeypatch.setenv(name, value)
    return f"s3://{_new_bucket(stores)}/lake"


def _new_bucket(stores):
    """The server's time for a listing grows with all the keys of a bucket, so none is shared."""
    name = uuid.uuid4().hex
    urlopen(Request(f"{stores['s3_endpoint']}/{name}", method="PUT")).close()
    return name


@pytest.fixture(params=["local", "s3a", "hdfs"])
def root(request, stores, store_spark, tmp_path):
    """The URI of a folder that does not exist yet, on each store in turn."""
    if request.param == "s3a":
        return f"s3a://{_new_bucket(stores)}/{uuid.uuid4().hex}"
    base = tmp_path.as_uri() if request.param == "local" else stores[request.param]
    return f"{base}/{uuid.uuid4().hex}"
