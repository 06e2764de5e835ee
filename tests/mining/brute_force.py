"""Mining by the definition: every connected set of edges, in a form that tries every node order.

A graph is a set of (subject, predicate, object) strings. A literal starts with a quote.
"""

import functools
import itertools
from collections import defaultdict

TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
STRING = "http://www.w3.org/2001/XMLSchema#string"


def frequent_patterns(
    graphs, min_support, min_nodes=2, max_edges=None, directed=True, labels="types", closed=False
):
    """Maps the form of each pattern to the names of its graphs, in order."""
    holders, extensions = defaultdict(list), defaultdict(set)
    for name, triples in graphs.items():
        forms = _subgraphs(frozenset(triples), max_edges, directed, labels)
        for form in set(forms.values()):
            holders[form].append(name)
        for edges, form in forms.items():
            for edge in edges:
                if edges - {edge} in forms:
                    extensions[forms[edges - {edge}]].add(form)
    return {
        form: names
        for form, names in holders.items()
        if len(names) >= min_support
        and len(form[0]) >= min_nodes
        and not (closed and any(holders[larger] == names for larger in extensions[form]))
    }


def form_of(labels, edges, directed):
    """The least spelling of a pattern over all orders of its nodes that keep their looks sorted."""

    def look(node):
        ends = [(p, s == node or not directed) for s, p, o in edges if node in (s, o)]
        return labels[node], sorted(ends)

    nodes = sorted({end for s, _, o in edges for end in (s, o)}, key=look)
    groups = [list(group) for _, group in itertools.groupby(nodes, look)]
    spellings = []
    for orders in itertools.product(*map(itertools.permutations, groups)):
        number = {node: place for place, node in enumerate(itertools.chain(*orders))}
        numbered = ((number[s], p, number[o]) for s, p, o in edges)
        spellings.append(sorted(edge if directed else _sorted_ends(edge) for edge in numbered))
    return tuple(labels[node] for node in nodes), tuple(min(spellings))


def _sorted_ends(edge):
    return min(edge, edge[::-1])


@functools.lru_cache(maxsize=64)
def _subgraphs(triples, max_edges, directed, labels):
    edges = {edge if directed else _sorted_ends(edge) for edge in triples if edge[1] != TYPE}
    label_of = {
        node: _label(node, triples) if labels == "types" else ()
        for s, _, o in edges
        for node in (s, o)
    }
    forms, layer = {}, {frozenset([edge]) for edge in edges}
    for _ in range(max_edges or len(edges)):
        forms.update((chosen, form_of(label_of, chosen, directed)) for chosen in layer)
        layer = {
            chosen | {edge}
            for chosen in layer
            for edge in edges - chosen
            if any({edge[0], edge[2]} & {other[0], other[2]} for other in chosen)
        }
    return forms


def _label(node, triples):
    if node.startswith('"'):
        return "literal", node.partition("^^")[2].strip("<>") or STRING
    return tuple(sorted(o for s, p, o in triples if (s, p) == (node, TYPE)))
