"""RDF/XML. expat reads it first, since pyoxigraph accepts a cut-off file and any entity bomb."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from kgmatch.errors import LimitError
from kgmatch.graph._files._formats import Format
from kgmatch.graph._files._nesting import MAX_NESTING, too_deep
from kgmatch.graph._files._plain_xml import DROPPED_LINE, plain_xml, without_stand_in
from kgmatch.graph._files._syntax import Reading, cause_of, in_batches, parser

MAX_ENTITY_CHARACTERS = 1_000_000
"""Of all declared entities together, expanded."""

_REFERENCE = re.compile(r"&([^#;&\s]+);")
_UNUSUAL_PARSE_TYPE = re.compile(rb"parseType\s*+=\s*+.(?![RLC])")
_DECLARATION_AFTER_SPACE = re.compile(rb"\A(\s+)<\?xml\s[^>\n]*>")
_PREDEFINED = ("lt", "gt", "amp", "quot", "apos")
_ESCAPES = str.maketrans({'"': "&quot;", ">": "&gt;", "\n": "&#10;"})


def read_rdfxml(reading: Reading, blocks: Iterator[bytes]) -> Iterator[bytes]:
    lines = _LineReader(plain_xml(_Checker(reading).checked(blocks)))
    quads = parser(lines, Format.RDFXML, reading.base)
    try:
        yield from map(without_stand_in, in_batches(quads))
    except SyntaxError as error:
        raise reading.error(lines.line(), cause_of(error)) from None
    reading.prefixes.update(quads.prefixes)


class _LineReader:
    """pyoxigraph's errors in XML have no position. Fed by the line, it stops at the bad one."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._current, self._lines_before = blocks, io.BytesIO(), 0

    def read(self, size: int) -> bytes:
        while True:
            if line := self._current.readline(size):
                if data := line.replace(DROPPED_LINE, b""):
                    return data
            elif (block := next(self._blocks, None)) is None:
                return b""
            else:
                self._lines_before += _line_ends(self._current.getvalue())
                self._current = io.BytesIO(block)

    def line(self) -> int:
        last_read = max(self._current.tell() - 1, 0)
        return self._lines_before + _line_ends(self._current.getvalue()[:last_read]) + 1


def _line_ends(text: bytes) -> int:
    return text.count(b"\n") + text.count(DROPPED_LINE)


class _Checker:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._entities: dict[str, str] = {}
        self._room = MAX_ENTITY_CHARACTERS
        self._root_start: int | None = None
        self._watches_depth = False
        self._depths = [0]
        """For each open element, the number of triple terms around it."""
        self._expat = expat.ParserCreate("utf-8")
        self._expat.EntityDeclHandler = self._declare
        self._expat.StartElementHandler = self._enter_root

    def checked(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """The document, with a prolog that holds just the entities that were checked."""
        prolog = bytearray()
        for block in blocks:
            in_prolog = self._root_start is None
            if in_prolog and not prolog:
                block = _DECLARATION_AFTER_SPACE.sub(rb"\1", block)
            self._watches_depth = self._watches_depth or bool(_UNUSUAL_PARSE_TYPE.search(block))
            if not in_prolog:
                self._set_element_handlers()
            prolog += block if in_prolog else b""
            self._feed(block)
            if not in_prolog:
                yield block
            elif self._root_start is not None:
                line_feeds = b"\n" * prolog.count(b"\n", 0, self._root_start)
                yield self._doctype() + line_feeds + prolog[self._root_start :]
        self._feed(b"")

    def _feed(self, block: bytes) -> None:
        try:
            self._expat.Parse(block, not block)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code) or ""
            if "amplification" in cause:
                raise self._bomb("to over 100 times the size of the file") from None
            if cause == expat.errors.XML_ERROR_NO_ELEMENTS:
                cause = "the file ends before its elements are closed"
            elif cause == expat.errors.XML_ERROR_INVALID_TOKEN:
                cause = (
                    "a character is out of place, or is not in the encoding that line 1 declares"
                )
            raise self._reading.error(error.lineno, f"bad XML: {cause}") from None

    def _declare(self, name: str, is_parameter: bool, value: str | None, *_: Any) -> None:
        if value is None or is_parameter or "<" in value:
            raise self._reading.error(
                self._expat.CurrentLineNumber,
                f"the entity {name!r} is not plain text, and external ones are never fetched",
                "write its content in place",
            )
        if name not in _PREDEFINED:
            self._entities[name] = _REFERENCE.sub(self._expand, value)
            self._spend(len(value))

    def _expand(self, reference: re.Match[str]) -> str:
        if reference[1] in _PREDEFINED:
            return reference[0]
        if reference[1] not in self._entities:
            cause = f"the entity {reference[1]!r} is used before it is declared"
            raise self._reading.error(self._expat.CurrentLineNumber, cause)
        self._spend(len(self._entities[reference[1]]))
        return self._entities[reference[1]]

    def _spend(self, characters: int) -> None:
        self._room -= characters
        if self._room < 0:
            raise self._bomb(f"past the limit of {MAX_ENTITY_CHARACTERS:,} characters")

    def _bomb(self, how_far: str) -> LimitError:
        place = f"{self._reading.name} line {self._expat.CurrentLineNumber}"
        return LimitError(f"{place}: XML entities expand {how_far}; write their text in place")

    def _doctype(self) -> bytes:
        declarations = (
            f'<!ENTITY {name} "{value.translate(_ESCAPES)}">'
            for name, value in self._entities.items()
        )
        return f"<!DOCTYPE rdf [{''.join(declarations)}]>".encode()

    def _enter_root(self, _name: str, _attributes: dict[str, str]) -> None:
        self._root_start = self._expat.CurrentByteIndex
        self._set_element_handlers()

    def _set_element_handlers(self) -> None:
        """They cost a call for each element, so they start only where triple terms may."""
        self._expat.StartElementHandler = self._enter if self._watches_depth else None
        self._expat.EndElementHandler = self._leave if self._watches_depth else None

    def _enter(self, _name: str, attributes: dict[str, str]) -> None:
        self._depths.append(self._depths[-1] + ("Triple" in attributes.values()))
        if self._depths[-1] > MAX_NESTING:
            place = f"{self._reading.name} line {self._expat.CurrentLineNumber}"
            raise too_deep(place, "triple terms are")

    def _leave(self, _name: str) -> None:
        if len(self._depths) > 1:
            self._depths.pop()
