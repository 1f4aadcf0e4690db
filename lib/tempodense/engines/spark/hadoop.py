"""The file systems that Hadoop knows, reached through the JVM of a Spark session."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from py4j.protocol import Py4JError, Py4JJavaError
from pyspark import SparkContext
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from tempodense.engines.spark.clients import Settings, check_reader, client_for
from tempodense.errors import SetupError, StorageError
from tempodense.fs.files import Entry, Files, LocalFiles, NeedsJvm

_IF_ABSENT = "fs.option.create.conditional.overwrite"  # S3A has it from Hadoop 3.4.2 on
_HDFS = ("hdfs", "viewfs", "webhdfs")
_NO_CONNECTOR = r"ClassNotFoundException|NoClassDefFoundError|UnsupportedFileSystemException"
_CONFLICT = r"AlreadyExists|AlreadyBeingCreated|RemoteFileChanged|ConditionalRequestConflict"
_DENIED = r"AccessDenied|AccessControlException|NoAuthWithAWS|NoAwsCredentials"
_OTHER_S3 = r"^s3n?://"
_IS_NORMAL = re.compile(r"(/[^/.][^/]*)+")
_READ_ATTEMPTS = 8
_COMPARED_BYTES = 4096


@contextmanager
def os_errors(path: str) -> Iterator[None]:
    """Raise the JVM's exceptions as Python's own, or as a `StorageError` where a cure is known."""
    try:
        yield
    except Py4JJavaError as error:
        text = error.java_exception.toString().splitlines()[0]
        kind = " ".join(re.findall(r"^[\w.$]+(?:\([\w.$]+\))?|ConditionalRequestConflict", text))
        if "is not a directory" in text:  # HDFS denies access to a path under a file
            raise FileNotFoundError(text) from None
        if re.search(_DENIED, kind):
            raise StorageError(
                f"Access to {path} is denied. Run as a user who has it, or give credentials that "
                "do with --conf spark.hadoop.KEY=VALUE."
            ) from error
        if "UnknownStoreException" in kind:
            raise StorageError(
                f"The bucket of {path} does not exist. Check its name and the endpoint, or make it."
            ) from error
        if kind.endswith("FileNotFoundException") and "Permission denied" not in text:
            raise FileNotFoundError(text) from None
        raise (FileExistsError if re.search(_CONFLICT, kind) else OSError)(text) from None
    except PySparkException as error:
        text = str(error).splitlines()[0]  # HDFS rejects a name with a colon, so it cannot exist
        raise (FileNotFoundError if "valid DFS filename" in text else OSError)(text) from None


def connector_advice(scheme: str, hadoop: str) -> str | None:
    """Return advice on adding the connector for `scheme` to that version of Hadoop, if known.

    >>> connector_advice("abfss", "3.4.1")
    'Add --packages org.apache.hadoop:hadoop-azure:3.4.1'
    >>> connector_advice("gs", "3.5.0")
    'Add --packages org.apache.hadoop:hadoop-gcp:3.5.0'
    >>> "gcs-connector-hadoop3-2.2.9-shaded.jar" in connector_advice("gs", "3.3.4")
    True
    """
    google = {"3.3": "hadoop3-2.2.9", "3.4": "3.1.22"}.get(hadoop[:3])
    if scheme == "gs" and google:
        return (
            f"Download gcs-connector-{google}-shaded.jar, of the Maven group "
            "com.google.cloud.bigdataoss, and add --conf spark.jars=FILE. With --packages you "
            "would get the unshaded jar, whose libraries can clash with Spark's."
        )
    module = {"s3": "aws", "gs": "gcp", "ab": "azure", "wa": "azure"}.get(scheme[:2])
    is_known = re.fullmatch(r"s3[an]?|gs|abfss?|wasbs?", scheme)
    return f"Add --packages org.apache.hadoop:hadoop-{module}:{hadoop}" if is_known else None


class HadoopFiles(Files):
    """Any file system that the session's Hadoop knows, with the session's credentials."""

    def __init__(self, spark: SparkSession, path: str) -> None:
        jvm: Any = spark._jvm
        self._hadoop, self._io = jvm.org.apache.hadoop, jvm.org.apache.commons.io
        self._java, self._respells = jvm.java, False
        self._spark = spark
        self._client: Files | None = None
        try:
            with os_errors(path):
                settings = spark._jsparkSession.sessionState().newHadoopConf()
                self._fs = self._file_system(path, settings)
        except OSError as error:
            scheme = path.partition(":")[0]
            advice = connector_advice(scheme, self._hadoop.util.VersionInfo.getVersion())
            if not (advice and re.search(_NO_CONNECTOR, str(error))):
                raise
            raise SetupError(f"Spark has no connector for {path}. {advice}") from error
        if self._fs.getClass().getSimpleName().endswith("LocalFileSystem"):
            self._fs = self._fs.getRawFileSystem()  # it leaves no .crc files about
        self._scheme, self._root = self._fs.getUri().getScheme(), self._qualified("/")
        self._is_conditional = self._fs.hasPathCapability(self._path(path), _IF_ABSENT)
        self.creates_exclusively = self._is_conditional or self._scheme in (*_HDFS, "file")

    def _file_system(self, path: str, settings: Any) -> Any:
        """Open the file system of `path`. S3A serves `s3://` where Hadoop has none for that."""
        if re.match(_OTHER_S3, path):
            try:
                self._hadoop.fs.FileSystem.getFileSystemClass(path.partition(":")[0], settings)
            except Py4JJavaError:
                self._respells = True
        return self._path(path).getFileSystem(settings)

    def _path(self, path: str) -> Any:
        return self._hadoop.fs.Path(re.sub(_OTHER_S3, "s3a://", path) if self._respells else path)

    def absolute(self, path: str) -> str:
        if path.startswith(self._root) and _IS_NORMAL.fullmatch(path, len(self._root) - 1):
            return path  # as it is for each listed file, which saves three calls to the JVM
        return self._qualified(path)

    def _qualified(self, path: str) -> str:
        return self._fs.makeQualified(self._path(path)).toString()

    def stat(self, path: str) -> Entry | None:
        with suppress(FileNotFoundError), os_errors(path):
            return self._entry(self._fs.getFileStatus(self._path(path)))
        return None

    def exists(self, path: str) -> bool:
        with suppress(FileNotFoundError), os_errors(path):
            return self._fs.exists(self._path(path))  # a Java exception costs 100 calls to the JVM
        return False

    def list(self, folder: str) -> list[Entry]:
        with suppress(FileNotFoundError), os_errors(folder):
            entries = map(self._entry, self._fs.listStatus(self._path(folder)))
            itself = self.absolute(folder)  # Hadoop lists a file as its own only child
            return sorted((x for x in entries if x.path != itself), key=lambda entry: entry.path)
        return []

    def glob(self, pattern: str) -> Iterator[Entry]:
        with os_errors(pattern):
            return iter([self._entry(s) for s in self._fs.globStatus(self._path(pattern)) or ()])

    def read(self, path: str, max_bytes: int | None = None, start: int = 0) -> bytes:
        for _ in range(_READ_ATTEMPTS):  # a conflict means that the open file was replaced
            with suppress(FileExistsError), os_errors(path):
                stream = self._fs.open(self._path(path))
                try:
                    stream.seek(start)
                    bounded = self._io.input.BoundedInputStream
                    part = stream if max_bytes is None else bounded(stream, max_bytes)
                    return bytes(self._io.IOUtils.toByteArray(part))
                finally:
                    stream.close()
        raise StorageError(
            f"{path} changed each time that it was read. Wait until its writer has ended. If it "
            "has none, the store's ETags are unreliable: see fs.s3a.change.detection.mode."
        )

    def write(self, path: str, data: bytes) -> None:
        with os_errors(path):
            self._write_and_close(self._fs.create(self._path(path), True), data)

    def create(self, path: str, data: bytes) -> bool:
        with suppress(FileExistsError), os_errors(path):
            if self._is_conditional:
                self._put_if(path, data, _IF_ABSENT, "true")
            else:
                self._write_and_close(self._fs.create(self._path(path), False), data)
            return True
        return False

    def replace(self, path: str, data: bytes, confirm: Callable[[], None] = lambda: None) -> None:
        if not self._is_conditional:
            return super().replace(path, data, confirm)
        condition = _IF_ABSENT, "true"
        with suppress(FileNotFoundError), os_errors(path):
            condition = f"{_IF_ABSENT}.etag", self._fs.getFileStatus(self._path(path)).getEtag()
        confirm()
        try:
            return self._put_if(path, data, *condition)
        except FileExistsError:
            if self.read(path) != data:  # a retried request can refuse the very file that it made
                raise

    def move(self, path: str, target: str) -> None:
        old, new = self._path(path), self._path(target)
        with os_errors(target):
            if self._scheme != "s3a":
                self._fs.mkdirs(new.getParent())
            with suppress(FileExistsError), os_errors(target):
                if self._fs.rename(old, new):
                    return
            if self._scheme in _HDFS:
                self._rename_over(old, new)
                return
        # Hadoop gives no reason. A copy over the target is no way out: Azure empties the target
        # first, and S3A publishes the part that a failed copy has written.
        if not self.exists(path):
            raise FileNotFoundError(f"{path} does not exist")
        if self.exists(target):
            raise FileExistsError(f"{target} exists already")
        raise OSError(f"the store did not move {path}")

    def delete(self, path: str) -> None:
        with os_errors(path):
            target = self._path(path)
            is_kept = not self._fs.delete(target, True) and self._fs.exists(target)
            if is_kept and target.getParent() is not None:  # the root of a bucket always stays
                raise OSError(f"the store did not delete {path}")

    def without_jvm(self, sample: str) -> Files:
        """Return a client with this file system's settings, if both read the same from `sample`."""
        check_reader(self._spark)
        if self._client is not None:
            return self._client
        if self._scheme == "file":
            return LocalFiles()
        kind = self._fs.getClass().getSimpleName()
        try:
            client = client_for(kind, self._root, self._settings())
            start = client.read(self.absolute(sample), _COMPARED_BYTES)
        except (OSError, StorageError, Py4JError, ImportError) as error:
            cause = "Spark hides its settings" if isinstance(error, Py4JError) else error
            raise NeedsJvm(f"Python cannot open the store ({cause})") from None
        if start != self.read(sample, _COMPARED_BYTES):
            raise NeedsJvm("Python's client for the store reads other bytes than Hadoop's")
        client.suits_tasks, self._client = True, client
        return client

    def _settings(self) -> Settings:
        conf, java = self._fs.getConf(), self._java

        def get(key: str) -> str:
            if not re.search(r"key|secret|token", key):
                return str(conf.getTrimmed(key, ""))
            letters = conf.getPassword(key)
            return "" if letters is None else str(java.lang.String(letters)).strip()

        def under(prefix: str) -> dict[str, str]:
            return {prefix + key: x for key, x in conf.getPropsWithPrefix(prefix).items()}

        def bucket_region() -> str:
            with suppress(Py4JError):  # Hadoop 3.4 has moved the method
                return str(self._fs.getS3AInternals().getBucketLocation() or "us-east-1")
            return str(self._fs.getBucketLocation()).replace("US", "us-east-1")

        return Settings(get, under, lambda name: java.lang.System.getenv(name) or "", bucket_region)

    def _rename_over(self, old: Any, new: Any) -> None:
        gateway: Any = SparkContext._gateway
        hadoop = self._hadoop.fs
        flags = gateway.new_array(hadoop.Options.Rename, 1)
        flags[0] = hadoop.Options.Rename.OVERWRITE
        context = hadoop.FileContext.getFileContext(self._fs.getUri(), self._fs.getConf())
        context.rename(old, new, flags)

    def _put_if(self, path: str, data: bytes, option: str, value: str) -> None:
        with os_errors(path):
            builder = self._fs.createFile(self._path(path)).overwrite(True).recursive()
            self._write_and_close(builder.must(option, value).build(), data)

    def _write_and_close(self, stream: Any, data: bytes) -> None:
        try:
            stream.write(data)
        except BaseException:
            if self._scheme == "s3a":
                stream.abort()  # closing would otherwise upload a partial file
            raise
        finally:
            stream.close()

    @staticmethod
    def _entry(status: Any) -> Entry:
        path, modified = status.getPath().toString(), status.getModificationTime() / 1000
        return Entry(path, status.isDirectory(), status.getLen(), modified)
