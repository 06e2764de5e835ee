"""The weights of nodes and edges, from a function or from a numeric property."""

import math
import numbers
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from kgmatch.automata._names import Names
from kgmatch.automata._network import Floats
from kgmatch.automata._question import Weight
from kgmatch.automata._selection import REIFIES, STATEMENT_PARTS, Graphs, Selection
from kgmatch.errors import KgmatchError
from kgmatch.terms._convert import text_if_term
from kgmatch.terms._display import shorten
from kgmatch.terms._text import XSD, is_triple_term, triple_parts

MAX_WEIGHT = 1e100
"""So that no sum overflows."""

_NUMERIC_LITERAL = re.compile(
    r'"([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"'
    rf"\^\^<{re.escape(XSD)}(?:decimal|double|float|integer|long|int|short|byte"
    r"|unsigned(?:Long|Int|Short|Byte)|(?:nonNegative|nonPositive|negative|positive)Integer)>"
)

_Edge = tuple[int, int, int]
"""The term ids of a triple."""


def node_weights(graphs: Graphs, selection: Selection, weight: Weight, names: Names) -> Floats:
    if weight is None:
        return np.zeros(len(selection.keys))
    ids = selection.terms.tolist()
    values: Iterable[list[Any]]
    if isinstance(weight, str):
        stated = _objects(graphs, names.id_of(weight, "node_weight"), names)
        values = (
            stated.get(node, [0]) for node in zip(selection.groups.tolist(), ids, strict=True)
        )
    else:
        values = ([weight(term)] for term in names.terms.terms(ids))
    pairs = zip(values, ids, strict=True)
    return np.array(
        [_sole("node_weight", found, (id_,), names) for found, id_ in pairs], np.float64
    )


def edge_weights(graphs: Graphs, selection: Selection, weight: Weight, names: Names) -> Floats:
    if weight is None:
        return np.ones(len(selection.ends))
    subjects, objects = selection.terms[selection.ends.T].tolist()
    edges = zip(subjects, selection.predicates.tolist(), objects, strict=True)
    groups = selection.groups[selection.ends[:, 0]].tolist()
    ids = np.union1d(selection.terms, selection.predicates).tolist()
    if isinstance(weight, str):
        values_of = _stated_values(graphs, ids, names.id_of(weight, "edge_weight"), names)
    else:
        values_of = _called_values(weight, ids, names)
    weights = []
    for group, edge, has_twin in zip(groups, edges, selection.has_twin.tolist(), strict=True):
        values = values_of(group, edge)
        if has_twin:
            values = values + values_of(group, edge[::-1])
        if not values:
            raise KgmatchError(
                f"edge_weight: the triple {names.shown(*edge)} has no reifier with the property "
                f"{shorten(names.text(str(weight), 'edge_weight'), names.prefixes)}; give it one, "
                "or leave it out by naming the predicates to search"
            )
        weights.append(_sole("edge_weight", values, edge, names))
    return np.array(weights, np.float64)


class _Text(str):
    """A term of the data, unlike a string that a function has returned."""


def _called_values(
    function: Callable[..., object], ids: list[int], names: Names
) -> Callable[[int, _Edge], list[Any]]:
    term = dict(zip(ids, names.terms.terms(ids), strict=True))
    return lambda _group, edge: [function(term[edge[0]], term[edge[1]], term[edge[2]])]


def _stated_values(
    graphs: Graphs, ids: list[int], property_: int, names: Names
) -> Callable[[int, _Edge], list[Any]]:
    text = dict(zip(ids, names.terms.texts(ids), strict=True))
    by_reifier, by_triple = _objects(graphs, property_, names), defaultdict(list)
    for (group, reifier), triple in _reified(graphs, by_reifier, names):
        by_triple[(group, *triple)] += by_reifier[group, reifier]
    return lambda group, edge: by_triple.get(
        (group, text[edge[0]], text[edge[1]], text[edge[2]]), []
    )


def _reified(
    graphs: Graphs, reifiers: Iterable[tuple[int, int]], names: Names
) -> Iterator[tuple[tuple[int, int], tuple[str, ...]]]:
    """Each reifier with each triple that it stands for."""
    triple_terms, *parts = (
        _objects(graphs, names.terms.find(predicate), names)
        for predicate in (REIFIES, *STATEMENT_PARTS)
    )
    for reifier in reifiers:
        for text in filter(is_triple_term, triple_terms.get(reifier, ())):
            yield reifier, triple_parts(text)
        if all(reifier in part for part in parts):
            triple = tuple(text for part in parts for text in part[reifier])
            if len(triple) > len(parts):
                raise KgmatchError(
                    f"edge_weight: the statement {names.shown(reifier[1])} has more than one "
                    "rdf:subject, rdf:predicate or rdf:object; give each triple its own statement"
                )
            yield reifier, triple


def _objects(graphs: Graphs, predicate: int, names: Names) -> dict[tuple[int, int], list[_Text]]:
    """By group and subject."""
    groups, subjects, objects = graphs.with_predicate(predicate)
    found: dict[tuple[int, int], list[_Text]] = {}
    owners = zip(groups.tolist(), subjects.tolist(), strict=True)
    for owner, text in zip(owners, names.terms.texts(objects), strict=True):
        found.setdefault(owner, []).append(_Text(text))
    return found


def _sole(argument: str, values: list[Any], owner: tuple[int, ...], names: Names) -> float:
    """The one number that all the values are."""
    first = _number(values[0])
    for value in values:
        number = first if value is values[0] else _number(value)
        if not abs(number) <= MAX_WEIGHT:
            raise KgmatchError(
                f"{argument}: the weight of {names.shown(*owner)} is {_shown(value, names)}; "
                f"it must be a number, between -{MAX_WEIGHT:g} and {MAX_WEIGHT:g}"
            )
        if number != first:
            raise KgmatchError(
                f"{argument}: {names.shown(*owner)} has two weights, {_shown(values[0], names)} "
                f"and {_shown(value, names)}; keep one"
                + (", also for its reverse if direction is ignored" if len(owner) > 1 else "")
            )
    return first


def _number(value: object) -> float:
    """NaN for anything else."""
    if isinstance(value, float | int | Decimal | numbers.Real) and not isinstance(value, bool):
        try:
            return float(value)
        except (OverflowError, ValueError):
            return math.nan
    text = value if isinstance(value, _Text) else text_if_term(value)
    literal = _NUMERIC_LITERAL.fullmatch(text or "")
    return float(literal[1]) if literal else math.nan


def _shown(value: object, names: Names) -> str:
    return shorten(value, names.prefixes) if isinstance(value, _Text) else repr(value)
