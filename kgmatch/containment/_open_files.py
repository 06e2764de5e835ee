"""Saved files that a process keeps open, since opening one means checking all of it."""

import threading
from pathlib import Path
from typing import NamedTuple

from kgmatch.containment._saved_index import read_index
from kgmatch.containment._tables import Tables
from kgmatch.graph._saved_file import SavedFile
from kgmatch.graph._storage import Storage

_MOST_OPEN = 200
"""Each takes a file descriptor, of which macOS grants 256."""

_Stamp = tuple[int, ...] | None


class Opened(NamedTuple):
    file: SavedFile
    storage: Storage
    tables: Tables | None


_lock = threading.Lock()
_open: dict[Path, tuple[_Stamp, Opened]] = {}


def opened(path: Path) -> Opened:
    """The file as it is now: one that has changed since the last call is checked anew."""
    stamp, known = _stamp(path), _open.get(path)
    if stamp and known and known[0] == stamp:
        return known[1]
    file = SavedFile.open(path)
    fresh = Opened(file, *read_index(file))
    file.release_pages()
    with _lock:
        # A mapping would keep a deleted file's space taken.
        for other in [other for other, (old, _) in _open.items() if _stamp(other) != old]:
            del _open[other]
        if len(_open) >= _MOST_OPEN:
            _open.popitem()  # Queries go round the shards, so the latest is needed last.
        _open[path] = stamp, fresh
    return fresh


def release_pages() -> None:
    with _lock:
        for _, known in _open.values():
            known.file.release_pages()


def _stamp(path: Path) -> _Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
