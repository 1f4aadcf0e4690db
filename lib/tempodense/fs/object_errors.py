"""The errors of object stores: one line that names the cause and the cure, and shows no secret."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

_DENIED = (
    r"40[13] (Unauthorized|Forbidden)|ExpiredToken|InvalidToken|AuthenticationFailed"
    r"|Error performing token request"
)
_NO_IDENTITY = r"/latest/(api/token|meta-data)|/computeMetadata/|/metadata/identity/"
_OTHER_REGION = r"redirect without LOCATION|AuthorizationHeaderMalformed|PermanentRedirect"
_CREDENTIALS = {
    "s3": "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE",
    "gs": "GOOGLE_APPLICATION_CREDENTIALS",
    "ab": "AZURE_STORAGE_ACCOUNT_KEY, AZURE_STORAGE_SAS_TOKEN or AZURE_USE_AZURE_CLI=true",
}


class StoreError(OSError):
    """A store has failed a request. It has an `errno`, unlike Arrow's errors about content."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.errno, self.strerror = errno.EIO, text

    def __str__(self) -> str:
        return str(self.strerror)


class Refused(StoreError, PermissionError):
    """There are no credentials, or the store does not accept them."""


def no_credentials(path: str) -> Refused:
    return Refused(f"no credentials for {path} were found (set {_CREDENTIALS[path[:2]]})")


@contextmanager
def store_errors(path: str) -> Iterator[None]:
    """Raise each error of `obstore` in the block as an `OSError` about `path`."""
    from obstore import exceptions

    try:
        yield
    except StoreError:
        raise
    except (exceptions.BaseError, OSError, ValueError) as error:
        if known := known_failure(path, str(error)):
            raise known from None
        if isinstance(error, FileNotFoundError):
            raise FileNotFoundError(f"{path} does not exist") from None
        if isinstance(error, exceptions.AlreadyExistsError | exceptions.PreconditionError):
            raise FileExistsError(f"another run has just written {path}") from None
        raise StoreError(f"the request for {path} failed ({without_secrets(str(error))})") from None


def known_failure(path: str, message: str) -> StoreError | None:
    """Return the error for a `message` of `obstore` or `deltalake`, if a cure for it is known."""
    if re.search(_NO_IDENTITY, message):
        return no_credentials(path)
    if re.search(_DENIED, message):
        return Refused(f"access to {path} is denied (check {_CREDENTIALS[path[:2]]})")
    if re.search("NoSuchBucket|ContainerNotFound", message):
        return StoreError(f"the bucket of {path} does not exist (check its name and the endpoint)")
    if re.search(_OTHER_REGION, message):
        return StoreError(f"the bucket of {path} is in another region (set AWS_REGION to that)")
    if "501 Not Implemented" in message and "performing PUT" in message and path[:2] == "s3":
        return StoreError(
            f"the store of {path} refuses conditional writes (set AWS_CONDITIONAL_PUT=disabled, "
            "and let the scheduler start one run at a time)"
        )
    if "error sending request" in message:
        server = re.search(r"(https?://)(?:[^/\s]*@)?([^/\s]+)", message)
        where = server[1] + server[2] if server else "its server"
        if "ertificate" in message:
            return StoreError(f"the certificate of {where} is not trusted (set SSL_CERT_FILE)")
        return StoreError(f"{where} does not answer for {path} (check the endpoint and network)")
    return None


def without_secrets(message: str) -> str:
    """Return a client's `message` in one line, without what a URL or a reply may give away.

    >>> without_secrets("GET https://a:b@host/k?sig=x: <Error><Code>Bad</Code><Token>y</Token>")
    'GET https://host/k Bad'
    """
    message = " ".join(message.partition("\n\nDebug source")[0].split())
    request, *reply = re.split(r"<\?xml|<Error", message, maxsplit=1)
    request = re.sub(r"(https?://)(?:[^/\s]*@)?([^?\s]*)\S*", r"\1\2", request)
    return " ".join([request.strip(), *re.findall(r"<(?:Code|Message)>([^<]*)", "".join(reply))])
