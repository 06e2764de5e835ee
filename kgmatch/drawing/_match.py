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
        boxes: list[Box] = []
        arrows, remarks = [], []
        for part in (self._pattern, *self._pattern.optionals):
            is_optional = part is not self._pattern
            triples: list[tuple[Node, Node | Path, Node]]
            triples = [*part.triples, *part.path_triples, *part.open_triples]
            for subject, verb, object_ in triples:
                nodes = [subject, object_]
                if isinstance(verb, Variable):
                    label = f"?{verb.name}"
                    nodes += [verb] if self._match is not None else []
                else:
                    label = path_text(verb, self._prefixes)
                for node in nodes:
                    if node not in places:
                        places[node] = len(boxes)
                        boxes.append(self._box(node)._replace(is_optional=is_optional))
                arrows.append(Arrow(places[subject], places[object_], label, True, is_optional))
            remarks += ["OPTIONAL: " * is_optional + text for text in self._conditions(part)]
        # Boxes are wider than they are high, so only a shallow pattern runs across.
        is_shallow = len({arrow.source for arrow in arrows}) <= 2
        return Picture(title, boxes, arrows, runs_across=is_shallow, remarks=remarks)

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
            short_name, *remarks = box_for(self._storage, term, self._prefixes).lines
            lines = [short_name, *(f"({remark})" for remark in remarks)]
            return Box(lines, is_marked=True, heading=f"?{name}: key")
        size = int(match._batch.set_sizes(name)[match._row])
        members = short_names(
            match._terms, match._batch, match._row, name, _MEMBERS_SHOWN, self._prefixes
        )
        return Box(members, heading=f"?{name}: {counted(size, 'term')}")

    def _conditions(self, part: Pattern) -> Iterator[str]:
        for variable, terms in part.values:
            names = [shorten(term.text, self._prefixes) for term in terms[:_MEMBERS_SHOWN]]
            names += ["…"] * (len(terms) > len(names))
            yield f"VALUES ?{variable.name} {{ {' '.join(names)} }}"
        for filter_ in part.filters:
            yield f"FILTER({expression_text(filter_.expression, self._prefixes)})"
