"""Which rows of terms a FILTER cannot tell apart, so that one evaluation answers for them all.

`LANG(?x) = "en"` sees only a term's kind: its language tag or datatype, or else whether it is an
IRI, a blank node or a triple term. `?x != ?y` sees of two IRIs only whether they are the same.
"""

from collections.abc import Sequence

import numpy as np

from kgmatch.jit import Bytes, Ints, Longs, frozen, kernel
from kgmatch.patterns._pattern import Call, Constant, Filter, Variable, parts_of
from kgmatch.terms._hashing import Spans
from kgmatch.terms._interner import Interner
from kgmatch.terms._table import Origin, TermTable

_SEE_KIND = (
    *("BOUND", "DATATYPE", "HASLANG", "HASLANGDIR", "ISBLANK", "ISIRI", "ISLITERAL", "ISTRIPLE"),
    *("ISURI", "LANG", "LANGDIR"),
)
_SEE_EQUALITY = ("=", "!=", "IN", "NOT IN", "SAMETERM")
_QUOTE, _OPEN, _CLOSE = b'"<>'


class Likeness:
    """Numbers the classes of like rows in order of first appearance, over all calls."""

    def __init__(self, filter_: Filter, terms: TermTable) -> None:
        self._terms = terms
        self._variables = filter_.variables
        self._classes = Interner()
        self._kinds = Interner()
        self._read: set[Variable] = set()
        """Those of which the FILTER may see everything."""
        self._compared: set[Variable] = set()
        self._pairs: set[tuple[Variable, Variable]] = set()
        self._constants: set[int] = set()
        if isinstance(filter_.expression, Variable):
            self._read.add(filter_.expression)
        for part in parts_of(filter_.expression):
            if isinstance(part, Call) and part.name not in _SEE_KIND:
                self._note(part)

    def classes(self, columns: Sequence[Ints]) -> Ints:
        ids = dict(zip(self._variables, columns, strict=True))
        seen = [self._seen(variable, column) for variable, column in ids.items()]
        seen += [(ids[left] == ids[right]).astype(np.int32) for left, right in self._pairs]
        rows = np.column_stack(seen)
        bounds = np.arange(len(rows) + 1, dtype=np.int64) * (rows.itemsize * len(seen))
        data = frozen(rows.reshape(-1).view(np.uint8))
        return self._classes.add_spans(Spans(data, bounds[:-1], bounds[1:]))

    def _note(self, call: Call) -> None:
        variables = [part for part in call.arguments if isinstance(part, Variable)]
        if call.name not in _SEE_EQUALITY or any(isinstance(p, Call) for p in call.arguments):
            self._read.update(variables)
        elif variables:
            self._compared.update(variables)
            first = call.arguments[0]
            if isinstance(first, Variable):
                self._pairs.update((first, other) for other in variables[1:])
            constants = (part for part in call.arguments if isinstance(part, Constant))
            self._constants.update(self._terms.find(constant.text) for constant in constants)

    def _seen(self, variable: Variable, ids: Ints) -> Ints:
        """A term's own id, or a negative number for its kind if the FILTER sees no more."""
        if variable in self._read:
            return ids
        terms = self._terms
        marks = Spans(terms.text, terms.offsets[ids], terms.offsets[ids + 1])
        _narrow_to_kind(terms.text, marks.starts, marks.ends)
        kinds = ~self._kinds.add_spans(marks)
        if variable not in self._compared:
            return kinds
        # Other terms are compared by value: 1 equals 1.0, and in rdflib "a" equals "a"^^xsd:string.
        is_string = terms.text[marks.starts] == _QUOTE
        is_node = (marks.ends - marks.starts == 1) & ~is_string
        equals_only_itself = is_node if terms.origin is Origin.RDFLIB else is_node | is_string
        return np.where(equals_only_itself & ~np.isin(ids, list(self._constants)), kinds, ids)


@kernel
def _narrow_to_kind(text: Bytes, starts: Longs, ends: Longs) -> None:
    """Cut each term's span down to `<`, `_`, `<<`, `"`, `"@language` or `<datatype>`."""
    for row in range(len(starts)):
        start, last = starts[row], ends[row] - 1
        if text[start] != _QUOTE:
            ends[row] = start + (2 if text[start + 1] == _OPEN else 1)
            continue
        # A datatype holds no `<` and a language tag no quote.
        mark = _OPEN if text[last] == _CLOSE else _QUOTE
        while last > start and text[last] != mark:
            last -= 1
        starts[row] = last
