"""Writes an RDF file in the syntax and compression that its name asks for."""

import bz2
import contextlib
import gzip
import lzma
import os
from collections.abc import Callable, Iterator
from io import BufferedIOBase
from pathlib import Path
from typing import BinaryIO, NamedTuple

from kgmatch.cli._stderr import emit
from kgmatch.errors import KgmatchError

_IS_TURTLE = {".ttl": True, ".n3": True, ".nt": False}
# Low levels, or compressing would take longer than generating. Without a name and a time in its
# header, equal data gives an equal file.
_COMPRESSORS: dict[str, Callable[[BinaryIO], BufferedIOBase]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb", preset=1),  # noqa: SIM115
}


class RdfFile(NamedTuple):
    write: Callable[[bytes], object]
    turtle: bool
    """Otherwise N-Triples."""


@contextlib.contextmanager
def writing_rdf(name: str) -> Iterator[RdfFile]:
    """The name `-` is Turtle on stdout."""
    if name == "-":
        yield RdfFile(lambda chunk: emit(chunk.decode()), turtle=True)
        return
    stem, suffix = os.path.splitext(name.lower())  # noqa: PTH122
    compress = _COMPRESSORS.get(suffix)
    turtle = _IS_TURTLE.get(Path(stem).suffix if compress else suffix)
    if turtle is None:
        raise KgmatchError(
            f"{name}: the name does not tell the syntax; end it in .ttl, .n3 or .nt, "
            "then .gz, .bz2 or .xz if you like"
        )
    with _complete_or_absent(name) as file, compress(file) if compress else file as stream:
        yield RdfFile(stream.write, turtle)


@contextlib.contextmanager
def _complete_or_absent(name: str) -> Iterator[BinaryIO]:
    """A file cut off at a line's end would pass for a smaller graph."""
    path = Path(os.path.realpath(name))
    if path.exists() and not path.is_file():  # Such as a named pipe.
        with path.open("wb") as file:
            yield file
        return
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise KgmatchError(f"cannot write {name}: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
