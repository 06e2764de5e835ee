"""Says why a pattern cannot match when the data lacks one of its constants."""

import difflib
import re
from collections.abc import Iterator, Mapping

from kgmatch.cli._output import with_built_in
from kgmatch.cli._stderr import note
from kgmatch.graph._storage import Storage
from kgmatch.patterns._pattern import Constant, Pattern
from kgmatch.terms._display import shorten

_MOST_HINTS = 5
_LEAST_LIKENESS = 0.7
_LONGEST_NAME_COMPARED = 100
_LOCAL_NAME = re.compile(r"(?s:.*[/#:]|<)(.*)>")


def hint_at_missing_constants(
    storage: Storage, pattern: Pattern, prefixes: Mapping[str, str]
) -> None:
    prefixes = with_built_in(prefixes)
    missing = list(_missing_constants(storage, pattern))
    for text, is_predicate in missing[:_MOST_HINTS]:
        shown = shorten(text, prefixes)
        if not is_predicate:
            note(f"hint: {shown} does not occur in the data")
        elif nearest := _nearest_predicate(storage, text):
            nearest = shorten(nearest, prefixes)
            note(f"hint: the data has no predicate {shown}; did you mean {nearest}?")
        else:
            note(f"hint: the data has no predicate {shown}")
    if len(missing) > _MOST_HINTS:
        note(f"hint: it also lacks {len(missing) - _MOST_HINTS:,} more of the pattern's constants")


def _missing_constants(storage: Storage, pattern: Pattern) -> Iterator[tuple[str, bool]]:
    for text in dict.fromkeys(triple.predicate.text for triple in pattern.triples):
        if storage.terms.find(text) not in storage.union.predicates:
            yield text, True
    nodes = (node for triple in pattern.triples for node in (triple.subject, triple.object))
    for text in dict.fromkeys(node.text for node in nodes if isinstance(node, Constant)):
        if storage.terms.find(text) < 0:
            yield text, False


def _nearest_predicate(storage: Storage, wanted: str) -> str | None:
    """Local names decide, since a shared namespace makes any two IRIs look alike."""
    by_name: dict[str, list[str]] = {}
    for predicate in storage.union.predicates.tolist():
        text = storage.terms.text_of(predicate)
        by_name.setdefault(_local_name(text), []).append(text)
    names = difflib.get_close_matches(_local_name(wanted), by_name, 1, _LEAST_LIKENESS)
    return difflib.get_close_matches(wanted, by_name[names[0]], 1, 0)[0] if names else None


def _local_name(text: str) -> str:
    found = _LOCAL_NAME.fullmatch(text)
    return (found[1] if found else text)[:_LONGEST_NAME_COMPARED].lower()
