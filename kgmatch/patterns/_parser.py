"""Pattern text to Pattern, by recursive descent along SPARQL's grammar."""

import itertools
from collections.abc import Iterable, Mapping

from kgmatch.errors import PatternError
from kgmatch.patterns._constants import IRI_KINDS, ConstantReader
from kgmatch.patterns._cursor import Cursor
from kgmatch.patterns._lexer import Token
from kgmatch.patterns._pattern import Constant, Node, Pattern, Triple, Variable
from kgmatch.patterns._prefixes import BUILT_IN_PREFIXES, RDF, XSD
from kgmatch.patterns._unsupported import PATH, refuse_unsupported

MAX_TRIPLES = 1000
MAX_NESTING = 64

TYPE, FIRST, REST, NIL = (Constant(f"<{RDF}{name}>") for name in ("type", "first", "rest", "nil"))

_STARTS_PATH = ("^", "!", "(")
_CONTINUES_PATH = ("/", "|", "*", "+", "?")
_ENDS_GROUP = ("}", "end")


def parse_pattern(text: str, *prefix_maps: Mapping[str, str], base: str | None = None) -> Pattern:
    """Prefixes come from the text, then from the maps in their order, then the built-in ones."""
    if not isinstance(text, str):
        raise PatternError(
            f"a pattern is text such as '?x a ?class', not a value of type {type(text).__name__}"
        )
    cursor = Cursor(text)
    constants = ConstantReader(cursor, *prefix_maps, BUILT_IN_PREFIXES, base=base)
    constants.read_prologue()
    parser = GroupParser(constants)
    braced = cursor.skip("{")
    parser.read_elements()
    if braced:
        cursor.expect("}", "'}'")
    refuse_unsupported(cursor)
    cursor.expect("end", "the end of the pattern")
    if not parser.triples:
        raise cursor.error("the pattern is empty; write at least one triple, such as ?x a ?class")
    return parser.pattern_of(parser.triples)


class GroupParser:
    """Reads what stands between a group's braces."""

    def __init__(self, constants: ConstantReader) -> None:
        self.triples: dict[Triple, Token] = {}
        """Each with the token at which its object starts."""
        self._constants = constants
        self._cursor = constants.cursor
        self._variables: dict[str, Variable] = {}
        self._anonymous = itertools.count(1)
        self._written = 0
        self._depth = 0

    def read_elements(self) -> None:
        cursor = self._cursor
        while cursor.token.kind not in _ENDS_GROUP:
            self._element()

    def pattern_of(self, triples: Iterable[Triple]) -> Pattern:
        """The pattern that some of the triples read make up."""
        kept = tuple(triples)
        used = {node for triple in kept for node in (triple.subject, triple.object)}
        return Pattern(kept, tuple(v for v in self._variables.values() if v in used))

    def _element(self) -> None:
        cursor = self._cursor
        written = self._written
        subject = self._node("a subject (a variable, an IRI or a blank node)")
        # `[ p o ]` and `( o )` are triples already, and may stand alone.
        if self._written == written or cursor.token.kind not in (".", *_ENDS_GROUP):
            self._properties(subject)
        if not cursor.skip(".") and cursor.token.kind not in _ENDS_GROUP:
            raise self._unexpected("'.', ';' or ',' after the triple")

    def _properties(self, subject: Node) -> None:
        cursor = self._cursor
        while True:
            predicate = self._predicate()
            self._object(subject, predicate)
            while cursor.skip(","):
                self._object(subject, predicate)
            if cursor.token.kind != ";":
                return
            while cursor.skip(";"):
                pass
            if cursor.token.kind in (".", "]", *_ENDS_GROUP):
                return

    def _predicate(self) -> Constant:
        cursor = self._cursor
        token = cursor.token
        if token.kind == "variable":
            raise cursor.error(
                f"a variable predicate ({token.text}) is not supported; name the predicate"
            )
        if token.kind in _STARTS_PATH:
            raise cursor.error(PATH)
        if token.text == "a":
            predicate = TYPE
        elif token.kind in IRI_KINDS:
            predicate = Constant(f"<{self._constants.iri(token)}>")
        else:
            raise self._unexpected("a predicate (an IRI in <…>, a prefixed name or 'a')")
        cursor.take()
        if cursor.token.kind in _CONTINUES_PATH:
            raise cursor.error(PATH)
        return predicate

    def _object(self, subject: Node, predicate: Constant) -> None:
        token = self._cursor.token
        node = self._node("an object (a variable, an IRI, a literal or a blank node)")
        self._add(Triple(subject, predicate, node), token)

    def _add(self, triple: Triple, token: Token) -> None:
        self._written += 1
        if self._written > MAX_TRIPLES:
            raise self._cursor.error(
                f"a pattern may have at most {MAX_TRIPLES:,} triples; split it up", token
            )
        self.triples.setdefault(triple, token)

    def _node(self, wanted: str) -> Node:
        cursor = self._cursor
        kind = cursor.token.kind
        if kind == "variable":
            return self._variable(cursor.take().text[1:])
        if kind == "blank":
            return self._variable(cursor.take().text)
        if kind in ("[", "(", "<<("):
            return self._nested()
        if (text := self._constants.read()) is None:
            raise self._unexpected(wanted)
        return Constant(text)

    def _variable(self, name: str) -> Variable:
        if name not in self._variables:
            self._variables[name] = Variable(name)
        return self._variables[name]

    def _new_blank(self) -> Variable:
        # No written label holds a bracket.
        return self._variable(f"_:[{next(self._anonymous)}]")

    def _nested(self) -> Node:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self._cursor.error(
                f"brackets may nest at most {MAX_NESTING} deep; name the inner nodes, as in _:b"
            )
        read = {"[": self._blank_node, "(": self._collection, "<<(": self._triple_term}
        node = read[self._cursor.take().kind]()
        self._depth -= 1
        return node

    def _blank_node(self) -> Node:
        node = self._new_blank()
        if self._cursor.token.kind != "]":
            self._properties(node)
        if not self._cursor.skip("]"):
            raise self._unexpected("']'")
        return node

    def _collection(self) -> Node:
        cursor = self._cursor
        if cursor.skip(")"):
            return NIL
        head = cell = self._new_blank()
        while True:
            token = cursor.token
            self._add(Triple(cell, FIRST, self._node("a list item or ')'")), token)
            if cursor.skip(")"):
                self._add(Triple(cell, REST, NIL), token)
                return head
            previous, cell = cell, self._new_blank()
            self._add(Triple(previous, REST, cell), token)

    def _triple_term(self) -> Node:
        cursor = self._cursor
        if cursor.token.kind not in (*IRI_KINDS, "variable", "blank", "["):
            raise self._unexpected("an IRI as the subject of the triple term")
        subject = self._part_of_triple_term()
        predicate = self._predicate().text
        # The whole term is one node, so no table will normalise its parts.
        value = self._part_of_triple_term().removesuffix(f"^^<{XSD}string>")
        cursor.expect(")>>", "')>>'")
        return Constant(f"<<( {subject} {predicate} {value} )>>")

    def _part_of_triple_term(self) -> str:
        token = self._cursor.token
        part = None if token.kind in ("[", "(") else self._node("an IRI or a literal")
        if not isinstance(part, Constant):
            raise self._cursor.error(
                "a variable or blank node inside a triple term is not supported; "
                "use constants there, or one variable for the whole term",
                token,
            )
        return part.text

    def _unexpected(self, wanted: str) -> PatternError:
        refuse_unsupported(self._cursor)
        return self._cursor.unexpected(wanted)
