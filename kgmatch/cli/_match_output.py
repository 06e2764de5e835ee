"""Writes matches straight from their term ids."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from kgmatch.cli._notations import Notation
from kgmatch.cli._output import notation_for, write_blocks
from kgmatch.matching._batch import Batch
from kgmatch.matching._matches import Matches
from kgmatch.terms._table import TermTable

_ROWS_PER_BLOCK = 1000
_CHARACTERS_PER_BLOCK = 1 << 18
_MEMBERS_AT_A_TIME = 1 << 15
_CHARACTERS_REMEMBERED = 1 << 25
_OVERHEAD_OF_AN_ENTRY = 100


def write_matches(matches: Matches, output_format: str, prefixes: Mapping[str, str]) -> int:
    """Write a row per match, keys first, and give the number of matches."""
    set_names = [name for name in matches.variables if name not in matches.keys]
    notation = notation_for(output_format, [*matches.keys, *set_names], prefixes)
    cells = _Cells(matches._storage.terms, notation, matches.keys, set_names)
    blocks = (block for batch in matches._batches() for block in _in_blocks(cells.rows(batch)))
    return write_blocks(blocks, notation)


class _Cells:
    def __init__(
        self, terms: TermTable, notation: Notation, keys: Sequence[str], sets: Sequence[str]
    ) -> None:
        self._notation = notation
        self._keys, self._sets = keys, sets
        self._term = _Remembered(lambda term: notation.term(terms.text_of(term))).__getitem__
        self._member = _Remembered(lambda term: notation.member(terms.text_of(term))).__getitem__

    def rows(self, batch: Batch) -> Iterator[Sequence[str]]:
        keys = [map(self._term, batch.key_column(name).tolist()) for name in self._keys]
        sets = [self._sets_in(batch, name) for name in self._sets]
        return zip(*keys, *sets, strict=True) if keys or sets else itertools.repeat((), len(batch))

    def _sets_in(self, batch: Batch, name: str) -> Iterator[str]:
        set_of, most = self._notation.set_of, self._notation.members_shown
        sizes = batch.set_sizes(name)
        ends = np.minimum(sizes, most or sizes).cumsum(dtype=np.int64)
        first = 0
        while first < len(batch):
            # A batch may repeat one huge set, so it is unpacked some rows at a time.
            last = int(ends.searchsorted(ends[first] + _MEMBERS_AT_A_TIME, "right"))
            ids = batch.select(slice(first, last)).all_set_ids(name, most).tolist()
            members, start = list(map(self._member, ids)), 0
            for size in sizes[first:last].tolist():
                end = start + min(size, most or size)
                yield set_of(members[start:end], size)
                start = end
            first = last


def _in_blocks(rows: Iterator[Sequence[str]]) -> Iterator[list[Sequence[str]]]:
    block, characters = [], 0
    for row in rows:
        block.append(row)
        characters += sum(map(len, row))
        if len(block) == _ROWS_PER_BLOCK or characters > _CHARACTERS_PER_BLOCK:
            yield block
            block, characters = [], 0
    yield block


class _Remembered(dict[int, str]):
    """The written form of recent terms: matches repeat their terms far more often than not."""

    def __init__(self, write: Callable[[int], str]) -> None:
        self._write = write
        self._characters = 0

    def __missing__(self, term: int) -> str:
        if self._characters > _CHARACTERS_REMEMBERED:
            self.clear()
            self._characters = 0
        written = self[term] = self._write(term)
        self._characters += len(written) + _OVERHEAD_OF_AN_ENTRY
        return written
