import json
import os
import socket
import subprocess
import sys
import time

import pytest

from tempodense.errors import StorageError
from tempodense.io import lock
from tempodense.io.files import LocalFiles


@pytest.fixture
def leased(monkeypatch, tmp_path):
    """A folder that is locked as one on a remote store would be."""
    monkeypatch.setattr(lock, "is_local", lambda path: False)
    return lambda: lock.locked(LocalFiles(), str(tmp_path))


def test_a_local_lock_is_exclusive_and_freed(tmp_path):
    for _ in range(2):
        with lock.locked(LocalFiles(), str(tmp_path)), pytest.raises(StorageError, match="using"):
            lock.locked(LocalFiles(), f"file://{tmp_path}").__enter__()


def test_a_lease_is_exclusive_and_freed(leased, tmp_path):
    with leased() as confirm:
        with pytest.raises(StorageError, match="lapses within"), leased():
            pass
        confirm()
    assert not list(tmp_path.iterdir())


def test_a_lapsed_lease_is_taken_over_and_its_holder_cannot_commit(leased, tmp_path):
    with leased() as first:
        os.utime(tmp_path / lock.LOCK, (0, time.time() - lock.LEASE_SECONDS - 1))
        with leased() as second:
            second()
            with pytest.raises(StorageError, match="took over"):
                first()


def test_the_lease_of_an_ended_process_is_taken_over_at_once(leased, tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    holder = {"token": "old", "host": socket.gethostname(), "pid": ended.pid}
    (tmp_path / lock.LOCK).write_text(json.dumps(holder))
    with leased() as confirm:
        confirm()
