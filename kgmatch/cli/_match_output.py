"""Writes matches straight from their term ids."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from kgmatch.cli._notations import Notation
from kgmatch.cli._output import notation_for, write_blocks
from kgmatch.matching._batch import Batch
from kgmatch.matching._matches import Matches
from kgmatch.terms._table import TermTable

_ROWS_PER_BLOCK = 1000
_CHARACTERS_PER_BLOCK = 1 << 20
_CHARACTERS_REMEMBERED = 1 << 25
_OVERHEAD_OF_AN_ENTRY = 100


def write_matches(matches: Matches, output_format: str, prefixes: Mapping[str, str]) -> int:
    """Write a row per match, keys first, and give the number of matches."""
    set_names = [name for name in matches.variables if name not in matches.keys]
    notation = notation_for(output_format, [*matches.keys, *set_names], prefixes)
    cells = _Cells(matches._storage.terms, notation, matches.keys, set_names)
    blocks = (block for batch in matches._batches() for block in cells.blocks(batch))
    return write_blocks(blocks, notation)


class _Cells:
    def __init__(
        self, terms: TermTable, notation: Notation, keys: Sequence[str], sets: Sequence[str]
    ) -> None:
        self._notation = notation
        self._keys, self._sets = keys, sets
        self._term = _Remembered(lambda term: notation.term(terms.text_of(term))).__getitem__
        self._member = _Remembered(lambda term: notation.member(terms.text_of(term))).__getitem__

    def blocks(self, batch: Batch) -> Iterator[list[list[str]]]:
        """The rows in blocks of a bounded size, though a batch may repeat one huge set."""
        columns = [batch.key_column(name).tolist() for name in self._keys]
        block: list[list[str]] = []
        characters = 0
        for row in range(len(batch)):
            cells = [self._term(column[row]) for column in columns]
            cells += [self._set(batch, row, name) for name in self._sets]
            block.append(cells)
            characters += sum(map(len, cells))
            if len(block) == _ROWS_PER_BLOCK or characters > _CHARACTERS_PER_BLOCK:
                yield block
                block, characters = [], 0
        yield block

    def _set(self, batch: Batch, row: int, name: str) -> str:
        shown = batch.set_ids(row, name, self._notation.members_shown).tolist()
        return self._notation.set_of(map(self._member, shown), batch.set_sizes(name).item(row))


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
