import socket
import subprocess
import sys
import time
from pathlib import Path

import pyspark
import pytest

from tests.deployment.conftest import call, outside

pytestmark = pytest.mark.deployment

CHECK = Path(__file__).with_name("api_check.py")
OLDEST_SPARK = "3.5.10"


def test_the_api_on_spark_4_without_the_graphframes_jar(tmp_path):
    done = call(sys.executable, CHECK, "local[2]", tmp_path, PYSPARK_PYTHON=sys.executable)
    assert f"Spark {pyspark.__version__} still answers: 3" in done.stdout
    assert "--packages io.graphframes:graphframes-spark4_2.13" in done.stdout


def test_the_api_on_spark_3_5(tmp_path):
    old = Path(sys.prefix, "share", f"pyspark-{OLDEST_SPARK}")
    if not (old / "pyspark").is_dir():
        call(sys.executable, "-m", "pip", "install", "--target", old, f"pyspark=={OLDEST_SPARK}")
    settings = {"PYTHONPATH": old, "SPARK_HOME": old / "pyspark", "PYSPARK_PYTHON": sys.executable}
    done = call(sys.executable, CHECK, "local[2]", tmp_path, cwd=tmp_path, **settings)
    assert f"Spark {OLDEST_SPARK} still answers: 3" in done.stdout
    assert "--packages io.graphframes:graphframes-spark3_2.12" in done.stdout


@pytest.fixture
def connect_server(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    home, log = Path(pyspark.__path__[0]), tmp_path / "server.log"
    settings = [
        "spark.connect.grpc.binding.address=127.0.0.1",
        f"spark.connect.grpc.binding.port={port}",
        "spark.ui.enabled=false",
    ]
    command = [
        home / "bin/spark-submit",
        *("--class", "org.apache.spark.sql.connect.service.SparkConnectServer"),
        *("--master", "local[2]"),
        *(word for setting in settings for word in ("--conf", setting)),
    ]
    environment = outside(SPARK_HOME=home, PYSPARK_PYTHON=sys.executable)
    with log.open("w") as file:
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=file, stderr=file)
    try:
        deadline = time.monotonic() + 180
        while "Spark Connect server started" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield f"sc://127.0.0.1:{port}"
    finally:
        server.terminate()
        server.wait()


def test_the_api_through_spark_connect(connect_server, tmp_path):
    done = call(sys.executable, CHECK, connect_server, tmp_path)
    assert "still answers: 3" in done.stdout
