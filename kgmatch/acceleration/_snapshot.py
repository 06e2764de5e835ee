"""The parts of one graph that queries have needed, as numbers and in the store's own order.

It is read in short steps, and a later query goes on where an earlier one stopped.
"""

import threading
from array import array
from collections.abc import Generator, Hashable, Iterator
from itertools import islice
from typing import Any, TypeVar

from kgmatch.acceleration._equality import are_variants, equality_key, has_variants

_Result = TypeVar("_Result")

Work = Generator[float, None, _Result]
"""Before each step it yields a guess of the seconds that the step will take."""

Lookup = tuple[int, int, int]
"""Subject, predicate and object, each a term's number or ANY."""

ANY = -1
EQUALS = 0
"""The number of no term: the predicate that leads from a term to its class of equal terms."""

_TRIPLES_PER_STEP = 128


class Snapshot:
    def __init__(self, store: Any, context: Any) -> None:
        self.terms: list[Any] = [None]
        """By number: the store's own objects."""
        self.numbers: dict[Any, int] = {}
        self.classes = array("i", [EQUALS])
        """By term: the first term with the same `equality_key`."""
        self.is_exact = True
        """False once one number stands for two literals that a query can tell apart."""
        self.predicates: set[int] | None = None
        """All of the graph's, once a variable predicate has needed them."""
        self.adjacencies: dict[Hashable, Any] = {}
        """The last few that were built from the listings."""
        self.lock = threading.RLock()
        self._store, self._context = store, context
        self._class_by_key: dict[Hashable, int] = {}
        self._listings: dict[Lookup, array[int]] = {}
        self._unfinished: dict[Lookup, tuple[Iterator[Any], array[int]]] = {}

    def number(self, term: Any) -> int:
        """Give the term a number if it has none."""
        with self.lock:
            if (number := self.numbers.get(term)) is None:
                number = len(self.terms)
                self.terms.append(term)
                first = self._class_by_key.setdefault(equality_key(term), number)
                # More than one if Ctrl-C has left the two lists out of step.
                self.classes.extend([first] * (len(self.terms) - len(self.classes)))
                self.numbers[term] = number
            elif self.terms[number] is not term and are_variants(self.terms[number], term):
                self.is_exact = False
            return number

    def class_of(self, term: Any) -> int:
        """ANY if no term that has been read can equal it."""
        return self._class_by_key.get(equality_key(term), ANY)

    def listing(self, lookup: Lookup) -> Work["array[int]"]:
        """What the store gives for the lookup: three numbers for each triple."""
        while lookup not in self._listings:
            yield 0.0
            with self.lock:
                if lookup not in self._listings:
                    self._read_on(lookup)
        return self._listings[lookup]

    def _read_on(self, lookup: Lookup) -> None:
        # Taken out meanwhile: a reading that Ctrl-C has ended must not pass for a complete one.
        begun = self._unfinished.pop(lookup, None)
        triples, numbers = begun or (self._triples(lookup), array("i"))
        step = [self.number(term) for one in islice(triples, _TRIPLES_PER_STEP) for term in one]
        numbers.extend(step)
        if len(step) < 3 * _TRIPLES_PER_STEP:
            self._listings[lookup] = numbers
        else:
            self._unfinished[lookup] = triples, numbers

    def _triples(self, lookup: Lookup) -> Iterator[Any]:
        terms = tuple(None if number == ANY else self.terms[number] for number in lookup)
        checked = set()
        for triple, _ in self._store.triples(terms, self._context):
            # The index by object keeps one variant of a literal, and that by subject keeps each.
            if terms[0] is None and has_variants(triple[2]) and triple[:2] not in checked:
                checked.add(triple[:2])
                for twin, _ in self._store.triples((*triple[:2], None), self._context):
                    self.number(twin[2])
            yield triple
