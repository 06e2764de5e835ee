"""Finding the text of a graph set in plain or compressed files, folders and archives."""

import bz2
import contextlib
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from kgmatch.errors import LoadError
from kgmatch.terms._display import printable
from kgmatch_adapters.graphsets._graph_set import Text, decode
from kgmatch_adapters.graphsets._tu import EDGES, PARTS

READ_ERRORS = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    RuntimeError,  # From zipfile, for a password or an unknown compression.
    ValueError,  # From both kinds of archive, for a broken name or offset.
)

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ARCHIVES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_MEMBERS_LOOKED_AT = 32


@contextlib.contextmanager
def reading(place: str) -> Iterator[None]:
    try:
        yield
    except LoadError:
        raise
    except READ_ERRORS as error:
        reason = getattr(error, "strerror", None) or str(error) or "it is cut off"
        raise LoadError(printable(f"{place}: {reason}")) from None


def unpacked(file: IO[bytes], size: int = -1) -> bytes:
    """The start of a seekable file's content, after any compression."""
    magic = file.read(5)
    file.seek(0)
    opener = next((opener for mark, opener in _OPENERS.items() if magic.startswith(mark)), None)
    return (opener(file) if opener else file).read(size)


def text_of(place: str, file: IO[bytes]) -> Text:
    content = file.read()
    if not isinstance(content, bytes):
        raise LoadError(f"{place} is open as text; open it with 'rb', or pass its path")
    return decode(place, unpacked(io.BytesIO(content)))


def can_only_be_tu(path: Path) -> bool:
    return path.is_dir() or path.name.endswith((EDGES, *_ARCHIVES))


def holds_tu_set(path: Path) -> bool:
    if path.is_dir():
        return any(path.glob(f"*{EDGES}"))
    if not path.name.endswith(_ARCHIVES):
        return path.name.endswith(EDGES)
    # A TU archive has few members, and an archive of RDF must not be unpacked twice.
    for _, (name, _) in zip(range(_MEMBERS_LOOKED_AT), _members(path), strict=False):
        if _is_tu_part(name):
            return True
        if not name.endswith((".txt", ".md")) and "." in PurePosixPath(name).name[1:]:
            return False
    return False


def tu_files(path: Path) -> dict[str, Text]:
    """The parts of the sets in a folder or an archive, or of the set that one file belongs to."""
    if path.name.endswith(_ARCHIVES):
        members = ((name, read) for name, read in _members(path) if _is_tu_part(name))
        return {name: decode(printable(f"{path}: {name}"), read()) for name, read in members}
    if path.is_dir():
        files = sorted(path.iterdir())
    else:
        path.stat()  # A missing file is named as such.
        files = [path.with_name(path.name.removesuffix(EDGES) + part) for part in PARTS]
    parts = (file for file in files if _is_tu_part(file.name) and file.exists())
    return {file.name: decode(str(file), file.read_bytes()) for file in parts}


def _is_tu_part(name: str) -> bool:
    return name.endswith(PARTS) and not PurePosixPath(name).name.startswith(".")


def _members(path: Path) -> Iterator[tuple[str, Callable[[], bytes]]]:
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                yield name, partial(archive.read, name)
        return
    with tarfile.open(path) as tar:
        for member in tar:
            if member.isfile() and (file := tar.extractfile(member)):
                yield member.name, file.read
