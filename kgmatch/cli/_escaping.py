"""Keeps text from the data from acting on a terminal."""

import re

# Controls but tab and newline, marks that break or reorder a line, and what no encoder accepts.
_ACTIVE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def without_control_codes(text: str) -> str:
    """Write control codes as `\\uXXXX`, which JSON and N-Triples read back. Lines stay lines."""
    return text if text.isprintable() else _ACTIVE.sub(lambda found: escaped(found[0]), text)


def escaped(character: str) -> str:
    return f"\\u{ord(character):04X}"
