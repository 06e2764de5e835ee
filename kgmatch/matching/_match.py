"""One match as the caller sees it. Terms are decoded only when they are looked at."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import TYPE_CHECKING, Any

from kgmatch.matching._batch import Batch
from kgmatch.terms._table import TermTable

if TYPE_CHECKING:
    from kgmatch.matching._matches import Matches

_DECODED_AT_ONCE = 1024
_SHOWN = 5


def bare_name(name: str) -> str:
    return name[1:] if name.startswith(("?", "$")) else name


class Match(Mapping[str, Any]):
    """A read-only mapping from each key variable to its term, and from any other to a set of terms.

    Names work with or without `?`. A set is a `collections.abc.Set` whose `len` and `in` decode
    nothing, so they are cheap however large it is.
    """

    __slots__ = ("_batch", "_matches", "_row", "_terms")

    def __init__(self, matches: "Matches", batch: Batch, row: int) -> None:
        self._matches = matches
        self._terms = matches._storage.terms
        self._batch = batch
        self._row = row

    def __getitem__(self, name: str) -> Any:
        columns = self._batch.columns
        column = columns.numbers.get(name)
        if column is None:
            column = columns.numbers.get(bare_name(str(name)))
            if column is None:
                raise KeyError(name)
        if column in columns.keys:
            return self._terms.term(self._batch.cells.item(self._row, column))
        return _TermSet(self._terms, self._batch, self._row, column)

    def __iter__(self) -> Iterator[str]:
        return iter(self._batch.columns.numbers)

    def __len__(self) -> int:
        return len(self._batch.columns.numbers)

    def __reduce__(self) -> tuple[Any, ...]:
        # Sent to another process, a match should not take the whole graph along.
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return f"Match({dict(self)!r})"


class _TermSet(Set[Any]):
    __slots__ = ("_batch", "_column", "_row", "_terms")

    def __init__(self, terms: TermTable, batch: Batch, row: int, column: int) -> None:
        self._terms = terms
        self._batch = batch
        self._row = row
        self._column = column

    def __len__(self) -> int:
        return int(self._batch.sizes.item(self._row, self._column))

    def __contains__(self, term: object) -> bool:
        return self._batch.set_at(self._row, self._column).holds(self._terms.id_of(term))

    def __iter__(self) -> Iterator[Any]:
        ids = self._batch.set_at(self._row, self._column).term_ids()
        for start in range(0, len(ids), _DECODED_AT_ONCE):
            yield from self._terms.terms(ids[start : start + _DECODED_AT_ONCE])

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return frozenset, (list(self),)

    def __repr__(self) -> str:
        more = f", +{len(self) - _SHOWN:,} more" if len(self) > _SHOWN else ""
        return "{" + ", ".join(map(repr, itertools.islice(self, _SHOWN))) + more + "}"

    @classmethod
    def _from_iterable(cls, terms: Iterable[Any]) -> frozenset[Any]:
        return frozenset(terms)
