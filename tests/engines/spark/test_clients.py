"""Hadoop's settings become those of a client with no JVM. No client is started here."""

import pytest

from tempodense.engines.spark import clients
from tempodense.fs.files import NeedsJvm

KEYS = {"fs.s3a.access.key": "id", "fs.s3a.secret.key": "hunter2"}
SIGNED = {"access_key_id": "id", "secret_access_key": "hunter2"}
PROVIDER = "fs.s3a.aws.credentials.provider"
REGION = {"region": "eu-west-1", "endpoint": "https://s3.eu-west-1.amazonaws.com"}
S3, GOOGLE = ("S3AFileSystem", "s3a://lake/"), ("GoogleHadoopFileSystem", "gs://lake/")
AZURE = "SecureAzureBlobFileSystem", "abfss://lake@acme.dfs.core.windows.net/"
HDFS = "DistributedFileSystem", "hdfs://cluster/"


@pytest.fixture
def translated(monkeypatch):
    for name in ("ObjectFiles", "HdfsFiles"):
        monkeypatch.setattr(clients, name, lambda root, settings: settings)

    def translate(store, given):
        def get(key):
            return given.get(key, "")

        def under(prefix):
            return {key: value for key, value in given.items() if key.startswith(prefix)}

        return clients.client_for(*store, clients.Settings(get, under, get, lambda: "eu-west-1"))

    return translate


@pytest.mark.parametrize(
    ("store", "given", "expected"),
    [
        (S3, KEYS, SIGNED | REGION),
        (S3, KEYS | {"fs.s3a.session.token": "t"}, SIGNED | REGION | {"session_token": "t"}),
        (S3, {"AWS_ACCESS_KEY_ID": "id", "AWS_SECRET_ACCESS_KEY": "hunter2"}, SIGNED | REGION),
        (S3, KEYS | {PROVIDER: "a.IAMInstanceCredentialsProvider"}, REGION),
        (S3, {PROVIDER: "a.AnonymousAWSCredentialsProvider"}, REGION | {"skip_signature": "true"}),
        (
            S3,
            KEYS | {"fs.s3a.endpoint": "s3.us-west-2.example.test"},
            SIGNED
            | {"region": "us-west-2", "endpoint": "https://lake.s3.us-west-2.example.test"}
            | {"virtual_hosted_style_request": "true"},
        ),
        (
            S3,
            KEYS | {"fs.s3a.endpoint": "127.0.0.1:9", "fs.s3a.connection.ssl.enabled": "false"},
            SIGNED
            | {"region": "us-east-1", "endpoint": "http://127.0.0.1:9"}
            | {"virtual_hosted_style_request": "false"},
        ),
        (
            GOOGLE,
            {"google.cloud.auth.service.account.json.keyfile": "/key.json"},
            {"service_account_path": "/key.json"},
        ),
        (AZURE, {"fs.azure.account.key.acme.dfs.core.windows.net": "k"}, {"account_key": "k"}),
        (HDFS, {"dfs.ha.namenodes.cluster": "a,b", **KEYS}, {"dfs.ha.namenodes.cluster": "a,b"}),
    ],
)
def test_settings_are_carried_over(translated, store, given, expected):
    assert translated(store, given) == expected


@pytest.mark.parametrize(
    ("store", "given", "reason"),
    [
        (S3, KEYS | {PROVIDER: "a.AssumedRoleCredentialProvider"}, "AssumedRole"),
        (S3, {PROVIDER: "a.SimpleAWSCredentialsProvider"}, "no credentials"),
        (S3, KEYS | {"fs.s3a.encryption.algorithm": "CSE-KMS"}, "decrypts"),
        (S3, KEYS | {"fs.s3a.proxy.host": "hunter2"}, "proxy.host"),
        (GOOGLE, {"fs.gs.auth.type": "ACCESS_TOKEN_PROVIDER"}, "no credentials"),
        (AZURE, {"fs.azure.account.auth.type": "Custom"}, "no credentials"),
        (HDFS, {"hadoop.security.authentication": "kerberos"}, "Kerberos"),
        (("ViewFileSystem", "viewfs://all/"), {}, "ViewFileSystem"),
    ],
)
def test_what_a_client_cannot_follow_is_left_to_the_jvm(translated, store, given, reason):
    with pytest.raises(NeedsJvm, match=reason) as raised:
        translated(store, given)
    assert "hunter2" not in str(raised.value)
