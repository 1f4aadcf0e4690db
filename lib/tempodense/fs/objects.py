"""S3, Google Cloud Storage and Azure through `obstore`, with no JVM.

A store has keys and no folders: a folder exists while a key lies under it. Hadoop also writes an
empty key that ends in a slash for each folder. `obstore` lists such a marker without its slash, so
it looks like an empty file, and this module tells the two apart.
"""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import lru_cache
from typing import Any

from tempodense.fs.files import Entry, Files, is_hidden, without_braces

_KINDS = {"s3": "s3", "s3a": "s3", "s3n": "s3", "gs": "gs", "abfs": "abfss", "abfss": "abfss"}
_CLIENT_KEYS = re.compile(r"allow_http|allow_invalid_certificates|proxy_\w+|\w*timeout")
_SECRET_KEYS = re.compile(r"key|secret|token|password|sas|proxy_url", re.IGNORECASE)
_EMR_MARKER = "_$folder$"


def is_object_store(path: str) -> bool:
    """Return whether `ObjectFiles` knows the scheme of `path`."""
    scheme, found, _ = path.partition("://")
    return bool(found) and scheme in _KINDS


class ObjectFiles(Files):
    """The bucket or container of `uri`.

    `settings` has the configuration keys of `obstore`, and overrides the environment variables.
    """

    def __init__(self, uri: str, settings: Mapping[str, str] | None = None) -> None:
        if not is_object_store(uri):
            raise OSError(f"{uri} is not on S3, Google Cloud Storage or Azure")
        scheme, _, rest = uri.partition("://")
        self._kind, self._bucket = _KINDS[scheme], rest.partition("/")[0]
        self._root = f"{scheme}://{self._bucket}"
        self._settings = tuple(sorted((settings or {}).items()))

    def __repr__(self) -> str:
        return f"ObjectFiles({self._root!r})"

    def storage_options(self) -> dict[str, str]:
        options = dict(self._settings)
        endpoint = options.get("endpoint") or os.environ.get("AWS_ENDPOINT_URL", "")
        return {"allow_http": "true", **options} if endpoint.startswith("http:") else options

    def absolute(self, path: str) -> str:
        return self._path(self._key(path))

    def stat(self, path: str) -> Entry | None:
        key = self._key(path)
        if file := self._head(key):
            return file
        with self._errors(path):
            is_folder = any(self._store.list(key or None, chunk_size=1)) or not key
        return Entry(self._path(key), True, 0, 0.0) if is_folder else None

    def list(self, folder: str) -> list[Entry]:
        key = self._key(folder)
        with self._errors(folder):
            found = self._store.list_with_delimiter(key or None)
        files = (x for x in found["objects"] if x["path"] != key)
        entries = {x["path"]: self._entry(x) for x in files if not x["path"].endswith(_EMR_MARKER)}
        entries |= {x: Entry(self._path(x), True, 0, 0.0) for x in found["common_prefixes"]}
        return [entries[name] for name in sorted(entries)]

    def walk(self, folder: str) -> Iterator[Entry]:
        key = self._key(folder)
        depth = len(_parts(key))
        found = self._tree(key, lambda parts: not any(map(is_hidden, parts[depth:])))
        return (entry for entry in found if not entry.is_folder)

    def glob(self, pattern: str) -> Iterator[Entry]:
        for plain in without_braces(pattern):
            wanted = _parts(self._key(plain))
            fixed = next((i for i, x in enumerate(wanted) if re.search(r"[*?\[]", x)), None)
            if fixed is None:
                yield from filter(None, [self.stat(plain)])
            elif fixed == len(wanted) - 1 and wanted[-1] != "**":
                children = self.list(self._path("/".join(wanted[:fixed])))
                yield from (x for x in children if _matches([x.name], wanted[fixed:]))
            else:
                top = "/".join(wanted[:fixed])
                yield from self._tree(top, lambda parts, x=wanted: _matches(parts, x))  # type: ignore[misc]

    def read(self, path: str, max_bytes: int | None = None, start: int = 0) -> bytes:
        key, options = self._key(path), {}
        if max_bytes is not None or start:
            whole_rest = {"offset": start}
            options = {"range": whole_rest if max_bytes is None else (start, start + max_bytes)}
        try:
            with self._errors(path):
                return bytes(self._store.get(key, options=options).bytes())
        except OSError as error:  # a store refuses a range that holds no byte
            may_be_empty = max_bytes == 0 or re.search(r"(?i)416|range", str(error))
            if not (options and may_be_empty):
                raise
            if (file := self._head(key)) is None:
                raise FileNotFoundError(f"{path} does not exist") from None
            if max_bytes == 0 or start >= file.size:
                return b""
            raise

    def write(self, path: str, data: bytes) -> None:
        with self._errors(path):
            self._store.put(self._key(path), data)

    def create(self, path: str, data: bytes) -> bool:
        with suppress(FileExistsError), self._errors(path):
            self._store.put(self._key(path), data, mode="create")
            return True
        return False

    def move(self, path: str, target: str) -> None:
        with self._errors(path):
            self._store.rename(self._key(path), self._key(target))

    def delete(self, path: str) -> None:
        key = self._key(path)
        with suppress(FileNotFoundError), self._errors(path):
            keys = [x["path"] for x in self._store.list(key or None).collect()]
            self._store.delete(list({*keys, key} - {""}))

    @property
    def _store(self) -> Any:
        options = tuple(self.storage_options().items())
        return _client(f"{self._kind}://{self._bucket}", options, os.getpid())

    def _key(self, path: str) -> str:
        parts: list[str] = []
        for part in path.partition("://")[2].split("/")[1:]:
            if part == "..":
                del parts[-1:]
            elif part not in ("", "."):
                parts.append(part)
        return "/".join(parts)

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}"

    def _entry(self, found: Mapping[str, Any]) -> Entry:
        modified = found["last_modified"].timestamp()
        return Entry(self._path(found["path"]), False, found["size"], modified)

    def _head(self, key: str) -> Entry | None:
        with suppress(FileNotFoundError), self._errors(self._path(key)):
            return self._entry(self._store.head(key)) if key else None
        return None

    def _tree(self, top: str, is_wanted: Callable[[Sequence[str]], bool]) -> Iterator[Entry]:
        """Yield the wanted files and folders under `top`, from one listing, in `walk`'s order."""
        with self._errors(self._path(top)):
            found = {x["path"]: x for x in self._store.list(top or None).collect()}
        folders = _folders_of(found)
        for key in sorted({*found, *folders}, key=_parts):
            if len(key) <= len(top) or key.endswith(_EMR_MARKER) or not is_wanted(_parts(key)):
                continue
            if key in folders or not (found[key]["size"] or self._head(key)):
                yield Entry(self._path(key), True, 0, 0.0)
            else:
                yield self._entry(found[key])

    @contextmanager
    def _errors(self, path: str) -> Iterator[None]:
        """Raise each of the library's errors as an `OSError` of one line, which shows no secret."""
        from obstore import exceptions

        try:
            yield
        except (exceptions.BaseError, OSError, ValueError) as error:
            text = " ".join(str(error).partition("\n\nDebug source")[0].split())
            for key, value in self._settings:
                if value and _SECRET_KEYS.search(key):
                    text = text.replace(value, "(hidden)")
            if "NoSuchBucket" in text or "ContainerNotFound" in text:
                raise OSError(f"the bucket of {path} does not exist") from None
            if isinstance(error, FileNotFoundError):
                raise FileNotFoundError(f"{path} does not exist") from None
            if isinstance(error, exceptions.AlreadyExistsError | exceptions.PreconditionError):
                raise FileExistsError(f"{path} exists already") from None
            if isinstance(error, exceptions.PermissionDeniedError) or "403 Forbidden" in text:
                raise PermissionError(f"access to {path} is denied") from None
            raise OSError(text) from None


@lru_cache(maxsize=16)
def _client(url: str, options: tuple[tuple[str, str], ...], process: int) -> Any:
    """Return a client for the bucket `url`. A forked `process` must not share its connections."""
    from obstore.store import from_url

    client: Any = {key: x for key, x in options if _CLIENT_KEYS.fullmatch(key)}
    config: Any = {key: x for key, x in options if key not in client}
    retries: Any = {"max_retries": 6, "retry_timeout": timedelta(seconds=20)}
    return from_url(url, config=config, client_options=client, retry_config=retries)


def _parts(key: str) -> tuple[str, ...]:
    return tuple(key.split("/")) if key else ()


def _folders_of(keys: Iterable[str]) -> set[str]:
    folders: set[str] = set()
    for key in keys:
        while (key := key.rpartition("/")[0]) and key not in folders:
            folders.add(key)
    return folders


def _matches(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    """Return whether a key matches a pattern, part by part, as on a local disk.

    >>> _matches(["a", "b", "c.csv"], ["**", "*.csv"]), _matches(["a", "c.csv"], ["*.csv"])
    (True, False)
    """
    if not parts or not pattern:
        return not parts and all(x == "**" for x in pattern)
    is_visible = not parts[0].startswith(".") or pattern[0].startswith(".")
    if pattern[0] == "**":
        return _matches(parts, pattern[1:]) or (is_visible and _matches(parts[1:], pattern))
    is_match = is_visible and fnmatch.fnmatchcase(parts[0], pattern[0])
    return is_match and _matches(parts[1:], pattern[1:])
