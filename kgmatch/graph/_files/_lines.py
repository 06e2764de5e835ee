"""N-Triples and N-Quads, where a bad line costs only itself."""

import codecs
import io
import re
from collections.abc import Generator, Iterator
from itertools import chain, islice

from kgmatch.graph._files._formats import Format
from kgmatch.graph._files._syntax import SKIP_HINT, Reading, attempt, cause_of, is_unfinished
from kgmatch.graph._files._turtle import ends_statement, read_turtle
from kgmatch.graph._splitting import count_lines

_TURTLE_HINT = "this looks like Turtle, so leave the format out or make it turtle"
_LINES_PER_RETRY = 32
_LONGEST_PAUSE = 32
_DIRECTIVE = re.compile(rb"(?:^|\.)\s*(?i:@?(?:prefix\s+\S*:\s*<|base\s*<))")
_LOOKAHEAD = 200
_QUAD = re.compile(rb"(.*[ \t])(<[^<>]*>|_:\S+)[ \t]*\.\s*")


def read_lines(
    reading: Reading, blocks: Iterator[bytes], format_: Format, is_guess: bool
) -> Iterator[bytes]:
    """If the format is only a guess, the text may turn out to be Turtle after all."""
    line, pause, wait = 1, 1, 0
    for block in blocks:
        if wait or not reading.add_if_canonical:
            wait = max(wait - 1, 0)
        elif reading.add_if_canonical(block):
            line, pause = line + count_lines(block), 1
            continue
        else:  # Some files are in another spelling throughout, so ask less and less often.
            wait, pause = pause - 1, min(2 * pause, _LONGEST_PAUSE)
        nquads = attempt(block, format_)
        if isinstance(nquads, bytes):
            yield nquads
        elif turtle := (yield from _line_by_line(reading, block, line, format_, is_guess)):
            line += count_lines(block) - count_lines(turtle)
            yield from read_turtle(reading, chain([turtle], blocks), Format.TRIG, line)
            return
        line += count_lines(block)


def _line_by_line(
    reading: Reading, block: bytes, first_line: int, format_: Format, is_guess: bool
) -> Generator[bytes, None, bytes]:
    """Yield the good lines, and return the rest of the block from where it is plainly Turtle."""
    lines, good, turtle = io.BytesIO(block).readlines(), [], b""
    for index, outcome in _outcomes(lines, format_):
        if isinstance(outcome, SyntaxError) and is_guess:
            if _starts_turtle(lines, index, reading.base):
                turtle = b"".join(lines[index:])
                break
            loose = _as_loose_line(lines[index], reading.base)
            outcome = loose if isinstance(loose, bytes) else outcome
        if isinstance(outcome, bytes):
            good.append(outcome)
        elif reading.skips:
            reading.skipped += 1
        else:
            way_out = _TURTLE_HINT if _starts_turtle(lines, index, reading.base) else SKIP_HINT
            raise reading.error(first_line + index, cause_of(outcome), way_out)
    yield b"".join(good)
    return turtle


def _outcomes(lines: list[bytes], format_: Format) -> Iterator[tuple[int, bytes | SyntaxError]]:
    """Runs of good lines as N-Quads, and single bad ones, each with its index."""
    for start in range(0, len(lines), _LINES_PER_RETRY):
        run = lines[start : start + _LINES_PER_RETRY]
        if isinstance(nquads := attempt(b"".join(run), format_), bytes):
            yield start, nquads
            continue
        for index, line in enumerate(run, start):
            # Files that were joined bring their byte-order marks along.
            yield index, attempt(line.removeprefix(codecs.BOM_UTF8), format_)


def _as_loose_line(line: bytes, base: str) -> bytes | SyntaxError:
    """One whole statement that needs Turtle's liberties, such as relative IRIs."""
    nquads = attempt(line, Format.TRIG, base)
    if isinstance(nquads, SyntaxError) and (quad := _QUAD.fullmatch(line)):
        return attempt(b"%b { %b }" % (quad[2], quad[1]), Format.TRIG, base)
    return nquads


def _starts_turtle(lines: list[bytes], index: int, base: str) -> bool:
    """Whether a directive, or a sound statement of several lines, starts here."""
    if isinstance(attempt(lines[index], Format.TRIG, base), bytes):
        return _DIRECTIVE.search(lines[index]) is not None
    if _opens_long_string(lines, index):
        return True
    # The short look settles nearly all bad lines, and keeps the cost of each small.
    for size in (4, _LOOKAHEAD):
        ahead = lines[index : index + size]
        outcome = attempt(b"".join(ahead), Format.TRIG, base)
        if isinstance(outcome, bytes):
            return True
        failing = (outcome.lineno or 1) - 1
        if not is_unfinished(outcome):
            got_past_a_statement = any(map(ends_statement, ahead[1:failing]))
            is_quad = isinstance(attempt(b"".join(ahead[failing:][:1]), Format.NQUADS), bytes)
            return got_past_a_statement and not is_quad
    return failing > 0 and len(ahead) > 1  # Else a quote or a bracket is never closed.


def _opens_long_string(lines: list[bytes], index: int) -> bool:
    """Whether this line ends inside a long string that the next line, being no quad, continues."""
    if lines[index].count(b'"""') != 1 and lines[index].count(b"'''") != 1:
        return False
    following = (line for line in islice(lines, index + 1, None) if not line.isspace())
    return isinstance(attempt(next(following, b""), Format.NQUADS), SyntaxError)
