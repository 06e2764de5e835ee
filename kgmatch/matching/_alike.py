"""Set variables that must get equal sets, so that one of them can stand for all."""

import dataclasses
from collections import defaultdict

from kgmatch.patterns._pattern import Node, Pattern, Variable


def without_alike(
    pattern: Pattern, keys: tuple[Variable, ...]
) -> tuple[Pattern, dict[Variable, Variable]]:
    """A smaller pattern with the same sets, and who stands for each variable that it lacks.

    Two variables are alike if they have the same triples with the same other nodes, as `?a` and
    `?b` do in `?paper :by ?a, ?b`, and nothing else names them.
    """
    if len(pattern.variables) - len(keys) < 2:
        return pattern, {}
    edges: dict[Node, list[tuple[bool, str, Node]]] = defaultdict(list)
    for subject, predicate, object_ in pattern.triples:
        edges[subject].append((True, predicate.text, object_))
        edges[object_].append((False, predicate.text, subject))
    special = {*keys, *_named_beyond_plain_triples(pattern)}
    first_with: dict[frozenset[tuple[bool, str, Node]], Variable] = {}
    stand_ins: dict[Variable, Variable] = {}
    for variable in pattern.variables:
        if variable not in special:
            first = first_with.setdefault(frozenset(edges[variable]), variable)
            if first is not variable:
                stand_ins[variable] = first
    if not stand_ins:
        return pattern, {}
    triples = (t for t in pattern.triples if stand_ins.keys().isdisjoint((t.subject, t.object)))
    variables = (variable for variable in pattern.variables if variable not in stand_ins)
    smaller = dataclasses.replace(pattern, triples=tuple(triples), variables=tuple(variables))
    return smaller, stand_ins


def _named_beyond_plain_triples(pattern: Pattern) -> list[Node]:
    return [
        *(node for triple in pattern.path_triples for node in (triple.subject, triple.object)),
        *(node for triple in pattern.open_triples for node in triple),
        *(values.variable for values in pattern.values),
        *(node for test in pattern.filters for node in test.variables),
        *(node for optional in pattern.optionals for node in optional.variables),
    ]
