"""S3, Google Cloud Storage and Azure through `obstore`, with no JVM.

A store has keys and no folders: a folder exists while a key lies under it. Hadoop also writes an
empty key that ends in a slash for each folder. `obstore` lists such a marker without its slash, so
it looks like an empty file, and this module tells the two apart.
"""

from __future__ import annotations

import fnmatch
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import lru_cache, partial
from typing import Any
from urllib.parse import quote

from tempodense.fs.files import Entry, Files, is_hidden, without_braces
from tempodense.fs.object_errors import StoreError, store_errors
from tempodense.fs.object_settings import CLIENT_KEYS, resolved

PART_BYTES = 16 << 20  # of an upload, which may have 10,000 parts
SETTINGS_SECONDS = 60  # how long settings are used before their credentials are looked at again
_KINDS = {"s3": "s3", "s3a": "s3", "s3n": "s3", "gs": "gs", "abfs": "abfss", "abfss": "abfss"}
_EMR_MARKER = "_$folder$"
_TOO_LARGE_TO_COPY = "larger than the maximum allowable size|EntityTooLarge"  # S3 copies 5 GB
# The library gives a whole request 30 seconds, which a large file on a slow line would exceed.
_TIMEOUTS = {"connect_timeout": "3s", "read_timeout": "120s", "timeout": "1h"}
# Its own default would try a dead endpoint for three minutes.
_RETRIES = {"max_retries": 6, "retry_timeout": timedelta(seconds=15)}


def is_object_store(path: str) -> bool:
    """Return whether `ObjectFiles` knows the scheme of `path`."""
    scheme, found, _ = path.partition("://")
    return bool(found) and scheme in _KINDS


class ObjectFiles(Files):
    """The bucket or container of `uri`.

    `settings` has the configuration keys of `obstore`, and overrides the environment variables.
    """

    requests_at_once = 16
    walks_at_once = True

    def __init__(self, uri: str, settings: Mapping[str, str] | None = None) -> None:
        scheme, _, rest = uri.partition("://")
        self._bucket = rest.partition("/")[0]
        if ":" in self._bucket:
            raise StoreError(f"a path of {scheme}:// cannot hold a key or a port (use variables)")
        if not (is_object_store(uri) and self._bucket):
            raise StoreError(f"{uri} names no bucket of S3, Google Cloud Storage or Azure")
        self._kind, self._root = _KINDS[scheme], f"{scheme}://{self._bucket}"
        self._settings, self._options, self._valid_until = (
            dict(settings or {}),
            dict[str, str](),
            0.0,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._root, self._settings)  # another machine finds its own credentials

    def __repr__(self) -> str:
        return f"ObjectFiles({self._root!r})"

    @property
    def creates_exclusively(self) -> bool:  # type: ignore[override]
        return self.storage_options().get("AWS_CONDITIONAL_PUT") != "disabled"

    def storage_options(self) -> dict[str, str]:
        if self._valid_until <= time.monotonic():
            self._options = resolved(self._root, self._settings)
            self._valid_until = time.monotonic() + SETTINGS_SECONDS
        return dict(self._options)

    def absolute(self, path: str) -> str:
        return self._path(self._key(path))

    def for_delta(self, path: str) -> str:
        if "%" in path:  # it would decode the path twice, and so open another
            raise StoreError(f"only Spark opens a Delta table with % in its path, as {path} has")
        return f"{self._kind}://{self._bucket}/{quote(self._key(path), '/=')}"

    def stat(self, path: str) -> Entry | None:
        key = self._key(path)
        file = self._head(key)
        if file and (file.size or self._kind != "abfss"):  # Azure's marker has no slash
            return file
        with store_errors(path):
            is_folder = any(self._store.list(key or None, chunk_size=1)) or not key
        return Entry(self._path(key), True, 0, 0.0) if is_folder else file

    def has_file(self, path: str) -> bool:
        return self._head(self._key(path)) is not None

    def has_folder(self, path: str) -> bool:
        with store_errors(path):
            return any(self._store.list(self._key(path) or None, chunk_size=1))

    def list(self, folder: str) -> list[Entry]:
        key = self._key(folder)
        with store_errors(folder):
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
                yield from self._tree(top, partial(_matches, pattern=wanted))

    def read(self, path: str, max_bytes: int | None = None, start: int = 0) -> bytes:
        key, options = self._key(path), {}
        if max_bytes is not None or start:
            whole_rest = {"offset": start}
            options = {"range": whole_rest if max_bytes is None else (start, start + max_bytes)}
        try:
            with store_errors(path):
                return bytes(self._store.get(key, options=options).bytes())
        except StoreError as error:  # a store refuses a range that holds no byte
            if not (options and (max_bytes == 0 or re.search(r"(?i)416|range", str(error)))):
                raise
            if (file := self._head(key)) is None:
                raise FileNotFoundError(f"{path} does not exist") from None
            if max_bytes == 0 or start >= file.size:
                return b""
            raise

    def write(self, path: str, data: bytes) -> None:
        with store_errors(path):
            self._store.put(self._key(path), data, chunk_size=PART_BYTES, max_concurrency=4)

    def create(self, path: str, data: bytes) -> bool:
        if not self.creates_exclusively:
            if is_new := not self.has_file(path):
                self.write(path, data)
            return is_new
        with suppress(FileExistsError):
            self._put_if(path, data, "create")
            return True
        return False

    def replace(self, path: str, data: bytes, confirm: Callable[[], None] = lambda: None) -> None:
        """Upload `data`, on the condition that the file is as it was before `confirm`."""
        if not self.creates_exclusively:
            return super().replace(path, data, confirm)
        condition: Any = "create"
        with suppress(FileNotFoundError), store_errors(path):
            found = self._store.head(self._key(path))
            condition = {name: found[name] for name in ("e_tag", "version") if found[name]}
        confirm()
        try:
            return self._put_if(path, data, condition)
        except FileExistsError:
            if self.read(path) != data:  # a retried request can refuse the very file that it made
                raise

    def move(self, path: str, target: str) -> None:
        try:
            with store_errors(path):
                self._store.copy(self._key(path), self._key(target))
        except StoreError as error:
            if not re.search(_TOO_LARGE_TO_COPY, str(error)):
                raise
            self._copy_in_parts(path, target)
        self._delete_key(self._key(path))

    def delete(self, path: str) -> None:
        key = self._key(path)
        with store_errors(path):
            found = self._store.list(key or None).collect()
        # Only S3 accepts a missing key among many, and an empty one may be a marker's.
        alone = {x["path"] for x in found if not x["size"] and self._kind != "s3"}
        if together := [x["path"] for x in found if x["path"] not in alone]:
            with store_errors(path):
                self._store.delete(together)
        if self._kind == "abfss" or not found:
            alone |= {x for x in (key, *_folders_of(x["path"] for x in found)) if x.startswith(key)}
        for each in sorted(alone - {""}, reverse=True):  # Azure may have real folders
            self._delete_key(each)
        if self._kind == "s3" and not all(x["size"] for x in found):
            self._delete_markers(key)

    def _put_if(self, path: str, data: bytes, condition: Any) -> None:
        with store_errors(path):
            self._store.put(self._key(path), data, mode=condition)

    def _delete_key(self, key: str) -> None:
        with suppress(FileNotFoundError), store_errors(self._path(key)):
            self._store.delete(key)

    def _delete_markers(self, top: str) -> None:
        """Delete the markers under `top`, which are all that is left there.

        No key that `obstore` sends can end in a slash. So each marker is deleted as the empty key
        of a client whose bucket is the marker's folder.
        """
        options = self.storage_options() | {"AWS_DISABLE_BULK_DELETE": "true"}
        hosted = "AWS_VIRTUAL_HOSTED_STYLE_REQUEST"
        endpoints = options.keys() & {"AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT"}
        is_in_host = endpoints and (os.environ | options).get(hosted, "").lower() == "true"
        with store_errors(self._path(top)):
            left = self._store.list(top or None).collect()
            for folder in (quote(x["path"]) for x in left if not x["size"] and x["path"]):
                own = {key: f"{options[key]}/{folder}" for key in endpoints if is_in_host}
                bucket = self._bucket if own else f"{self._bucket}/{folder}"
                _new_client("s3", bucket, options | (own or {hosted: "false"})).delete("")

    def _copy_in_parts(self, path: str, target: str) -> None:
        """Copy a file through this machine. The target appears only once it is whole."""
        from obstore import open_writer

        with store_errors(target):
            writer = open_writer(self._store, self._key(target), buffer_size=4 * PART_BYTES)
            for part in self._store.get(self._key(path)).stream(PART_BYTES):
                writer.write(part)
            writer.close()

    @property
    def _store(self) -> Any:
        return _client(self._kind, self._bucket, tuple(self.storage_options().items()), os.getpid())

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
        modified = round(found["last_modified"].timestamp() * 1e6) // 1000 / 1000  # as in Hadoop
        return Entry(self._path(found["path"]), False, found["size"], modified)

    def _head(self, key: str) -> Entry | None:
        with suppress(FileNotFoundError), store_errors(self._path(key)):
            return self._entry(self._store.head(key)) if key else None
        return None

    def _tree(self, top: str, is_wanted: Callable[[Sequence[str]], bool]) -> Iterator[Entry]:
        """Yield the wanted files and folders under `top`, from one listing, in `walk`'s order."""
        with store_errors(self._path(top)):
            found = {x["path"]: x for x in self._store.list(top or None).collect()}
        folders = _folders_of(found)
        for key in sorted({*found, *folders}, key=_parts):
            if len(key) <= len(top) or key.endswith(_EMR_MARKER) or not is_wanted(_parts(key)):
                continue
            if key in folders or not (found[key]["size"] or self._head(key)):
                yield Entry(self._path(key), True, 0, 0.0)
            else:
                yield self._entry(found[key])


@lru_cache(maxsize=16)
def _client(kind: str, bucket: str, options: tuple[tuple[str, str], ...], process: int) -> Any:
    """Return the client for these arguments. A forked `process` must not share its connections."""
    return _new_client(kind, bucket, dict(options))


def _new_client(kind: str, bucket: str, options: Mapping[str, str]) -> Any:
    from obstore.store import S3Store, from_url

    client = {key: value for key, value in options.items() if CLIENT_KEYS.fullmatch(key)}
    config = {key.lower(): value for key, value in options.items() if key not in client}
    given: Any = {"config": config, "client_options": _TIMEOUTS | client, "retry_config": _RETRIES}
    return S3Store(bucket, **given) if kind == "s3" else from_url(f"{kind}://{bucket}", **given)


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
