"""The client of object stores: its settings and errors, and when `auto` takes it.

tests/stores has its work against a real server.
"""

import json
import os
import pickle
import shlex
import socket
import traceback

import pytest

import tempodense
from tempodense.engines import choice
from tempodense.engines.engine import NeedsSpark
from tempodense.fs import object_settings, objects
from tempodense.fs.object_errors import Refused
from tempodense.fs.objects import ObjectFiles
from tempodense.fs.remote import client_files
from tests.edge_files import written
from tests.loopback import loopback_variables, mock_server

PATH = "s3://box/a.csv"
KEYS = "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A mock that stands for the store, the metadata service and Amazon's index of regions."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "GOOGLE_", "GCE_", "AZURE_", "SPARK_", "HADOOP_", "YARN_")):
            monkeypatch.delenv(name)
    with mock_server() as mock:
        for name, value in loopback_variables(mock.url).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("HOME", str(tmp_path))
        monkeypatch.setattr(object_settings, "METADATA_SERVICE", mock.url)
        monkeypatch.setattr(object_settings, "ANY_REGION", mock.url)
        monkeypatch.setitem(objects._RETRIES, "max_retries", 0)
        yield mock


@pytest.fixture
def keyless(server, monkeypatch):
    for name in KEYS:
        monkeypatch.delenv(name)
    return server


def closed_port():
    with socket.create_server(("127.0.0.1", 0)) as held:
        return f"http://127.0.0.1:{held.getsockname()[1]}"


def failing(status, code, more=""):
    return lambda _: (status, f"<Error><Code>{code}</Code>{more}</Error>", {})


def key_sent(server, files):
    server.requests.clear()
    assert not files.has_file(PATH)
    return server.requests[-1].headers["Authorization"].split("Credential=")[1].split("/")[0]


@pytest.mark.parametrize(
    ("status", "code", "words"),
    [
        (403, "SignatureDoesNotMatch", "access to s3://box/a.csv is denied"),
        (400, "ExpiredToken", "is denied .check AWS_ACCESS_KEY_ID"),
        (404, "NoSuchBucket", "the bucket of s3://box/a.csv does not exist"),
        (301, "PermanentRedirect", "another region .set AWS_REGION"),
        (500, "InternalError", "failed .*InternalError"),
    ],
)
def test_a_failure_gets_one_line_with_no_secret(server, monkeypatch, status, code, words):
    secret = "dummy-" + "session-token"
    monkeypatch.setenv("AWS_SESSION_TOKEN", secret)
    server.answer = failing(status, code, f"<CanonicalRequest>{secret}\n</CanonicalRequest>")
    with pytest.raises(OSError, match=words) as failure:
        ObjectFiles(PATH).read(PATH)
    assert "\n" not in str(failure.value) and not isinstance(failure.value, FileNotFoundError)
    assert secret not in "".join(traceback.format_exception(failure.value))


@pytest.mark.parametrize("flag", ["source", "output", "state", "labels"])
def test_a_dead_endpoint_gets_one_line(server, monkeypatch, tmp_path, flag):
    monkeypatch.setenv("AWS_ENDPOINT_URL", url := closed_port())
    options = {"source": written(tmp_path, "a,b,1\n"), flag: "s3://box/folder"}
    with pytest.raises(tempodense.TempodenseError, match=f"{url} does not answer for s3://box/"):
        tempodense.track(options.pop("source"), every=1, engine="local", **options)


def test_settings_override_the_variables_and_travel_without_them(server, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", closed_port())
    own = {"endpoint": server.url, "access_key_id": "own", "secret_access_key": "hush"}
    files = pickle.loads(pickle.dumps(ObjectFiles(PATH, own)))
    assert key_sent(server, files) == "own" and "hush" not in repr(files)
    (files := ObjectFiles(PATH)).storage_options()
    assert b"dummy" not in pickle.dumps(files)


def test_profiles_give_keys_endpoints_and_renewed_credentials(keyless, monkeypatch, tmp_path):
    printed = {"SecretAccessKey": "s", "SessionToken": "t", "Expiration": "2020-01-01T00:00:00Z"}
    command = shlex.join(["cat", str(tmp_path / "printed")])
    config = (
        f"[default]\nendpoint_url = {keyless.url}\n"
        f"[profile made]\nendpoint_url = {keyless.url}\ncredential_process = {command}\n"
        f"[profile role]\nendpoint_url = {keyless.url}\nrole_arn = arn:aws:iam::1:role/r\n"
    )
    keys = "[default]\naws_access_key_id = stored\naws_secret_access_key = s%\n"
    monkeypatch.setenv("AWS_CONFIG_FILE", str(written(tmp_path, config, "config")))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(written(tmp_path, keys, "keys")))
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    assert ObjectFiles(PATH).storage_options()["AWS_ENDPOINT_URL"] == keyless.url
    assert key_sent(keyless, ObjectFiles(PATH)) == "stored"

    monkeypatch.setenv("AWS_PROFILE", "made")
    monkeypatch.setattr(objects, "SETTINGS_SECONDS", 0)
    files = ObjectFiles(PATH)
    for key in ("first", "second"):
        written(tmp_path, json.dumps(printed | {"AccessKeyId": key}), "printed")
        assert key_sent(keyless, files) == key
    assert keyless.requests[-1].headers["x-amz-security-token"] == "t"

    monkeypatch.setenv("PATH", str(tmp_path))
    for name, words in (("role", "needs the AWS CLI"), ("typo", "names typo"), ("made", "log in")):
        monkeypatch.setenv("AWS_PROFILE", name)
        with pytest.raises(Refused, match=words):
            files.storage_options()


def test_the_role_of_the_machine_is_used_unless_that_is_disabled(keyless, monkeypatch):
    role = {"AccessKeyId": "role", "SecretAccessKey": "s", "Token": "t"}
    replies = {
        "/latest/api/token": "token",
        "/latest/meta-data/iam/security-credentials/": "name",
        "/latest/meta-data/iam/security-credentials/name": json.dumps(
            role | {"Expiration": "2999-01-01T00:00:00Z"}
        ),
    }
    monkeypatch.setenv("AWS_METADATA_ENDPOINT", keyless.url)
    with pytest.raises(Refused, match=r"no credentials for s3://box .*AWS_PROFILE"):
        ObjectFiles(PATH).stat(PATH)
    assert not keyless.requests
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")
    with pytest.raises(Refused, match="no credentials"):  # the machine has no role
        ObjectFiles(PATH).stat(PATH)
    keyless.answer = lambda x: (200, replies[x.path], {}) if x.path in replies else (404, "", {})
    assert key_sent(keyless, ObjectFiles(PATH)) == "role"


@pytest.mark.parametrize("path", [PATH, "gs://box/a", "abfss://box@account.dfs.core.windows.net/a"])
def test_no_client_is_made_without_credentials(keyless, monkeypatch, path):
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")
    monkeypatch.setattr(object_settings, "METADATA_SERVICE", closed_port())
    with pytest.raises(Refused, match=r"no credentials for .* \(set [A-Z]"):
        ObjectFiles(path).storage_options()


def test_azure_takes_a_connection_string_of_the_same_account(server, monkeypatch):
    text = f"AccountName=mine;AccountKey=a2V5==;BlobEndpoint={server.url}/mine;"
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", text)
    found = ObjectFiles("abfss://box@mine.dfs.core.windows.net").storage_options()
    assert (found["account_key"], found["endpoint"]) == ("a2V5==", f"{server.url}/mine")
    assert not ObjectFiles("abfss://box@other.dfs.core.windows.net").storage_options()


def test_the_region_of_a_bucket_is_asked_for_only_if_none_is_set(server, monkeypatch):
    server.answer = lambda _: (403, "", {"x-amz-bucket-region": "eu-north-1"})
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    assert ObjectFiles("s3://far").storage_options() == {"AWS_REGION": "us-east-1"}
    monkeypatch.delenv("AWS_REGION")
    assert ObjectFiles("s3://far").storage_options() == {"AWS_REGION": "eu-north-1"}
    assert [request.path for request in server.requests] == ["/far"]


def test_a_store_that_refuses_conditions_is_used_only_on_request(server, monkeypatch):
    def answer(request):
        if request.headers["If-None-Match"]:
            return failing(501, "NotImplemented")(request)
        return 200 if request.command == "PUT" else 404, "", {"ETag": "1"}

    server.answer = answer
    with pytest.raises(OSError, match="AWS_CONDITIONAL_PUT=disabled"):
        ObjectFiles(PATH).create(PATH, b"")
    monkeypatch.setenv("AWS_CONDITIONAL_PUT", "disabled")
    assert (files := ObjectFiles(PATH)).create(PATH, b"") and not files.creates_exclusively


def test_a_spark_connect_client_gets_an_exclusive_lock(server):
    assert client_files("s3a://box/out").creates_exclusively


S3A_ENDPOINT = "spark.hadoop.fs.s3a.endpoint http://127.0.0.1:9"
CONNECTOR = "spark.jars.packages org.apache.hadoop:hadoop-aws:3.5.0"


@pytest.fixture
def installed_spark(server, monkeypatch, tmp_path):
    """Call it with the text of spark-defaults.conf."""
    monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    monkeypatch.delenv("PYSPARK_SUBMIT_ARGS", raising=False)
    monkeypatch.setattr(choice, "has_java", lambda: True)
    return lambda text: written(tmp_path, text, "conf/spark-defaults.conf")


@pytest.mark.parametrize(
    ("path", "settings", "is_sparks"),
    [
        (PATH, "", False),
        (PATH, f"# {S3A_ENDPOINT}\nspark.hadoop.fs.s3a.endpoint.region x", False),
        (PATH, S3A_ENDPOINT, True),
        (PATH, "spark.hadoop.fs.s3a.bucket.box.access.key x", True),
        (PATH, "spark.hadoop.fs.s3.impl com.amazon.ws.emr.hadoop.fs.EmrFileSystem", True),
        ("s3a://box/a", "", True),
        ("gs://box/a", S3A_ENDPOINT, False),
        ("gs://box/a", "spark.jars /opt/gcs-connector-3.1.22-shaded.jar", True),
        ("abfss://box@a.dfs.core.windows.net/a", "spark.hadoop.fs.azure.account.key x", True),
    ],
)
def test_auto_leaves_to_spark_a_store_that_it_is_set_up_for(
    installed_spark, monkeypatch, path, settings, is_sparks
):
    """No request is sent, so no client is made."""
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    monkeypatch.setattr(objects, "_client", None)
    installed_spark(settings)
    if is_sparks:
        with pytest.raises(NeedsSpark):
            choice._StoreChoice()(path)
        monkeypatch.setattr(choice, "has_java", lambda: False)
    assert isinstance(choice._StoreChoice()(path), ObjectFiles)


def test_auto_moves_to_spark_if_it_is_refused_and_spark_has_a_connector(installed_spark, server):
    installed_spark(f"{CONNECTOR}\n{S3A_ENDPOINT}")
    server.answer = lambda x: (404, "", {}) if x.command == "HEAD" else (200, "<Empty/>", {})
    open_store = choice._StoreChoice()
    assert open_store(PATH) and open_store("s3a://box/spelt/by/an/earlier/run")
    server.answer = failing(403, "AccessDenied")
    with pytest.raises(NeedsSpark, match="is denied"):
        choice._StoreChoice()(PATH)
    installed_spark("")
    assert choice._StoreChoice()(PATH)  # its own error says more than Spark's would
