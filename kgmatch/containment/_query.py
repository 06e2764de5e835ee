"""A pattern in the numbers of one collection, and the plain part of it that the filters use."""

from typing import NamedTuple

import numpy as np

from kgmatch.containment._collection import ANONYMOUS, BOTH_WAYS, HAS_TYPE, Collection
from kgmatch.containment._layout import Layout
from kgmatch.containment._links import (
    ANY_PREDICATE,
    EITHER_WAY,
    Link,
    is_loose,
    predicates_required,
    reverse,
    undirected_predicate,
)
from kgmatch.containment._signatures import WITHOUT_COUNTS, signed
from kgmatch.jit import Longs, frozen
from kgmatch.patterns._paths import can_be_empty
from kgmatch.patterns._pattern import Constant, Node, Pattern, Variable
from kgmatch.terms._table import TermTable


class Query(NamedTuple):
    """The pattern implies its `links`, and they imply `plain`: a test of either is sound."""

    variables: dict[str, int]
    """Those at the ends of links, numbered."""
    links: list[Link]
    injective: bool
    induced: bool
    is_whole: bool
    """Whether the links, with the FILTERs and VALUES on single variables, say everything."""
    plain: Collection
    """One graph: the variables, the edges between them and their constant types."""
    signatures: Longs
    """By variable: the bits that its node must have."""
    is_plain: bool
    """Whether `plain` says everything."""
    other_terms: list[int]
    """Constants and predicates that a graph must have, beyond those of `plain`."""
    only_shape_matters: bool
    """Whether the pattern cannot tell nodes apart by their terms, other than classes."""

    @property
    def suits_pieces(self) -> bool:
        """A piece knows no terms but classes, and its graph may add what spoils `induced`."""
        return self.only_shape_matters and self.is_whole and not self.induced


class _AbsentError(Exception):
    """No named graph has a term that the pattern needs."""


class _Numbering:
    def __init__(self, terms: TermTable, layout: Layout) -> None:
        self.variables: dict[str, int] = {}
        self._terms = terms
        self._relations = layout.relation_of_term
        self._ids: dict[str, int] = {}

    def term(self, constant: Constant) -> int:
        term = self._ids.get(constant.text)
        if term is None:
            term = self._ids[constant.text] = self._terms.find(constant.text)
            if term < 0:
                raise _AbsentError
        return term

    def end(self, node: Node) -> int:
        if isinstance(node, Variable):
            return self.variables.setdefault(node.name, len(self.variables))
        return ~self.term(node)

    def relation(self, predicate: Constant) -> int:
        relation = self._relations.get(self.term(predicate))
        if relation is None:
            raise _AbsentError
        return relation


def number_query(
    pattern: Pattern, terms: TermTable, layout: Layout, *, injective: bool, induced: bool
) -> Query | None:
    """None if no named graph can match, since all lack a constant or a predicate."""
    numbering = _Numbering(terms, layout)
    try:
        links, needed = _links_of(pattern, numbering)
    except _AbsentError:
        return None
    variables = numbering.variables
    plain_links, constants = [], set()
    for link in links:
        tail, relation, head = link
        if tail >= 0 and (relation == HAS_TYPE) == (head < 0) and not is_loose(relation):
            plain_links.append(link)
        else:
            constants |= {~end for end in (tail, head) if end < 0}
            if relation >= 0:
                needed.add(int(layout.vocabulary.predicates[relation >> 2]))

    restricted = [filter_.variables for filter_ in pattern.filters]
    restricted += [(values.variable,) for values in pattern.values]
    is_whole = (
        len(links) == len(pattern.triples) + len(pattern.path_triples) + len(pattern.open_triples)
        and all(len(own) == 1 and own[0].name in variables for own in restricted)
        and not (induced and pattern.open_triples)
    )
    path_ends = (end for triple in pattern.path_triples for end in triple[::2])
    names_nodes = constants or restricted or any(isinstance(end, Constant) for end in path_ends)
    plain = signed(_as_graph(len(variables), plain_links), layout.vocabulary.common_types)
    signatures = plain.signatures[: len(variables)]
    return Query(
        variables=variables,
        links=links,
        injective=injective,
        induced=induced and not pattern.open_triples,
        is_whole=is_whole,
        plain=plain,
        signatures=signatures if injective else frozen(signatures & WITHOUT_COUNTS),
        is_plain=is_whole and not restricted and len(plain_links) == len(links),
        other_terms=sorted(constants | needed),
        only_shape_matters=not names_nodes,
    )


def _links_of(pattern: Pattern, numbering: _Numbering) -> tuple[list[Link], set[int]]:
    """The links, and the terms that the other paths need."""
    end, relation_of = numbering.end, numbering.relation
    links = [(end(tail), relation_of(label), end(head)) for tail, label, head in pattern.triples]
    links += [(end(tail), ANY_PREDICATE, end(head)) for tail, _, head in pattern.open_triples]
    needed: set[int] = set()
    for tail, path, head in pattern.path_triples:
        if predicate := undirected_predicate(path):
            relation = relation_of(predicate)
            either = relation if relation & BOTH_WAYS else relation | EITHER_WAY
            links.append((end(tail), either, end(head)))
        elif not can_be_empty(path):
            ends = (node for node in (tail, head) if isinstance(node, Constant))
            needed.update(map(numbering.term, (*ends, *predicates_required(path))))
    return links, needed


def _as_graph(n_variables: int, links: list[Link]) -> Collection:
    """The classes follow the variables, and have no arcs."""
    classes = sorted({~head for _, _, head in links if head < 0})
    node_of_class = {~term: node for node, term in enumerate(classes, n_variables)}
    arcs_by_node: list[set[int]] = [set() for _ in range(n_variables + len(classes))]
    for tail, relation, head in links:
        if head < 0:
            arcs_by_node[tail].add(node_of_class[head])
        else:
            arcs_by_node[tail].add(relation << 32 | head)
            arcs_by_node[head].add(reverse(relation) << 32 | tail)
    arcs: list[int] = []
    first_arc = [0]
    for own in arcs_by_node:
        arcs += sorted(own)
        first_arc.append(len(arcs))
    return Collection(
        first_node=frozen(np.array([0, len(arcs_by_node)], np.int32)),
        terms=frozen(np.array([ANONYMOUS] * n_variables + classes, np.int32)),
        signatures=frozen(np.zeros(len(arcs_by_node), np.int64)),
        first_arc=frozen(np.array(first_arc, np.int32)),
        arcs=frozen(np.array(arcs, np.int64)),
    )
