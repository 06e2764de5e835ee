"""The picture of a pattern, with one match's terms and sets in the boxes of its variables."""

from collections.abc import Iterator

from kgmatch.drawing._captions import box_for
from kgmatch.drawing._picture import Arrow, Box, Picture
from kgmatch.matching._match import Match
from kgmatch.matching._matches import Matches
from kgmatch.matching._preview import short_names
from kgmatch.patterns._pattern import Constant, Node, Path, Pattern, Variable
from kgmatch.patterns._spelling import expression_text, path_text
from kgmatch.terms._display import counted, shorten

_MEMBERS_SHOWN = 6
_PREDICATES_SHOWN = 3


def picture_of_match(match: Match) -> Picture:
    return _Sketch(match._matches, match).picture("one match")


def picture_of_matches(matches: Matches) -> Picture:
    first = matches._first()
    return _Sketch(matches, first).picture("no match" if first is None else "first match")


class _Sketch:
    def __init__(self, matches: Matches, match: Match | None) -> None:
        self._storage, self._pattern = matches._storage, matches._pattern
        self._keys, self._prefixes = matches.keys, matches._prefixes
        self._match = match

    def picture(self, title: str) -> Picture:
        places: dict[Node, int] = {}
        boxes, arrows, remarks = [], [], []
        for part in (self._pattern, *self._pattern.optionals):
            is_optional = part is not self._pattern
            for subject, verb, object_ in (*part.triples, *part.path_triples, *part.open_triples):
                for node in (subject, object_):
                    if node not in places:
                        places[node] = len(boxes)
                        boxes.append(self._box(node)._replace(is_optional=is_optional))
                label = self._label(verb)
                arrows.append(Arrow(places[subject], places[object_], label, True, is_optional))
            remarks += ["OPTIONAL: " * is_optional + text for text in self._conditions(part)]
        if self._keys and len(self._keys) < len(self._pattern.all_variables):
            title += f", by {', '.join(f'?{key}' for key in self._keys)}"
        return Picture(title, boxes, arrows, runs_across=len(boxes) < 3, remarks=remarks)

    def _box(self, node: Node) -> Box:
        if isinstance(node, Constant):
            return Box([shorten(node.text, self._prefixes)], is_value=node.text[0] == '"')
        if not node.reported:
            return Box(["[ ]" if "[" in node.name else node.name])
        name, match = node.name, self._match
        if match is None:
            return Box([f"?{name}"], is_marked=name in self._keys)
        if name in self._keys:
            term = int(match._batch.key_column(name)[match._row])
            lines = box_for(self._storage, term, self._prefixes).lines
            return Box(lines, is_marked=True, heading=f"?{name}")
        size = int(match._batch.set_sizes(name)[match._row])
        heading = f"?{name}: {counted(size, 'term')}"
        return Box(self._terms(name, _MEMBERS_SHOWN), heading=heading)

    def _label(self, verb: Node | Path) -> str:
        if not isinstance(verb, Variable):
            return path_text(verb, self._prefixes)
        terms = ", ".join(self._terms(verb.name, _PREDICATES_SHOWN))
        return f"?{verb.name}: {terms}" if terms else f"?{verb.name}"

    def _terms(self, name: str, most: int) -> list[str]:
        if (match := self._match) is None:
            return []
        return short_names(match._terms, match._batch, match._row, name, most, self._prefixes)

    def _conditions(self, part: Pattern) -> Iterator[str]:
        for variable, terms in part.values:
            names = [shorten(term.text, self._prefixes) for term in terms[:_MEMBERS_SHOWN]]
            names += ["…"] * (len(terms) > len(names))
            yield f"VALUES ?{variable.name} {{ {' '.join(names)} }}"
        for filter_ in part.filters:
            yield f"FILTER({expression_text(filter_.expression, self._prefixes)})"
