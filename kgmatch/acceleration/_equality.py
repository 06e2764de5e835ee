"""Which terms rdflib's `=` might find equal, so that an equality FILTER can be a join."""

from collections.abc import Hashable
from datetime import date
from decimal import Decimal
from typing import Any

from rdflib import XSD, Literal
from rdflib.term import _NUMERIC_LITERAL_TYPES

_NUMBERS = frozenset(_NUMERIC_LITERAL_TYPES)
_DATES = frozenset((XSD.date, XSD.dateTime))
_STRING = XSD.string
_MARKUP = "XML or HTML"


def equality_key(term: Any) -> Hashable:
    """Equal terms have one key, as do 1 and 1.0. Terms with one key may yet be unequal."""
    if not isinstance(term, Literal):
        return (term,)
    datatype, value = term.datatype, term.value
    if datatype is None or datatype == _STRING:
        return "string", str(term)
    if datatype in _NUMBERS:
        is_number = isinstance(value, int | float) or (
            isinstance(value, Decimal) and not value.is_nan()
        )
        return "number", value if is_number and value == value else None
    if datatype in _DATES:
        return "date", value if isinstance(value, date) else None
    return "other", _MARKUP if datatype.endswith(("#XMLLiteral", "#HTML")) else datatype


def has_variants(term: Any) -> bool:
    """Whether rdflib may take another literal for the same term, which yet behaves otherwise."""
    return isinstance(term, Literal) and bool(term.language or term.datatype)


def are_variants(one: Any, other: Any) -> bool:
    """For one term: "a"@en and "a"@EN, or a decimal that was parsed and one made from a float."""
    return isinstance(one, Literal) and (
        one.language != other.language or type(one.value) is not type(other.value)
    )
