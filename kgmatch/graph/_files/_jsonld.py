"""JSON-LD. A context may come last in its object, so a document is held whole."""

import json
import re
from collections.abc import Iterator
from typing import Any

from kgmatch.graph._files._documents import warn
from kgmatch.graph._files._formats import Format
from kgmatch.graph._files._nesting import MAX_NESTING, too_deep
from kgmatch.graph._files._streams import Stream
from kgmatch.graph._files._syntax import Reading, attempt, cause_of, in_batches, parser


def read_jsonld(reading: Reading, blocks: Iterator[bytes]) -> Iterator[bytes]:
    pieces = list(blocks)
    _check(reading, b"".join(pieces))
    quads, kept = parser(Stream(pieces), Format.JSONLD, reading.base), 0
    try:
        for nquads in in_batches(quads):
            kept += nquads.count(b"\n")
            yield nquads
    except SyntaxError as error:
        raise reading.error(error.lineno, cause_of(error)) from None
    reading.prefixes.update(quads.prefixes)
    _report_dropped(reading, pieces, kept)


def _check(reading: Reading, text: bytes) -> None:
    try:
        # The hook lets Ctrl-C in, and numbers stay text because Python refuses very long ones.
        level = [json.loads(text.decode(), object_hook=lambda members: members, parse_int=str)]
    except json.JSONDecodeError as error:
        raise reading.error(error.lineno, f"bad JSON: {error.msg}") from None
    except UnicodeDecodeError as error:
        line = text.count(b"\n", 0, error.start) + 1
        raise reading.error(line, "the text is not valid UTF-8", "convert the file") from None
    except RecursionError:
        raise too_deep(reading.name, "JSON is") from None
    for _ in range(MAX_NESTING + 1):
        level = [value for value in level if isinstance(value, dict | list)]
        if not level:
            return
        for value in level:
            if isinstance(value, dict) and "@context" in value:
                _check_context(reading, value["@context"], text)
        level = [inner for value in level for inner in _values(value)]
    raise too_deep(reading.name, "JSON is")


def _values(value: Any) -> Any:
    return value.values() if isinstance(value, dict) else value


def _check_context(reading: Reading, contexts: Any, text: bytes) -> None:
    for context in contexts if isinstance(contexts, list) else [contexts]:
        remote = context.get("@import") if isinstance(context, dict) else context
        if isinstance(remote, str):
            place = re.search(
                rb'"@(context|import)"[^{]*?' + re.escape(remote.encode()[-20:]), text
            )
            raise reading.error(
                text.count(b"\n", 0, place.end()) + 1 if place else None,
                f"the context {remote!r} is in another document, and kgmatch fetches none",
                "put the context's JSON in its place",
            )
        if isinstance(context, dict) and _has_long_chain(context):
            raise too_deep(reading.name, "the terms of a context are defined in a circle, or")


def _has_long_chain(context: dict[str, Any]) -> bool:
    """Whether terms are defined through each other more deeply than the limit."""
    waiting = {}
    for term, definition in context.items():
        names = [term, *(definition.values() if isinstance(definition, dict) else [definition])]
        used = {part for name in names if isinstance(name, str) for part in _name_and_prefix(name)}
        if not term.startswith("@"):
            waiting[term] = used - {term}
    for _ in range(MAX_NESTING):
        waiting = {
            term: used for term, used in waiting.items() if not waiting.keys().isdisjoint(used)
        }
        if not waiting:
            return False
    return True


def _name_and_prefix(name: str) -> tuple[str, ...]:
    return () if "://" in name else (name, name.partition(":")[0])


def _report_dropped(reading: Reading, pieces: list[bytes], kept: int) -> None:
    """JSON-LD drops unmapped keys and bad IRIs without a word. A lenient parser keeps them."""
    total, example = 0, None
    try:
        for nquads in in_batches(parser(Stream(pieces), Format.JSONLD, reading.base, lenient=True)):
            total += nquads.count(b"\n")
            if example is None and isinstance(attempt(nquads, Format.NQUADS), SyntaxError):
                lines = nquads.splitlines()
                bad = (ln for ln in lines if isinstance(attempt(ln, Format.NQUADS), SyntaxError))
                example = next(bad, None)
    except SyntaxError:  # What was dropped need not be JSON-LD.
        total = max(total, kept + 1)
    if total <= kept:
        return
    such_as = f", such as {example.decode()[:200].removesuffix(' .')}" if example else ""
    cause = f"JSON-LD leaves out statements that have an unmapped key or a bad IRI{such_as}"
    if not kept:
        raise reading.error(None, f"{cause}, and none is left", "give it a @context")
    warn(f"{reading.name}: {cause} ({total - kept:,} in all)")
