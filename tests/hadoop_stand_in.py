"""Object stores in memory, behind the part of Hadoop's Java interface that `HadoopFiles` calls.

`session(store)` stands for a Spark session, so the real `HadoopFiles` runs with no JVM.
Each request to a store first passes through `store.fault`, which may make it fail.
"""

import itertools
from contextlib import contextmanager
from types import SimpleNamespace as Namespace

from py4j.protocol import Py4JJavaError


class JavaError(Py4JJavaError):
    def __init__(self, kind, message=""):
        self.java_exception = Namespace(toString=lambda: f"{kind}: {message}")

    def __str__(self):
        return self.java_exception.toString()


class Path(str):
    def getParent(self):
        return Path(self.rpartition("/")[0]) if self.count("/") > 2 else None

    def toString(self):
        return str(self)


class Store:
    """What the stores share. `entries` has the content and the time of each file and folder."""

    scheme, is_conditional = "", False

    def __init__(self):
        self.entries, self.now, self._etags = {}, 1000, itertools.count()
        self.root = f"{self.scheme}://box"
        self.fault = lambda request, path, changes: None

    @contextmanager
    def request(self, name, path, changes=False):
        """`fault` may raise an error, or return one to raise after the request took effect."""
        lost_reply = self.fault(name, path, changes)
        yield
        if lost_reply:
            raise lost_reply

    def put(self, path, data):
        """`data` is None for a folder."""
        self.entries[path] = Namespace(data=data, time=self.now, etag=str(next(self._etags)))
        if (parent := Path(path).getParent()) and parent not in self.entries:
            self.put(parent, None)

    def found(self, path):
        if path not in self.entries:
            raise JavaError("java.io.FileNotFoundException", path)
        return self.entries[path]

    def refuse_existing(self, path):
        if path in self.entries:
            raise JavaError("org.apache.hadoop.fs.FileAlreadyExistsException", path)

    def getClass(self):
        return Namespace(getSimpleName=lambda: type(self).__name__)

    def getUri(self):
        return Namespace(getScheme=lambda: self.scheme)

    def hasPathCapability(self, path, name):
        return self.is_conditional

    def makeQualified(self, path):
        return Path(path.rstrip("/"))

    def exists(self, path):
        with self.request("exists", path):
            return path in self.entries

    def getFileStatus(self, path):
        with self.request("status", path):
            return self._status(path)

    def listStatus(self, path):
        with self.request("list", path):
            if self.found(path).data is not None:
                return [self._status(path)]
            return [self._status(x) for x in self.entries if x.rpartition("/")[0] == path]

    def open(self, path):
        with self.request("open", path):
            data = self.found(path).data

        def content():
            with self.request("read", path):
                return data

        return Namespace(seek=lambda start: None, close=lambda: None, content=content)

    def mkdirs(self, path):
        if path not in self.entries:
            with self.request("mkdirs", path, changes=True):
                self.put(path, None)

    def delete(self, path, recursive):
        doomed = [x for x in self.entries if f"{x}/".startswith(f"{path}/")]
        for each in sorted(doomed, reverse=True):  # a folder does not go at once
            with self.request("delete", each, changes=True):
                del self.entries[each]
        return bool(doomed)

    def output(self, path, check=lambda: None):
        """A stream whose `close` publishes what it has got so far, unless it was aborted."""
        stream = Namespace(data=b"", is_aborted=False)

        def write(data):
            stream.data = data[: len(data) // 2]
            with self.request("write", path):
                stream.data = data

        def close():
            if not stream.is_aborted:
                with self.request("close", path, changes=True):
                    check()
                    self.put(path, stream.data)

        stream.write, stream.close = write, close
        return stream

    def _status(self, path):
        entry = self.found(path)
        return Namespace(
            getPath=lambda: Path(path),
            isDirectory=lambda: entry.data is None,
            getLen=lambda: len(entry.data or b""),
            getModificationTime=lambda: 1000 * entry.time,
            getEtag=lambda: entry.etag,
        )


class Azure(Store):
    """Creating a file empties it at once. A rename is atomic, but never replaces a file."""

    scheme = "abfss"

    def create(self, path, overwrite):
        with self.request("create", path, changes=True):
            if not overwrite:
                self.refuse_existing(path)
            self.put(path, b"")
        return self.output(path)

    def rename(self, old, new):
        with self.request("rename", old, changes=True):
            if is_possible := old in self.entries and new not in self.entries:
                self.put(new, self.entries.pop(old).data)
        return is_possible


class OldS3A(Store):
    """Before Hadoop 3.4.2. A file appears when it is closed. A rename is a copy and a delete."""

    scheme = "s3a"

    def create(self, path, overwrite):
        with self.request("create", path):
            if not overwrite:
                self.refuse_existing(path)
        return self.output(path)

    def output(self, path, check=lambda: None):
        stream = super().output(path, check)
        stream.abort = lambda: setattr(stream, "is_aborted", True)
        return stream

    def rename(self, old, new):
        with self.request("copy", old, changes=True):
            data = self.found(old).data
            self.refuse_existing(new)
            self.put(new, data)
        return self.delete(old, False)


class S3A(OldS3A):
    """From Hadoop 3.4.2 on, an upload can depend on the file that it would replace."""

    is_conditional = True

    def createFile(self, path):
        def must(option, value):
            def check():
                if not option.endswith("etag"):
                    self.refuse_existing(path)
                elif self.found(path).etag != value:
                    raise JavaError("org.apache.hadoop.fs.s3a.RemoteFileChangedException")

            return Namespace(build=lambda: self.output(path, check))

        builder = Namespace(must=must, overwrite=lambda _: builder, recursive=lambda: builder)
        return builder


STORES = [Azure, OldS3A, S3A]


def session(store):
    """As much of a Spark session as `SparkEngine.files` needs to open `store`."""
    bound_path = type("Path", (Path,), {"getFileSystem": lambda *_: store})
    apache = Namespace(
        hadoop=Namespace(fs=Namespace(Path=bound_path)),
        commons=Namespace(
            io=Namespace(
                input=Namespace(BoundedInputStream=None),
                IOUtils=Namespace(toByteArray=lambda stream: stream.content()),
            )
        ),
    )
    return Namespace(
        _jvm=Namespace(org=Namespace(apache=apache), java=None),
        _jsparkSession=Namespace(sessionState=lambda: Namespace(newHadoopConf=dict)),
        conf={},
    )
