"""The folders in which tempodense keeps what it can rebuild, such as compiled kernels."""

import os
import tempfile
from pathlib import Path


def cache_root() -> Path | None:
    """Return the user's cache, which may be absent or read-only. None: the user has no home."""
    if named := os.environ.get("TEMPODENSE_CACHE"):
        return Path(named)
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tempodense")
    except RuntimeError:
        return None


def readable_roots() -> list[Path]:
    """Return the caches to look in: the user's, and then one that came with the installation."""
    roots = cache_root(), os.environ.get("TEMPODENSE_SHIPPED_CACHE")
    return [Path(root) for root in roots if root]


def can_write(folder: Path) -> bool:
    """Make `folder` if it is absent, and return whether a file can be made in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
