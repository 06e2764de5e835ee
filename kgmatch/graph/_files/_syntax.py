"""Calls of pyoxigraph's parsers, and the wording of their errors."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import pyoxigraph as ox

from kgmatch.errors import LimitError, LoadError
from kgmatch.graph._files._decoding import MAX_TOKEN_BYTES
from kgmatch.graph._files._formats import Format
from kgmatch.terms._display import printable

SKIP_HINT = 'to pass over such lines, use --skip-bad-lines (in Python, on_error="skip")'

_QUADS_PER_BATCH = 1 << 13
_POSITION = re.compile(r"Parser error (?:at|between) line [^:]*: ")
_FORMATS: dict[Format, Any] = {each: ox.RdfFormat.from_media_type(each.value) for each in Format}


@dataclass
class Reading:
    """How one document is read, and what comes of it besides statements."""

    name: str
    base: str
    skips: bool
    add_if_canonical: Callable[[bytes], bool] | None = None
    """Offered blocks of N-Quads before they are parsed. If it takes one, that is the end of it."""
    prefixes: dict[str, str] = field(default_factory=dict)
    skipped: int = 0

    def error(self, line: int | None, cause: str, way_out: str = "") -> LoadError:
        place = self.name if line is None else f"{self.name} line {line}"
        return LoadError(printable(f"{place}: {cause}{'; ' if way_out else ''}{way_out}"))

    def too_long(self) -> LimitError:
        return LimitError(
            f"{self.name} has a term or a comment longer than the limit of "
            f"{MAX_TOKEN_BYTES >> 20} MiB; look for a quote or a bracket that is never closed"
        )


def parser(
    source: Any, format_: Format, base: str | None = None, *, lenient: bool = False
) -> ox.QuadParser:
    # pyoxigraph gives an N3 formula as a named graph, which would assert what is only quoted.
    no_graphs = format_ is Format.N3
    return ox.parse(
        source, _FORMATS[format_], base_iri=base, without_named_graphs=no_graphs, lenient=lenient
    )


def serialized(quads: Any) -> bytes:
    return ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b""


def in_batches(quads: Iterator[Any]) -> Iterator[bytes]:
    """N-Quads, a few thousand lines at a time."""
    while nquads := serialized(islice(quads, _QUADS_PER_BATCH)):
        yield nquads


def attempt(text: bytes, format_: Format, base: str | None = None) -> bytes | SyntaxError:
    """The text as N-Quads, or what is wrong with it."""
    try:
        return serialized(parser(text, format_, base))
    except SyntaxError as error:
        return error


def is_unfinished(error: SyntaxError) -> bool:
    """Whether more text could set it right."""
    return ": Unexpected end" in error.msg


def cause_of(error: SyntaxError) -> str:
    """pyoxigraph's words, without the position and with no more than a line of the culprit."""
    cause = _POSITION.sub("", error.msg, count=1)
    if "UTF-8" in cause:
        return "the text is not valid UTF-8 (convert the file if it has another encoding)"
    if cause == "Unexpected end of file":
        return "a quote or a bracket is never closed"
    if cause == "Unexpected end":
        return "the text ends in the middle of a statement"
    return cause if len(cause) <= 200 else f"{cause[:120]} ... {cause[-70:]}"
