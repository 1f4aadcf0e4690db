"""--conf, --packages and the settings of a session that tempodense starts."""

import json
import os
import shlex

import pytest

import tempodense
from tempodense.cli.main import run
from tempodense.engines.choice import run_on_engine
from tempodense.engines.spark.settings import default_master, session_settings, submit_arguments
from tempodense.options.base import build
from tempodense.options.job import PACKAGES, EngineOptions
from tests.edge_files import settings, written

SECRET_KEY, SECRET = "spark.hadoop.fs.azure.account.key.lake", "hunter2=="


@pytest.fixture
def started_with(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    for name in ("SPARK_CONF_DIR", "PYSPARK_SUBMIT_ARGS", "SPARK_DIST_CLASSPATH"):
        monkeypatch.delenv(name, raising=False)
    return lambda given={}: session_settings("local[1]", tmp_path, {"delta"}, given)


def test_the_delta_jar_joins_the_users_packages_and_extensions(started_with, tmp_path, monkeypatch):
    defaults = f"# a comment\n{PACKAGES}  a:b:1,\\\n c:d:2\nspark.sql.extensions=their.Own\n"
    written(tmp_path, defaults + "spark.driver.memory 3g", "conf/spark-defaults.conf")
    monkeypatch.setenv("PYSPARK_SUBMIT_ARGS", "--packages e:f:3 pyspark-shell")
    found = started_with({PACKAGES: "g:h:4,a:b:1", "spark.sql.session.timeZone": "CET"})
    ours, *theirs = found[PACKAGES].split(",")
    assert ours.startswith("io.delta:") and theirs == ["a:b:1", "c:d:2", "e:f:3", "g:h:4"]
    assert found["spark.sql.extensions"] == "io.delta.sql.DeltaSparkSessionExtension,their.Own"
    assert (found["spark.driver.memory"], found["spark.sql.session.timeZone"]) == ("3g", "CET")


def test_the_users_master_overrules_the_local_one(started_with, tmp_path, monkeypatch):
    assert default_master({}) == "local[*]"
    written(
        tmp_path, "spark.master yarn\nspark.submit.deployMode cluster", "conf/spark-defaults.conf"
    )
    assert default_master({}) == "yarn"
    found = started_with()  # as with --master local[1]
    assert (found["spark.master"], found["spark.submit.deployMode"]) == ("local[1]", "client")
    for words in ("--master local[3]", "--conf spark.master=local[3]"):
        monkeypatch.setenv("PYSPARK_SUBMIT_ARGS", f"{words} pyspark-shell")
        assert default_master({}) == "local[3]"
    assert default_master({"spark.master": "local[4]"}) == "local[4]"


def test_the_collectors_options_fit_the_heap_and_yield_to_the_users(started_with, monkeypatch):
    def options(given=None):
        words = started_with(given or {})["spark.driver.extraJavaOptions"].split()
        return [x for x in words if x.startswith("-Xm") or x.endswith("GC")]

    monkeypatch.setattr("os.cpu_count", lambda: 4)
    monkeypatch.setenv("SPARK_DRIVER_MEMORY", "8G")
    assert options() == ["-XX:+UseParallelGC", "-Xmn384m", "-Xms640m"]
    assert options({"spark.driver.memory": "600m"})[1:] == ["-Xmn200m", "-Xms300m"]
    assert options({"spark.driver.extraJavaOptions": "-Xms1g"})[1:] == ["-Xms1g"]
    assert options({"spark.driver.extraJavaOptions": "-XX:+UseG1GC"}) == ["-XX:+UseG1GC"]
    monkeypatch.setenv("PYSPARK_SUBMIT_ARGS", "--driver-memory 900m pyspark-shell")
    assert options()[1:] == []


def test_sparks_jars_go_before_its_settings_only_for_the_archive(
    started_with, tmp_path, monkeypatch
):
    key, archive = "spark.driver.extraClassPath", tmp_path / "spark.jsa"
    monkeypatch.setattr("tempodense.engines.spark.java.archive_path", lambda: archive)
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    (tmp_path / "jars").mkdir()
    assert key not in started_with()
    archive.touch()
    assert started_with()[key] == f"{tmp_path}/jars/*"
    assert started_with({key: "/theirs"})[key] == "/theirs"
    os.utime(archive, (0, 0))  # jars were added later
    assert key not in started_with()


def test_a_jar_that_is_there_is_not_downloaded(started_with, tmp_path):
    jar, theirs = "delta-spark_2.13-4.0.0.jar", "io.delta:delta-spark_2.13:4.0.0"
    assert started_with({PACKAGES: theirs})[PACKAGES] == theirs
    assert PACKAGES not in started_with({"spark.jars": f"/opt/{jar}"})
    written(tmp_path, "", f"more/{jar}")
    assert PACKAGES in started_with()
    assert PACKAGES not in started_with({"spark.driver.extraClassPath": f"/a:{tmp_path}/more/*"})
    written(tmp_path, "", f"jars/{jar}")
    assert PACKAGES not in started_with() and "Delta" in started_with()["spark.sql.extensions"]


@pytest.mark.parametrize(
    "text",
    [
        'conf = ["spark.a=x=1", "spark.b=true"]\npackages = "a:b:1, c:d:2"',
        'packages = ["a:b:1", "c:d:2"]\n[conf]\n"spark.a" = "x=1"\nspark.b = true',
        'packages = "a:b:1"\n[conf]\n"spark.a" = "x=1"\n"spark.b" = false\n# and flags',
        None,
    ],
)
def test_flags_and_job_files_give_the_same_settings(text, tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr("tempodense.cli.main.execute", lambda *x, **_: seen.append(x))
    flags = [
        "--conf",
        "spark.a=x=1",
        "--packages",
        "a:b:1",
        "--packages",
        "c:d:2",
        "--conf",
        "spark.b=true",
    ]
    words = ["--config", str(written(tmp_path, text, "job.toml"))] if text else flags
    words += flags[4:] if "and flags" in (text or "") else []
    assert run(["bff", *words, "in.csv", "--quiet"]) == 0
    ((_, paths, options),) = seen
    assert options.spark_settings == {"spark.a": "x=1", "spark.b": "true", PACKAGES: "a:b:1,c:d:2"}
    assert paths == ["in.csv"] and "x=1" not in repr(options)


@pytest.mark.parametrize("given", [{"conf": SECRET[:-2]}, {"packages": SECRET}])
def test_a_malformed_value_is_refused_and_not_shown(given):
    with pytest.raises(tempodense.UsageError, match="like") as error:
        build(EngineOptions, given)
    assert "hunter" not in str(error.value)


def test_a_secret_is_never_stored_or_printed(spark, tmp_path, capsys):
    edges, out = written(tmp_path, "1 2\n"), tmp_path / "out"
    words = ["densest", str(edges), "--output", str(out), "--json"]
    with settings(spark, {SECRET_KEY: SECRET}):
        assert run([*words, "--conf", f"{SECRET_KEY}={SECRET}"]) == 0
        printed = capsys.readouterr()
        assert json.loads(printed.out)["engine"] == "spark" and "hunter" not in "".join(printed)
        assert not [x for x in out.rglob("*") if x.is_file() and b"hunter" in x.read_bytes()]

        def fail(_):
            raise RuntimeError(f"the key {SECRET} is not Base64")

        with pytest.raises(tempodense.SetupError, match=r"the key \(hidden\) is not") as error:
            run_on_engine(fail, "job", build(EngineOptions, {"conf": {SECRET_KEY: SECRET}}))
        assert error.value.__suppress_context__


def test_a_running_session_with_another_value_is_an_error(spark, tmp_path):
    with pytest.raises(tempodense.UsageError, match=f"running already.* {SECRET_KEY}. Give"):
        tempodense.densest(written(tmp_path, "1 2\n"), conf={SECRET_KEY: SECRET})


def test_settings_reach_the_jvm_in_a_file_and_not_as_arguments(spark, tmp_path, monkeypatch):
    assert "timeZone" not in " ".join(spark.sparkContext._gateway.proc.args)
    assert spark.conf.get("spark.sql.session.timeZone") == "UTC"
    theirs = written(tmp_path, "spark.a 1\nspark.b 2", "their.conf")
    monkeypatch.setenv(
        "PYSPARK_SUBMIT_ARGS", f"--properties-file {theirs} --packages a:b:1 pyspark-shell"
    )
    given = {"spark.b": "é\\u\n=#" + SECRET, PACKAGES: "c:d:2,a:b:1"}
    *_, path, _, packages, _ = words = shlex.split(submit_arguments(given, tmp_path))
    assert packages == given[PACKAGES] and "hunter" not in " ".join(words)
    read = spark._jvm.org.apache.spark.util.Utils.getPropertiesFromFile(path)
    assert (read.apply("spark.a"), read.apply("spark.b")) == ("1", given["spark.b"])
