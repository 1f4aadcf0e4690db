"""The file systems beyond the driver's disk: Hadoop's through the JVM, and Arrow's without one."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from tempodense.io.files import Entry, Files, without_braces

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def default_is_local(spark: SparkSession) -> bool:
    """Whether a path with no scheme means the local disk to this session."""
    return _hadoop_settings(spark).get("fs.defaultFS", "file:///").startswith("file:")


def _hadoop_settings(spark: SparkSession) -> Any:
    return spark._jsparkSession.sessionState().newHadoopConf()


@contextmanager
def _os_errors() -> Iterator[None]:
    """Raise the JVM's exceptions as Python's own."""
    from py4j.protocol import Py4JJavaError
    from pyspark.errors import PySparkException

    try:
        yield
    except Py4JJavaError as error:
        text = error.java_exception.toString().splitlines()[0]
        kind = text.partition(":")[0]
        if kind.endswith("FileNotFoundException") and "Permission denied" not in text:
            raise FileNotFoundError(text) from None
        raise (FileExistsError if "AlreadyExists" in kind else OSError)(text) from None
    except PySparkException as error:
        raise OSError(str(error).splitlines()[0]) from None


class HadoopFiles(Files):
    """Any file system that the session's Hadoop knows, with the session's credentials."""

    def __init__(self, spark: SparkSession, path: str) -> None:
        jvm: Any = spark._jvm
        self._jvm, self._path = jvm, jvm.org.apache.hadoop.fs.Path
        with _os_errors():
            self._fs = self._path(path).getFileSystem(_hadoop_settings(spark))
            if self._fs.getClass().getSimpleName().endswith("LocalFileSystem"):
                self._fs = self._fs.getRawFileSystem()  # it leaves no .crc files about

    def absolute(self, path: str) -> str:
        return self._fs.makeQualified(self._path(path)).toString()

    def stat(self, path: str) -> Entry | None:
        with suppress(FileNotFoundError), _os_errors():
            return self._entry(self._fs.getFileStatus(self._path(path)))
        return None

    def list(self, folder: str) -> list[Entry]:
        found = self.stat(folder)
        if found is None or not found.is_folder:
            return []
        with _os_errors():
            entries = map(self._entry, self._fs.listStatus(self._path(folder)))
            return sorted(entries, key=lambda entry: entry.path)

    def glob(self, pattern: str) -> Iterator[Entry]:
        with _os_errors():
            return iter([self._entry(s) for s in self._fs.globStatus(self._path(pattern)) or ()])

    def read(self, path: str, most: int | None = None) -> bytes:
        with _os_errors():
            stream = self._fs.open(self._path(path))
            try:
                tools = self._jvm.org.apache.commons.io
                part = stream if most is None else tools.input.BoundedInputStream(stream, most)
                return bytes(tools.IOUtils.toByteArray(part))
            finally:
                stream.close()

    def write(self, path: str, data: bytes) -> None:
        self._write(path, data, overwrite=True)

    def create(self, path: str, data: bytes) -> bool:
        try:
            self._write(path, data, overwrite=False)
        except FileExistsError:
            return False
        return True

    def move(self, path: str, target: str) -> None:
        old, new = self._path(path), self._path(target)
        with _os_errors():
            if self._fs.rename(old, new):
                return
            if self._fs.getUri().getScheme() in ("hdfs", "viewfs", "webhdfs"):
                self._rename_over(old, new)
            else:  # an object store will not rename over a file, but an upload replaces it at once
                tools = self._jvm.org.apache.hadoop.fs.FileUtil
                tools.copy(self._fs, old, self._fs, new, True, True, self._fs.getConf())

    def delete(self, path: str) -> None:
        with _os_errors():
            self._fs.delete(self._path(path), True)

    def mkdirs(self, folder: str) -> None:
        with _os_errors():
            self._fs.mkdirs(self._path(folder))

    def _rename_over(self, old: Any, new: Any) -> None:
        from pyspark import SparkContext

        gateway: Any = SparkContext._gateway
        hadoop = self._jvm.org.apache.hadoop.fs
        flags = gateway.new_array(hadoop.Options.Rename, 1)
        flags[0] = hadoop.Options.Rename.OVERWRITE
        context = hadoop.FileContext.getFileContext(self._fs.getUri(), self._fs.getConf())
        context.rename(old, new, flags)

    def _write(self, path: str, data: bytes, overwrite: bool) -> None:
        with _os_errors():
            stream = self._fs.create(self._path(path), overwrite)
            try:
                stream.write(data)
            finally:
                stream.close()

    @staticmethod
    def _entry(status: Any) -> Entry:
        path, modified = status.getPath().toString(), status.getModificationTime() / 1000
        return Entry(path, status.isDirectory(), status.getLen(), modified)


class ArrowFiles(Files):
    """A URI opened with the client's own credentials. Here `create` looks first, then writes."""

    def __init__(self, uri: str) -> None:
        import pyarrow as pa
        from pyarrow import fs

        scheme = uri.partition(":")[0]
        self._prefix = f"{scheme}://"
        known = re.sub(r"^s3[an]:", "s3:", re.split(r"[*?\[{]", uri)[0])
        try:
            self._fs, inner = fs.FileSystem.from_uri(known)
        except pa.ArrowException as error:
            raise OSError(f"a client with no JVM cannot open {scheme}: paths ({error})") from None
        if inner.startswith("/"):  # the authority is a host, not a bucket
            self._prefix += uri.removeprefix(self._prefix).partition("/")[0]

    def absolute(self, path: str) -> str:
        return path.rstrip("/")

    def stat(self, path: str) -> Entry | None:
        info = self._fs.get_file_info(self._inner(path))
        return None if info.type.name == "NotFound" else self._entry(info)

    def list(self, folder: str) -> list[Entry]:
        found = self.stat(folder)
        return self._under(folder, recursive=False) if found and found.is_folder else []

    def glob(self, pattern: str) -> Iterator[Entry]:
        for plain in without_braces(pattern):
            root = re.split(r"[*?\[]", plain)[0].rpartition("/")[0]
            for entry in self._under(root, recursive=True):
                same_depth = entry.path.count("/") == plain.count("/")
                if same_depth and fnmatch.fnmatchcase(entry.path, plain):
                    yield entry

    def read(self, path: str, most: int | None = None) -> bytes:
        with self._fs.open_input_file(self._inner(path)) as file:
            return file.read(most)

    def write(self, path: str, data: bytes) -> None:
        self.mkdirs(path.rpartition("/")[0])
        with self._fs.open_output_stream(self._inner(path), compression=None) as file:
            file.write(data)

    def create(self, path: str, data: bytes) -> bool:
        if self.exists(path):
            return False
        self.write(path, data)
        return True

    def move(self, path: str, target: str) -> None:
        self._fs.move(self._inner(path), self._inner(target))

    def delete(self, path: str) -> None:
        if found := self.stat(path):
            (self._fs.delete_dir if found.is_folder else self._fs.delete_file)(self._inner(path))

    def mkdirs(self, folder: str) -> None:
        self._fs.create_dir(self._inner(folder))

    def _inner(self, path: str) -> str:
        return path.removeprefix(self._prefix).rstrip("/")

    def _under(self, folder: str, recursive: bool) -> Any:
        from pyarrow.fs import FileSelector

        infos = self._fs.get_file_info(FileSelector(self._inner(folder), True, recursive))
        return sorted(map(self._entry, infos), key=lambda entry: entry.path)

    def _entry(self, info: Any) -> Entry:
        modified = (info.mtime_ns or 0) / 1e9
        return Entry(self._prefix + info.path, not info.is_file, info.size or 0, modified)
