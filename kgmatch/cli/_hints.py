"""Points out a pattern's constants that the data lacks: they are no error, but often a typo."""

import difflib
import re
from collections.abc import Iterator, Mapping

from kgmatch.cli._output import with_built_in
from kgmatch.cli._stderr import note
from kgmatch.graph._storage import Storage
from kgmatch.patterns._pattern import Constant, Path, Pattern, Variable
from kgmatch.terms._display import shorten

_MOST_HINTS = 5
_LEAST_LIKENESS = 0.7
_LONGEST_NAME_COMPARED = 100
_LOCAL_NAME = re.compile(r"(?s:.*[/#:]|<)(.*)>")


def hint_at_missing_constants(
    storage: Storage, pattern: Pattern, prefixes: Mapping[str, str]
) -> None:
    prefixes = with_built_in(prefixes)
    missing = [c for c in dict.fromkeys(_constants(pattern)) if _is_missing(storage, *c)]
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


def _is_missing(storage: Storage, text: str, is_predicate: bool) -> bool:
    term = storage.terms.find(text)
    return term not in storage.union.predicates if is_predicate else term < 0


def _constants(pattern: Pattern) -> Iterator[tuple[str, bool]]:
    """The text of each constant outside the FILTERs, and whether it stands for a predicate."""
    for subject, link, target in (*pattern.triples, *pattern.path_triples, *pattern.open_triples):
        yield from ((text, True) for text in _predicates_in(link))
        yield from ((node.text, False) for node in (subject, target) if isinstance(node, Constant))
    for values in pattern.values:
        yield from ((term.text, False) for term in values.terms)
    for optional in pattern.optionals:
        yield from _constants(optional)


def _predicates_in(link: Constant | Variable | Path) -> Iterator[str]:
    if isinstance(link, Constant):
        yield link.text
    elif isinstance(link, Path):
        for part in link.parts:
            yield from _predicates_in(part)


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
