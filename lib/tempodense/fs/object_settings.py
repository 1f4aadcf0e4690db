"""Find the settings of an object store where its maker's own tools look for them.

`obstore` reads the variables that start with AWS_, GOOGLE_ and AZURE_, and else asks the machine's
metadata service. This module adds AWS's profiles, the region of a bucket, Azure's connection
string, and a quick answer where there are no credentials at all.
"""

import configparser
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from functools import cache
from urllib.parse import urlsplit

from tempodense.fs.object_errors import Refused, no_credentials

CLIENT_KEYS = re.compile(r"allow_(http|invalid_certificates)|proxy_\w+|\w*timeout")
METADATA_SERVICE = "http://169.254.169.254"
ANY_REGION = "https://s3.amazonaws.com"  # it names the region of any bucket
METADATA_SECONDS = 1  # to connect, as in AWS's own tools
RENEW_SECONDS = 300  # temporary credentials are renewed this long before they expire

_KEYS = "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"
_AWS_ROLES = r"AWS_(WEB_IDENTITY_TOKEN_FILE|CONTAINER_CREDENTIALS_\w+)"
_GOOGLE = r"(GOOGLE_)?(SERVICE_ACCOUNT\w*|APPLICATION_CREDENTIALS|BEARER_TOKEN|SKIP_SIGNATURE)"
_AZURE = r"\w*(_KEY|TOKEN|SECRET|TOKEN_FILE|AZURE_CLI|EMULATOR|SIGNATURE|(MSI|IDENTITY)_ENDPOINT)"
_temporary: dict[tuple[str, ...], tuple[dict[str, str], float]] = {}  # by command; until when


def resolved(root: str, given: Mapping[str, str]) -> dict[str, str]:
    """Return `given`, completed for the bucket `root`. Raise `Refused` if it has no credentials.

    Both `obstore` and `deltalake` take the result, and add the environment's variables to it.
    """
    options = {"s3": _aws, "gs": _google, "ab": _azure}[root[:2]](root, given)
    endpoints = (x for key, x in options.items() if re.search("(?i)endpoint(_url)?$|base_url", key))
    is_plain = any(url.startswith("http:") for url in endpoints)
    return {"allow_http": "true"} | options if is_plain else options


def _aws(root: str, given: Mapping[str, str]) -> dict[str, str]:
    options = {_aws_name(key): value for key, value in given.items()}
    known = {key: x for key, x in os.environ.items() if x and key.startswith("AWS_")} | options
    name = known.get("AWS_PROFILE") or known.get("AWS_DEFAULT_PROFILE")
    profile = _profile(name or "default")
    if not (_KEYS[0] in known or known.get("AWS_SKIP_SIGNATURE", "").lower() == "true"):
        if name and not profile:
            raise Refused(f"AWS_PROFILE names {name}, which is in neither file of ~/.aws")
        if name or not any(re.fullmatch(_AWS_ROLES, key) for key in known):
            options |= _profile_keys(name or "default", profile) or _aws_machine(root, known)
    names = "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"
    endpoints = options.get(names[1]), *map(known.get, names), profile.get("endpoint_url")
    if endpoint := next(filter(None, endpoints), None):
        options |= {key: endpoint.rstrip("/") for key in names if key in known or key == names[1]}
    region = known.get("AWS_REGION") or known.get("AWS_DEFAULT_REGION")
    if not (region or endpoint):
        region = _region_of(root.partition("://")[2])
    options["AWS_REGION"] = region or profile.get("region", "us-east-1")
    if known.get("AWS_CONDITIONAL_PUT") == "disabled":
        options["AWS_CONDITIONAL_PUT"] = "disabled"
    return options


def _aws_name(key: str) -> str:
    """Return the name under which `deltalake` knows a setting. It would search for a missing one.

    >>> _aws_name("endpoint"), _aws_name("aws_region"), _aws_name("proxy_url")
    ('AWS_ENDPOINT_URL', 'AWS_REGION', 'proxy_url')
    """
    plain = key.lower().removeprefix("aws_")
    plain = {"endpoint": "endpoint_url", "token": "session_token"}.get(plain, plain)
    return plain if CLIENT_KEYS.fullmatch(plain) else f"AWS_{plain.upper()}"


def _profile(name: str) -> dict[str, str]:
    """Return the settings of one profile in ~/.aws/config and ~/.aws/credentials."""
    found: dict[str, str] = {}
    for variable, usual, sections in (
        ("AWS_CONFIG_FILE", "~/.aws/config", (name, f"profile {name}")),
        ("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials", (name,)),
    ):
        path = os.path.expanduser(os.environ.get(variable) or usual)
        parser = configparser.RawConfigParser(strict=False)
        try:
            parser.read(path, "utf-8")
        except (configparser.Error, UnicodeError):  # its message would quote a line
            raise Refused(f"{path} is not a valid file of AWS profiles") from None
        for section in filter(parser.has_section, sections):
            found |= parser[section]
    return found


def _profile_keys(name: str, profile: Mapping[str, str]) -> dict[str, str]:
    if profile.keys() & {"role_arn", "sso_session", "sso_start_url", "login_session"}:
        if not shutil.which("aws"):
            raise Refused(f"the AWS profile {name} needs the AWS CLI, which is not on PATH")
        return _keys_from(name, "aws", "configure", "export-credentials", "--profile", name)
    if _KEYS[0].lower() not in profile and "credential_process" in profile:
        return _keys_from(name, *shlex.split(profile["credential_process"]))
    return {key: profile[key.lower()] for key in _KEYS if key.lower() in profile}


def _keys_from(name: str, *command: str) -> dict[str, str]:
    """Return the keys that `command` prints in the format of `credential_process`."""
    if command not in _temporary or _temporary[command][1] < time.time():
        try:
            printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            values = printed["AccessKeyId"], printed["SecretAccessKey"], printed.get("SessionToken")
            expiry = re.sub(r"\.\d+", "", printed.get("Expiration") or "9000-01-01T00:00Z")
            until = datetime.fromisoformat(expiry.replace("Z", "+00:00")).timestamp()
        except (OSError, subprocess.CalledProcessError, ValueError, LookupError, TypeError):
            raise Refused(
                f"`{command[0]}` gave no credentials for the AWS profile {name} (log in again)"
            ) from None
        keys = {key: value for key, value in zip(_KEYS, values, strict=True) if value}
        _temporary[command] = keys, until - RENEW_SECONDS
    return _temporary[command][0]


def _aws_machine(root: str, known: Mapping[str, str]) -> dict[str, str]:
    """Return the settings for the role of this machine or container, if it may have one."""
    if any(re.fullmatch(_AWS_ROLES, key) for key in known):
        return {}
    service = known.get("AWS_EC2_METADATA_SERVICE_ENDPOINT") or known.get("AWS_METADATA_ENDPOINT")
    service = (service or METADATA_SERVICE).rstrip("/")
    if known.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true" or not _answers(service):
        raise no_credentials(root)
    return {"AWS_METADATA_ENDPOINT": service}


@cache
def _region_of(bucket: str) -> str | None:
    """Ask Amazon for the region of a bucket, which it tells even where it denies access."""
    from urllib.error import HTTPError
    from urllib.request import Request, urlopen

    with suppress(OSError, ValueError):
        try:
            reply = urlopen(Request(f"{ANY_REGION}/{bucket}", method="HEAD"), timeout=5)
        except HTTPError as error:
            reply = error
        with reply:
            return reply.headers.get("x-amz-bucket-region")
    return None


def _google(root: str, given: Mapping[str, str]) -> dict[str, str]:
    known = _with_variables("GOOGLE_", given)
    login = os.path.expanduser("~/.config/gcloud/application_default_credentials.json")
    if not (any(re.fullmatch(_GOOGLE, key) for key in known) or os.path.exists(login)):
        host = os.environ.get("GCE_METADATA_HOST")
        if not _answers(f"http://{host}" if host else METADATA_SERVICE):
            raise no_credentials(root)
    url = known.get("BASE_URL") or known.get("GOOGLE_BASE_URL")
    return dict(given) or ({"base_url": url} if url else {})


def _azure(root: str, given: Mapping[str, str]) -> dict[str, str]:
    options, text = dict(given), os.environ.get("AZURE_STORAGE_CONNECTION_STRING", "")
    fields = dict(x.split("=", 1) for x in text.split(";") if "=" in x)
    account = re.search(r"@([^.]+)\.", root)
    if not given and (account is None or fields.get("AccountName") in (None, account[1])):
        names = {"AccountName": "account_name", "AccountKey": "account_key"}
        names |= {"SharedAccessSignature": "sas_key", "BlobEndpoint": "endpoint"}
        options = {names[key]: value for key, value in fields.items() if key in names}
    known = _with_variables("AZURE_", options)
    if endpoint := known.get("ENDPOINT") or known.get("AZURE_STORAGE_ENDPOINT"):
        options["endpoint"] = endpoint
    has_credentials = os.environ.get("IDENTITY_ENDPOINT") or any(
        re.fullmatch(_AZURE, key) for key in known
    )
    if not (has_credentials or _answers(METADATA_SERVICE)):
        raise no_credentials(root)
    return options


def _with_variables(prefix: str, options: Mapping[str, str]) -> dict[str, str]:
    variables = {key: x for key, x in os.environ.items() if x and key.startswith(prefix)}
    return variables | {key.upper(): value for key, value in options.items()}


@cache
def _answers(url: str) -> bool:
    """Return whether a metadata service listens. The client would try for much longer."""
    place = urlsplit(url)
    with suppress(OSError, ValueError):
        socket.create_connection((place.hostname, place.port or 80), METADATA_SECONDS).close()
        return True
    return False
