"""Turn the settings of one of Hadoop's file systems into a client that needs no JVM.

Settings that such a client cannot follow raise `NeedsJvm`. The values are secrets: no message may
quote one, and nothing may store one.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from pyspark.sql import SparkSession

from tempodense.engines.spark.frames import setting
from tempodense.errors import UsageError
from tempodense.fs.files import Files, NeedsJvm
from tempodense.fs.hdfs import HdfsFiles
from tempodense.fs.objects import ObjectFiles

READER = "spark.tempodense.reader"  # "auto", or "jvm" for Spark's own reader only
# With any of these, S3A signs, routes or decrypts requests in a way of its own.
_OWN_S3A = ("custom.signers", "delegation.token.binding", "proxy.host", "accesspoint.arn")
_OWN_ENCRYPTION = ("SSE-C", "CSE-KMS", "CSE-CUSTOM")
# Providers that ask the machine on which they run, as the client does if it is given no key.
_OF_THE_MACHINE = re.compile(
    r"\.(IAMInstance|InstanceProfile|Container|EC2ContainerCredentialsProviderWrapper"
    r"|WebIdentityToken|DefaultAWSCredentialsProviderChain|DefaultCredentialsProvider)"
)


class Settings(NamedTuple):
    """The configuration of one of Hadoop's file systems, and the environment of its JVM."""

    get: Callable[[str], str]  # "" if unset; it also looks in Hadoop's credential providers
    under: Callable[[str], Mapping[str, str]]  # all whose keys start with a prefix
    environment: Callable[[str], str]
    bucket_region: Callable[[], str]


def check_reader(spark: SparkSession) -> None:
    """Raise `NeedsJvm` if the user has chosen Spark's own reader."""
    wanted = (setting(spark, READER) or "auto").lower()
    if wanted not in ("auto", "jvm"):
        raise UsageError(f"{READER} is {wanted!r}. Set it to auto or jvm.")
    if wanted == "jvm":
        raise NeedsJvm(f"{READER} says so")


def client_for(kind: str, root: str, settings: Settings) -> Files:
    """Return a client for the URI `root`, whose file system has the Java class named `kind`."""
    authority = root.split("/")[2]
    if kind == "DistributedFileSystem":
        if settings.get("hadoop.security.authentication").lower() not in ("", "simple"):
            raise NeedsJvm("HDFS asks for Kerberos")
        prefixes = ("dfs.nameservices", "dfs.ha.", "dfs.namenode.rpc-address", "dfs.client.")
        return HdfsFiles(root, {k: x for each in prefixes for k, x in settings.under(each).items()})
    if kind == "S3AFileSystem":
        return ObjectFiles(root, _s3_place(authority, settings) | _s3_credentials(settings))
    if kind == "GoogleHadoopFileSystem":
        return ObjectFiles(root, _google(settings))
    if kind in ("AzureBlobFileSystem", "SecureAzureBlobFileSystem"):
        return ObjectFiles(root, _azure(authority.partition("@")[2], settings))
    raise NeedsJvm(f"Python has no client for Hadoop's {kind}")


def _s3_place(bucket: str, settings: Settings) -> dict[str, str]:
    def get(key: str) -> str:
        return settings.get(f"fs.s3a.{key}")  # S3A has applied the bucket's own settings

    for key in filter(get, _OWN_S3A):
        raise NeedsJvm(f"fs.s3a.{key} is set")
    if (get("encryption.algorithm") or get("server-side-encryption-algorithm")) in _OWN_ENCRYPTION:
        raise NeedsJvm("only S3A has the key that decrypts the files")
    scheme, _, host = get("endpoint").rstrip("/").rpartition("://")
    scheme = scheme or ("http" if get("connection.ssl.enabled") == "false" else "https")
    found = {"request_payer": "true"} if get("requester.pays.enabled") == "true" else {}
    if host in ("", "s3.amazonaws.com"):
        region = get("endpoint.region") or settings.bucket_region()
        domain = "amazonaws.com.cn" if region.startswith("cn-") else "amazonaws.com"
        # With no endpoint, the client would take that of a variable or a profile.
        return found | {"region": region, "endpoint": f"https://s3.{region}.{domain}"}
    in_host = re.search(r"[.-]([a-z]{2}(-[a-z]+)+-\d)\.", host)
    by_path = get("path.style.access") == "true" or re.fullmatch(r"[\d.:]+", host)
    return found | {
        "region": get("endpoint.region") or (in_host[1] if in_host else "us-east-1"),
        "endpoint": f"{scheme}://{host}" if by_path else f"{scheme}://{bucket}.{host}",
        "virtual_hosted_style_request": "false" if by_path else "true",
    }


def _s3_credentials(settings: Settings) -> dict[str, str]:
    """Return the credentials of the first of S3A's providers that has any."""
    names = "access_key_id", "secret_access_key", "session_token"
    given = [settings.get(f"fs.s3a.{x}") for x in ("access.key", "secret.key", "session.token")]
    inherited = [settings.environment(f"AWS_{name.upper()}") for name in names]
    default = ".TemporaryAWS,.SimpleAWS,.EnvironmentVariable,.IAMInstance"
    for provider in (settings.get("fs.s3a.aws.credentials.provider") or default).split(","):
        if ".TemporaryAWS" in provider:
            values = given if all(given) else []
        elif ".SimpleAWS" in provider:
            values = given[:2]
        elif ".EnvironmentVariable" in provider:
            values = inherited
        elif ".Anonymous" in provider:
            return {"skip_signature": "true"}
        elif _OF_THE_MACHINE.search(provider):
            return {}
        else:
            raise NeedsJvm(f"its credentials come from {provider.strip().rpartition('.')[2]}")
        if len(values) > 1 and all(values[:2]):
            return {name: value for name, value in zip(names, values, strict=False) if value}
    raise NeedsJvm("Spark's settings hold no credentials that Python can use")


def _google(settings: Settings) -> dict[str, str]:
    def get(key: str) -> str:
        return settings.get(f"fs.gs.{key}") or settings.get(f"google.cloud.{key}")

    for key in filter(
        get, ("proxy.address", "encryption.key", "auth.impersonation.service.account")
    ):
        raise NeedsJvm(f"fs.gs.{key} is set")
    if get("storage.root.url").rstrip("/") not in ("", "https://storage.googleapis.com"):
        raise NeedsJvm("fs.gs.storage.root.url is set")
    method, key_file = get("auth.type"), get("auth.service.account.json.keyfile")
    if key_file and method in ("", "SERVICE_ACCOUNT_JSON_KEYFILE"):
        return {"service_account_path": key_file}
    if method == "UNAUTHENTICATED":
        return {"skip_signature": "true"}
    if method in ("COMPUTE_ENGINE", "APPLICATION_DEFAULT"):
        return {}
    raise NeedsJvm("Spark's settings hold no credentials that Python can use")


def _azure(host: str, settings: Settings) -> dict[str, str]:
    def get(key: str) -> str:
        return settings.get(f"fs.azure.{key}.{host}") or settings.get(f"fs.azure.{key}")

    if not host.endswith(".dfs.core.windows.net") or settings.get("fs.azure.abfs.endpoint"):
        raise NeedsJvm("the account has an endpoint of its own")
    method = get("account.auth.type") or "SharedKey"
    tenant = re.fullmatch(
        r"https://login\.microsoftonline\.com/([^/]+)/.*", get("account.oauth2.client.endpoint")
    )
    found = {"": ""}
    if method == "SharedKey" and not get("account.keyprovider"):
        found = {"account_key": get("account.key")}
    elif method == "SAS":
        found = {"sas_key": get("sas.fixed.token")}
    elif tenant and get("account.oauth.provider.type").endswith(".ClientCredsTokenProvider"):
        found = {
            x: get(f"account.oauth2.{x.replace('_', '.')}") for x in ("client_id", "client_secret")
        }
        found["tenant_id"] = tenant[1]
    if not all(found.values()):
        raise NeedsJvm("Spark's settings hold no credentials that Python can use")
    return found
