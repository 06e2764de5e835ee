"""The terms that FILTER and VALUES leave to single variables."""

import numpy as np

from kgmatch._deadline import Deadline
from kgmatch.containment._collection import Collection, relation_of, seek_arc
from kgmatch.containment._links import Span, reverse, span_of
from kgmatch.containment._query import Query
from kgmatch.jit import Bytes, Ints, frozen, kernel
from kgmatch.patterns._evaluation import passing
from kgmatch.patterns._pattern import Pattern
from kgmatch.terms._table import TermTable


def listed_terms(pattern: Pattern, query: Query, terms: TermTable) -> dict[int, Ints]:
    """By variable that has VALUES: its terms, sorted."""
    allowed: dict[int, Ints] = {}
    for variable, constants in pattern.values:
        if (number := query.variables.get(variable.name)) is not None:
            ids = np.unique(
                np.array([terms.find(constant.text) for constant in constants], np.int32)
            )
            allowed[number] = np.intersect1d(ids[ids >= 0], allowed.get(number, ids))
    return allowed


def allowed_terms(
    pattern: Pattern,
    query: Query,
    terms: TermTable,
    graphs: Collection,
    chosen: Ints,
    deadline: Deadline,
) -> dict[int, Ints]:
    """By restricted variable: its terms, sorted. A FILTER sees only those in the chosen graphs."""
    allowed = listed_terms(pattern, query, terms)
    for filter_ in pattern.filters:
        if len(filter_.variables) == 1 and filter_.variables[0].name in query.variables:
            number = query.variables[filter_.variables[0].name]
            if number not in allowed:
                allowed[number] = _candidates(query, number, len(terms), graphs, chosen)
            ids = allowed[number]
            allowed[number] = ids[passing(filter_, terms, [ids], deadline)]
    return allowed


def _candidates(
    query: Query, variable: int, n_terms: int, graphs: Collection, chosen: Ints
) -> Ints:
    relations = (
        relation if tail == variable else reverse(relation)
        for tail, relation, head in query.links
        if variable in (tail, head)
    )
    marks, signature = np.zeros(n_terms, np.uint8), query.signatures[variable]
    _mark_fitting(graphs, frozen(chosen), signature, span_of(max(relations)), marks)
    return np.flatnonzero(marks.view(np.bool_)).astype(np.int32)


@kernel
def _mark_fitting(
    graphs: Collection, chosen: Ints, signature: int, span: Span, marks: Bytes
) -> None:
    for graph in chosen:
        for node in range(graphs.first_node[graph], graphs.first_node[graph + 1]):
            if graphs.signatures[node] & signature == signature:
                end = graphs.first_arc[node + 1]
                place = seek_arc(graphs.arcs, graphs.first_arc[node], end, span.first << 32)
                if place < end and relation_of(graphs.arcs[place]) <= span.last:
                    marks[graphs.terms[node]] = 1
