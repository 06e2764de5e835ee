"""Writes rows of terms to stdout in any of the four formats, as they come."""

import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence

from kgmatch.cli._notations import Csv, JsonLines, Notation, Tsv
from kgmatch.cli._stderr import emit
from kgmatch.cli._table import Table
from kgmatch.errors import KgmatchError
from kgmatch.terms._prefixes import with_built_in

Cell = str | Sequence[str] | int | float | None
"""A term as N-Triples text, a set of such terms, a plain number, or nothing."""

_ROWS_PER_WRITE = 500
_SECONDS_PER_WRITE = 0.2


def write_rows(
    names: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    output_format: str,
    prefixes: Mapping[str, str],
) -> int:
    """Write an answer and give its number of rows. A table shortens IRIs by the prefixes."""
    notation = notation_for(output_format, names, prefixes)
    cells = ([_written(cell, notation) for cell in row] for row in rows)
    return write_blocks(in_timely_blocks(cells), notation)


def write_blocks(blocks: Iterable[Sequence[Sequence[str]]], notation: Notation) -> int:
    """Write rows whose cells are in the notation already, a block at a time."""
    count, header = 0, notation.header()
    for block in blocks:
        if block:
            emit(header + notation.lines(block))
            count, header = count + len(block), ""
    emit(header)
    return count


def notation_for(output_format: str, names: Sequence[str], prefixes: Mapping[str, str]) -> Notation:
    if output_format == "table":
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        return Table(names, with_built_in(prefixes), width)
    notations: dict[str, Notation] = {
        "jsonl": JsonLines(names),
        "csv": Csv(names),
        "tsv": Tsv(names),
    }
    return notations[output_format]


def _written(cell: Cell, notation: Notation) -> str:
    if cell is None:
        return notation.unbound
    if isinstance(cell, str):
        return notation.term(cell)
    if isinstance(cell, int | float):
        return str(cell)
    return notation.set_of(map(notation.member, cell[: notation.members_shown]), len(cell))


def in_timely_blocks(rows: Iterable[Sequence[str]]) -> Iterator[list[Sequence[str]]]:
    block: list[Sequence[str]] = []
    started = 0.0
    try:
        for row in rows:
            if not block:
                started = time.monotonic()
            block.append(row)
            if len(block) == _ROWS_PER_WRITE or time.monotonic() - started > _SECONDS_PER_WRITE:
                yield block
                block = []
    except KgmatchError:
        yield block  # What was found before giving up stays valid.
        raise
    yield block
