"""A pattern as numbers: what the search needs to know of it."""

from dataclasses import dataclass
from typing import NamedTuple

from kgmatch.graph._adjacency import Adjacency
from kgmatch.patterns._pattern import Constant, Node, Pattern
from kgmatch.terms._table import TermTable


class Arc(NamedTuple):
    """One direction of a triple: each term of `target` needs an edge from a term of `source`."""

    source: int
    relation: int
    target: int


@dataclass(frozen=True)
class Query:
    """Nodes are numbered: first the pattern's variables in their order, then its constants."""

    adjacency: Adjacency
    n_terms: int
    n_variables: int
    constants: tuple[int, ...]
    """The term id of each constant node."""
    arcs: tuple[Arc, ...]
    """A triple gives an even arc, from subject to object, and its reverse right after it."""


class Rules(NamedTuple):
    """What tells the four semantics apart."""

    keys: tuple[int, ...]
    """The variables that get one term each."""
    distinct: bool
    """Keys differ from each other."""
    exclusive: bool
    """No set holds a key's term."""
    induced: bool


def reverse(arc: int) -> int:
    return arc ^ 1


def number_pattern(pattern: Pattern, terms: TermTable, adjacency: Adjacency) -> Query | None:
    """None if the pattern names something that the data lacks, so that nothing can match."""
    variables = {variable: number for number, variable in enumerate(pattern.variables)}
    constants: dict[int, int] = {}

    def node_number(node: Node) -> int:
        if isinstance(node, Constant):
            return constants.setdefault(terms.find(node.text), len(variables) + len(constants))
        return variables[node]

    predicates = adjacency.predicates
    # Two spellings of one literal give one triple, which must not count as two.
    edges: dict[Arc, None] = {}
    for subject, predicate, object_ in pattern.triples:
        term = terms.find(predicate.text)
        relation = int(predicates.searchsorted(predicates.dtype.type(term)))
        if relation == len(predicates) or predicates[relation] != term:
            return None
        edges[Arc(node_number(subject), relation, node_number(object_))] = None
    if -1 in constants:
        return None
    arcs = []
    for edge in edges:
        arcs += [edge, Arc(edge.target, edge.relation + len(predicates), edge.source)]
    return Query(adjacency, len(terms), len(variables), tuple(constants), tuple(arcs))
