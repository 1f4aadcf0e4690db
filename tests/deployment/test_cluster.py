"""Every job on a real standalone cluster, from a packaged build that cannot see the checkout."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyspark
import pytest

import tempodense
from tempodense.cli.main import run
from tests.deployment.conftest import ROOT, call, outside

pytestmark = pytest.mark.deployment

DRIVER_EDGES = ["--driver-edges", "3000"]
JOBS = {
    "bff": ["--window", "1d"],
    "community": ["--intervals", "1", "--budget", "1d"],
    "densest": ["--window", "1d", "--per-snapshot"],
    "episodes": ["-k", "2", "--resolution", "6h"],
    "events": ["--window", "6h", "--top", "3"],
    "groups": ["--top", "3"],
    "ingest": ["--window", "1d"],
    "jaccard": ["--window", "1d", "--alpha", "0.5"],
    "o2bff": ["--window", "1d", "-k", "2"],
    "score": ["--window", "1d"],
    "track": ["--every", "1d"],
    "wedge_fit": [],
}
FAULTY = Path(__file__).with_name("faulty_driver.py")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    planted = tempodense.generate(
        "forest-fire", nodes=600, snapshots=4, group_size=30, probability=1.0, named=True
    )
    day = planted.edges["snapshot"].to_numpy()
    hour = 24 * day + np.random.default_rng(0).integers(0, 24, len(day))
    time = pa.array(1_699_920_000 + 3600 * hour, pa.timestamp("s", "UTC"))
    table = planted.edges.select(["src", "dst"]).append_column("time", time)
    (folder / "edges").mkdir()
    for part in range(2):
        pq.write_table(table[part::2], folder / f"edges/{part}.parquet")
    (folder / "nodes.txt").write_text("\n".join(planted.truth["groups"][0]["nodes"]))
    return folder


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    state = tmp_path_factory.mktemp("cluster")
    url = call(ROOT / "scripts/local-cluster", "start", state).stdout.strip()
    yield url, state
    call(ROOT / "scripts/local-cluster", "stop", state)
    assert not state.exists()


def spark_submit(url, folder, packaging, job, words, **environment):
    """Submit a job file, and check that the shipped cache spares every process all compiling.

    Executors would write what they compile to an empty cache. The driver can write none.
    """
    shutil.copy(ROOT / f"jobs/{job}.py", folder)
    home = Path(pyspark.__path__[0])
    settings = ["spark.driver.host=127.0.0.1", "spark.ui.enabled=false", "spark.executor.memory=1g"]
    settings += [f"spark.executorEnv.TEMPODENSE_CACHE={folder / 'cache'}"]
    environment |= {"SPARK_HOME": home, "TEMPODENSE_CACHE": "/dev/null/cache"}
    options = [word for setting in settings for word in ("--conf", setting)]
    command = [home / "bin/spark-submit", "--master", url, *options, *packaging, f"{job}.py"]
    done = call(*command, *words, cwd=folder, **environment)
    assert "Compiling kernels" not in done.stdout + done.stderr
    assert not list(folder.glob("cache/**/*.nbc"))
    return done


def submit(url, folder, packaging, job, words, **environment):
    """Run a job file; its result.json comes back through --output, since Spark logs freely."""
    spark_submit(url, folder, packaging, job, [*words, "--output", folder / "out"], **environment)
    return folder / "out"


def locally(words, capsys):
    assert run([*map(str, words), "--json", "--quiet"]) == 0
    return json.loads(capsys.readouterr().out)


def test_every_job_file_is_covered():
    names = {path.stem.replace("-", "_") for path in (ROOT / "jobs").glob("*.py")}
    assert names == {*JOBS, "forget", "inspect_input"}


def test_the_job_file_of_inspect_counts_the_rows(cluster, dist, data, tmp_path):
    packaging, python = ["--py-files", dist / "tempodense.zip"], dist / "environment/bin/python"
    done = spark_submit(
        cluster[0], tmp_path, packaging, "inspect_input", [data / "edges"], PYSPARK_PYTHON=python
    )
    assert f"Rows      {pq.read_table(data / 'edges').num_rows:,}" in done.stdout


@pytest.mark.parametrize("job", JOBS)
def test_a_job_file_gives_the_local_answer(job, cluster, dist, data, spark, tmp_path, capsys):
    python = dist / "environment/bin/python"
    words = [data / "edges", *JOBS[job], *(["--nodes", data / "nodes.txt"] * (job == "score"))]
    packaging = ["--py-files", dist / "tempodense.zip"]
    limit = [] if job == "ingest" else DRIVER_EDGES
    output = submit(cluster[0], tmp_path, packaging, job, words + limit, PYSPARK_PYTHON=python)
    if job == "ingest":
        assert tempodense.bff(output).groups == tempodense.bff(words[0], window="1d").groups
        node = tempodense.densest(output).groups[0].nodes[0]
        erasing = [output, "--members", node]
        spark_submit(cluster[0], tmp_path, packaging, "forget", erasing, PYSPARK_PYTHON=python)
        assert node not in tempodense.densest(output).groups[0].nodes
        return
    there = json.loads((output / "result.json").read_text())
    here = locally([job.replace("_", "-"), *words], capsys)
    assert (output / "report.html").is_file()
    assert there["objective"] <= here["upper_bound"] and here["objective"] <= there["upper_bound"]
    assert there["objective"] >= 0.95 * here["objective"]
    if job in ("bff", "community", "densest", "episodes", "o2bff", "score"):
        assert (there["objective"], there["optimal"]) == (here["objective"], here["optimal"])
        assert [g["nodes"] for g in there["groups"]] == [g["nodes"] for g in here["groups"]]


def test_the_archive_alone_suffices_and_carries_the_kernels(cluster, dist, data, spark, tmp_path):
    packaging = [
        *("--archives", f"{dist / 'environment.tar.gz'}#environment"),
        *("--conf", "spark.pyspark.python=./environment/bin/python"),
        *("--conf", f"spark.pyspark.driver.python={dist / 'environment/bin/python'}"),
    ]
    words = [data / "edges", *JOBS["densest"], "--driver-edges", "0"]
    result = tempodense.load_result(submit(cluster[0], tmp_path, packaging, "densest", words))
    here = tempodense.densest(data / "edges", window="1d", per_snapshot=True)
    assert result.optimal and result.groups == here.groups


def in_rounds(data):
    return [data / "edges", "--window", "1d", "--driver-edges", "0", "--json"]


def test_a_killed_executor_does_not_change_the_answer(cluster, data, spark, capsys):
    url, state = cluster
    worker = (state / "pids").read_text().split()[1]
    done = call(sys.executable, FAULTY, worker, *in_rounds(data), "--master", url)
    assert "Killing" in done.stderr
    there, here = json.loads(done.stdout), locally(["bff", *in_rounds(data)], capsys)
    assert (there["groups"], there["upper_bound"]) == (here["groups"], here["upper_bound"])


def test_a_killed_driver_resumes_from_its_last_round(data, spark, tmp_path, capsys, caplog):
    words = [*in_rounds(data), "--checkpoint-dir", tmp_path / "rounds"]
    command = list(map(str, [sys.executable, FAULTY, "driver", *words]))
    killed = subprocess.run(command, env=outside(TMPDIR=tmp_path), capture_output=True)
    assert killed.returncode == -signal.SIGKILL
    caplog.set_level("INFO", "tempodense")
    resumed = locally(["bff", *words], capsys)
    assert "saved 2 rounds" in caplog.text and not (tmp_path / "rounds").exists()
    assert resumed["groups"] == locally(["bff", *in_rounds(data)], capsys)["groups"]
