"""From documents to N-Quads as pyoxigraph writes them."""

import contextlib
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from typing import Any

from kgmatch.errors import LoadError
from kgmatch.graph._files._decoding import text_blocks
from kgmatch.graph._files._documents import Document, warn
from kgmatch.graph._files._formats import (
    Format,
    first_statement,
    format_of_content,
    format_of_extension,
    speaks_rdf,
    without_packing,
)
from kgmatch.graph._files._inputs import documents
from kgmatch.graph._files._jsonld import read_jsonld
from kgmatch.graph._files._lines import read_lines
from kgmatch.graph._files._nesting import with_shallow_triple_terms
from kgmatch.graph._files._rdfxml import read_rdfxml
from kgmatch.graph._files._syntax import Reading, attempt
from kgmatch.graph._files._turtle import read_turtle
from kgmatch.graph._saved_file import MAGIC
from kgmatch.terms._display import printable

_FORMAT_HINT = "if it is, name its syntax with --input-format (in Python, format=)"
_MACOS_METADATA = b"\x00\x05\x16\x07"
_CONTROL_CODE = re.compile(rb"[\x00-\x08\x0e-\x1a]")


class Parser:
    """Reads files, and keeps what they yield besides statements."""

    def __init__(
        self,
        format_: Format | None = None,
        skips: bool = False,
        add_if_canonical: Callable[[bytes], bool] | None = None,
    ) -> None:
        self.prefixes: dict[str, str] = {}
        """Where files disagree, the first one's."""
        self.skipped = 0
        self._format, self._skips, self._add_if_canonical = format_, skips, add_if_canonical

    def read(self, sources: Iterable[Any]) -> Generator[tuple[str, Iterator[bytes]], None, None]:
        """Each RDF document's IRI and its blocks of N-Quads, to be read before the next one."""
        sources, others, found = list(sources), [], 0
        with contextlib.closing(documents(sources)) as waiting:
            for document in waiting:
                if document.stream.peek(len(MAGIC)) == MAGIC:
                    raise LoadError(
                        f"{document.name} is a saved graph, which is mapped into memory as it is; "
                        "give its own path, unpacked, and no other data with it"
                    )
                blocks = text_blocks(document)
                head = _head(blocks)
                if format_ := self._format_of(document, head):
                    found += 1
                    yield document.iri, self._nquads(document, format_, head, blocks)
                else:
                    others.append(document.name)
        self._conclude(sources, found, others)

    def _conclude(self, sources: list[Any], found: int, others: list[str]) -> None:
        report_left_out(sources, found, others)

    def _format_of(self, document: Document, head: bytes) -> Format | None:
        """None for a member of a folder or an archive that is not RDF by name nor by content."""
        named, found = format_of_extension(document.name), format_of_content(head)
        if document.is_member and (
            head.startswith(_MACOS_METADATA) or not (named or speaks_rdf(head, found, named))
        ):
            return None
        if self._format:
            return self._format
        if found is Format.RDFXML and not speaks_rdf(head, found, named):
            raise LoadError(f"{document.name} is XML or HTML, but not RDF/XML; {_FORMAT_HINT}")
        if found in (Format.RDFXML, Format.JSONLD):
            return found
        if not found and _CONTROL_CODE.search(head, first_statement(head), 512):
            raise LoadError(f"{document.name} is not RDF text, nor a whole archive that holds some")
        if named is Format.N3 and not _is_trig_only(head, document.iri):
            return Format.N3
        if found or named not in (None, Format.RDFXML, Format.JSONLD):
            by_line = named in (Format.NTRIPLES, Format.NQUADS) or found is Format.NQUADS
            return Format.NQUADS if by_line else Format.TRIG
        outcome = attempt(head, Format.TRIG, document.iri) if b"<<(" not in head else b""
        if isinstance(outcome, SyntaxError) and not re.search(rb"(?m)^[<_@].*\.$", head):
            start = head[first_statement(head) :][:40].decode(errors="replace")
            raise LoadError(f"{document.name} starts with {start!r} and is not RDF; {_FORMAT_HINT}")
        return Format.NQUADS

    def _nquads(
        self, document: Document, format_: Format, head: bytes, rest: Iterator[bytes]
    ) -> Iterator[bytes]:
        base = without_packing(document.iri)
        reading = Reading(document.name, base, self._skips, self._add_if_canonical)
        blocks = chain([head], rest)
        try:
            if not head.strip():
                return
            if format_ is Format.RDFXML:
                yield from read_rdfxml(reading, blocks)
            elif format_ is Format.JSONLD:
                yield from read_jsonld(reading, blocks)
            elif format_ in (Format.NTRIPLES, Format.NQUADS):
                checked = with_shallow_triple_terms(blocks, document.name)
                yield from read_lines(reading, checked, format_, is_guess=self._format is None)
            else:
                checked = with_shallow_triple_terms(blocks, document.name)
                yield from read_turtle(reading, checked, format_)
        except MemoryError as error:
            if "buffer maximal size" in str(error):
                raise reading.too_long() from None
            raise
        finally:
            self.skipped += reading.skipped
            for prefix, namespace in reading.prefixes.items():
                self.prefixes.setdefault(prefix, namespace)


def report_left_out(sources: list[Any], found: int, others: list[str]) -> None:
    """`found` documents in the sources were RDF, and the `others` were not."""
    if sources and not found:
        names = _some(others or [str(getattr(source, "name", source)) for source in sources])
        raise LoadError(f"found no RDF file {'among' if others else 'in'} {names}")
    if others:
        warn(f"not RDF, so left out: {_some(others)}")


def _head(blocks: Iterator[bytes]) -> bytes:
    """The first block. It is blank only if the whole document is."""
    parts = []
    for block in blocks:
        parts.append(block)
        if not block.isspace():
            break
    return b"".join(parts)


def _is_trig_only(head: bytes, base: str) -> bool:
    """Whether a file named as N3 starts with syntax that only TriG or Turtle 1.2 has."""
    start = head[: head.rfind(b"\n", 0, 4096) + 1 or 4096]
    n3, trig = attempt(start, Format.N3, base), attempt(start, Format.TRIG, base)
    if isinstance(n3, bytes) or isinstance(trig, bytes):
        return isinstance(n3, SyntaxError)
    return (trig.lineno or 0) > (n3.lineno or len(start))


def _some(names: list[str]) -> str:
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return printable(", ".join(names[:5]) + more)
