"""Literals as Arrow's numbers, truth values and times, if every one of them keeps its value."""

from collections.abc import Callable, Collection
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from kgmatch.terms._text import XSD


def _kinds(names: str) -> frozenset[str]:
    return frozenset(f"^^<{XSD}{name}>" for name in names.split())


_INTEGERS = _kinds(
    "integer long int short byte unsignedLong unsignedInt unsignedShort unsignedByte "
    "nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger"
)
_FLOATS = _kinds("double float")
_DECIMAL = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)"
_DATE = "(000[1-9]|00[1-9][0-9]|0[1-9][0-9]{2}|[1-9][0-9]{3})-[0-9]{2}-[0-9]{2}"
_TIME = _DATE + r"T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,6})?"
_EXACT_DIGITS = 15
"""A double tells apart any two numbers of so many digits."""


def typed_values(lexical: pa.Array, kinds: Collection[str]) -> pa.Array | None:
    """None unless all the kinds are `^^<datatype>`s of one family, and all the values fit."""
    for family, convert in _FAMILIES:
        if kinds and family.issuperset(kinds):
            try:
                return convert(lexical)
            except pa.ArrowInvalid:
                return None
    return None


def _integers(lexical: pa.Array) -> pa.Array:
    return pc.ascii_ltrim(_checked(lexical, "[-+]?[0-9]+"), "+").cast(pa.int64())


def _floats(lexical: pa.Array) -> pa.Array:
    values = _checked(lexical, f"{_DECIMAL}([eE][-+]?[0-9]+)?|[-+]?INF|NaN").cast(pa.float64())
    if pc.any(pc.and_not(pc.is_inf(values), pc.ends_with(lexical, "INF"))).as_py():
        raise pa.ArrowInvalid("too large")
    return values


def _numbers(lexical: pa.Array) -> pa.Array:
    """Integers and decimals are exact, so a double must be able to give their digits back."""
    values = _floats(lexical)
    is_long = pc.greater(pc.binary_length(lexical), _EXACT_DIGITS)
    long = lexical.filter(pc.and_not(is_long, pc.match_substring(lexical, "e", ignore_case=True)))
    if any(Decimal(text) != Decimal(repr(float(text))) for text in long.to_pylist()):
        raise pa.ArrowInvalid("too many digits")
    return values


def _booleans(lexical: pa.Array) -> pa.Array:
    return _checked(lexical, "true|false|1|0").cast(pa.bool_())


def _dates(lexical: pa.Array) -> pa.Array:
    return _checked(lexical, _DATE).cast(pa.date32())


def _times(lexical: pa.Array) -> pa.Array:
    """A column has one time zone, so any offset but Z would be lost."""
    zone = "UTC" if lexical[0].as_py().endswith("Z") else None
    return _checked(lexical, _TIME + ("Z" if zone else "")).cast(pa.timestamp("us", zone))


def _checked(lexical: pa.Array, form: str) -> pa.Array:
    """Arrow reads more than XML Schema allows, such as `0x10`."""
    if not pc.all(pc.match_substring_regex(lexical, f"^({form})$")).as_py():
        raise pa.ArrowInvalid(f"not all of the form {form}")
    return lexical


_FAMILIES: list[tuple[frozenset[str], Callable[[pa.Array], pa.Array]]] = [
    (_INTEGERS, _integers),
    (_FLOATS, _floats),
    (_INTEGERS | _FLOATS | _kinds("decimal"), _numbers),
    (_kinds("boolean"), _booleans),
    (_kinds("date"), _dates),
    (_kinds("dateTime dateTimeStamp"), _times),
]
