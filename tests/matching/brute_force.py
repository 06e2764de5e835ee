"""The definitions of the four semantics, read literally. Shares no code with kgmatch.

A triple is three strings. In a pattern, `?x` is a variable and `_:b` one that is not reported. Its
predicate may also be a variable, or a path: a tuple of an operator and its parts.
"""

import itertools
from collections import Counter


def is_variable(node):
    return isinstance(node, str) and node.startswith(("?", "_:"))


def variables_of(pattern):
    return list(dict.fromkeys(node for triple in pattern for node in triple if is_variable(node)))


def predicate_variables(pattern):
    return {p for _, p, _ in pattern if is_variable(p)}


def nodes_of(data):
    return sorted({node for s, _, o in data for node in (s, o)})


def pairs_of(data, path):
    if isinstance(path, str):
        return {(s, o) for s, p, o in data if p == path}
    operator, pairs, *others = path[0], *(pairs_of(data, part) for part in path[1:])
    for other in others:
        pairs = pairs | other if operator == "|" else compose(pairs, other)
    if operator == "^":
        return {(o, s) for s, o in pairs}
    while operator in "*+" and not compose(pairs, pairs) <= pairs:
        pairs = pairs | compose(pairs, pairs)
    return pairs | {(node, node) for node in nodes_of(data) if operator in "*?"}


def compose(first, second):
    return {(a, d) for a, b in first for c, d in second if b == c}


def edges_of(data, triple):
    """The data triples that fit a pattern triple by itself."""
    a, p, b = triple
    edges = data if is_variable(p) else [(s, p, o) for s, o in pairs_of(data, p)]
    return [(s, q, o) for s, q, o in edges if a != b or s == o]


def largest_sets(edges, sets):
    """Shrink the sets until every term has the edges that the pattern asks for."""
    sets = {node: {node} for triple in edges for node in triple} | sets
    while True:
        before = dict(sets)
        for (a, p, b), all_edges in edges.items():
            left = [e for e in all_edges if e[0] in sets[a] and e[1] in sets[p] and e[2] in sets[b]]
            sets[a], sets[p], sets[b] = ({edge[place] for edge in left} for place in range(3))
        if sets == before:
            return sets if all(sets.values()) else None


def hybrid(data, pattern, keys, exclusive=True, optionals=(), allowed=None):
    """`allowed` narrows variables of the pattern, as FILTER and VALUES do."""
    nodes, predicates = set(nodes_of(data)), {p for _, p, _ in data}
    parts = [pattern, *optionals]
    edges = [{triple: edges_of(data, triple) for triple in part} for part in parts]
    is_predicate = predicate_variables(itertools.chain(*parts))
    for choice in itertools.product(*(predicates if k in is_predicate else nodes for k in keys)):
        chosen = dict(zip(keys, choice, strict=True))
        taken = [term for key, term in chosen.items() if key not in is_predicate]
        if len(set(taken)) < len(taken):
            continue
        free = nodes - set(taken) if exclusive else nodes
        match = {key: {term} for key, term in chosen.items()}
        for part, part_edges in zip(parts, edges, strict=True):
            start = {
                v: match.get(v, predicates if v in is_predicate else free)
                for v in variables_of(part)
            }
            start = {v: terms & (allowed or {}).get(v, terms) for v, terms in start.items()}
            sets = largest_sets(part_edges, start)
            if part is not pattern:
                match = {v: sets[v] if sets else () for v in start} | match
            elif sets:
                match = {v: sets[v] for v in start}
            else:
                break
        else:
            yield {v: frozenset(terms) for v, terms in match.items()} | chosen


def homomorphisms(data, pattern):
    solutions = [{}]
    for triple in pattern:
        edges = edges_of(data, triple)
        solutions = [
            solution | dict(zip(triple, edge, strict=True))
            for solution in solutions
            for edge in edges
            if all(
                solution.get(node, term if is_variable(node) else node) == term
                for node, term in zip(triple, edge, strict=True)
            )
        ]
    return [{v: t for v, t in solution.items() if is_variable(v)} for solution in solutions]


def isomorphisms(data, pattern, induced=False):
    for solution in homomorphisms(data, pattern):
        terms = [term for v, term in solution.items() if v not in predicate_variables(pattern)]
        image = {tuple(solution.get(node, node) for node in triple) for triple in pattern}
        between = {(s, p, o) for s, p, o in data if s in terms and o in terms}
        if len(set(terms)) == len(terms) and (not induced or between <= image):
            yield solution


def as_multiset(matches):
    """Matches by their reported variables, in a form that ignores order but not repeats."""
    return Counter(
        frozenset((v[1:], value) for v, value in match.items() if v.startswith("?"))
        for match in matches
    )
