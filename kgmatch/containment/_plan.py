"""The order in which a pattern's nodes are placed, chosen once for all graphs."""

import heapq
from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np

from kgmatch.containment._collection import ANONYMOUS, HAS_TYPE, joined
from kgmatch.containment._layout import Layout
from kgmatch.containment._links import reverse, span_of
from kgmatch.containment._query import Query
from kgmatch.jit import Ints, Longs, Records, frozen, kernel, record_type

NO_PARENT = -1
UNRESTRICTED = -1

_SPAN = ("first_relation", "last_relation", "skipped")
_LEVEL = record_type(
    "term", "signature", "parent", *_SPAN, "first_check", "last_check", "first_term", "last_term"
)
_CHECK = record_type("other", *_SPAN)
_TRIPLE = record_type("subject", "relation", "object")

# How much rarer a variable is taken to be if it is next to a constant, or restricted.
_PINNED = 1 / 64


class Plan(NamedTuple):
    levels: Records
    """The constants, then the variables, whose candidates are neighbours of the level `parent`."""
    checks: Records
    """Arcs from a level to itself or to an earlier one, other than the arc from its parent."""
    allowed: Ints
    """For each restricted level, a sorted run of the terms that it may take."""
    triples: Records
    """For induced matching only: the whole pattern, over levels."""
    injective: bool
    induced: bool


def plan_search(query: Query, layout: Layout, allowed: Mapping[int, Ints]) -> Plan:
    neighbours = _neighbours(query, layout)
    constants = [node for node in neighbours if node < 0]
    if query.induced:
        constants = list({end: None for link in query.links for end in link[::2] if end < 0})
    order = constants + _variable_order(query, layout, neighbours, allowed)
    level_of = {node: level for level, node in enumerate(order)}
    signatures = query.signatures.tolist()

    levels, runs, n_allowed = [], [], 0
    checks: list[tuple[int, int, int, int]] = []
    for level, node in enumerate(order):
        own = neighbours.get(node, ())
        arcs = sorted([(level_of[other], kind) for other, kind in own if level_of[other] <= level])
        parent, relation = NO_PARENT, 0
        # The latest level is a variable if any is, and a constant is more likely a hub.
        for arc in reversed(arcs if node >= 0 else ()):
            if arc[0] < level:
                parent, relation = arc
                arcs.remove(arc)
                break
        own_checks = (len(checks), len(checks) + len(arcs))
        checks += [(other, *span_of(kind)) for other, kind in arcs]
        own_terms = (UNRESTRICTED, UNRESTRICTED)
        if node in allowed:
            own_terms = (n_allowed, n_allowed := n_allowed + len(allowed[node]))
            runs.append(allowed[node])
        test = (ANONYMOUS, signatures[node]) if node >= 0 else (~node, 0)
        levels.append((*test, parent, *span_of(reverse(relation)), *own_checks, *own_terms))
    links = query.links if query.induced else ()
    triples = [(level_of[tail], relation, level_of[head]) for tail, relation, head in links]
    return Plan(
        levels=frozen(np.array(levels, _LEVEL)),
        checks=frozen(np.array(checks, _CHECK)),
        allowed=joined(runs, np.int32),
        triples=frozen(np.array(triples, _TRIPLE)),
        injective=query.injective,
        induced=query.induced,
    )


def _neighbours(query: Query, layout: Layout) -> dict[int, set[tuple[int, int]]]:
    """Each node's arcs, without the types that a signature settles."""
    neighbours: dict[int, set[tuple[int, int]]] = {v: set() for v in query.variables.values()}
    for tail, relation, head in query.links:
        if not (relation == HAS_TYPE and tail >= 0 and ~head in layout.common_types):
            neighbours.setdefault(tail, set()).add((head, relation))
            neighbours.setdefault(head, set()).add((tail, reverse(relation)))
    return neighbours


def _variable_order(
    query: Query,
    layout: Layout,
    neighbours: dict[int, set[tuple[int, int]]],
    restricted: Container[int],
) -> list[int]:
    """Start at the rarest variable; go on to the one with most arcs back, or else the rarest.

    Leaves come last: their parent's signature has all but promised them.
    """
    n_variables = len(query.variables)
    fits = np.zeros(n_variables, np.int64)
    _count_fits(query.signatures, layout.sampled_signatures, fits)
    frequency, is_leaf = [], []
    for variable, count in enumerate(fits.tolist()):
        pinned = variable in restricted or min(neighbours[variable], default=(0, 0))[0] < 0
        frequency.append((count + 0.5) * (_PINNED if pinned else 1))
        is_leaf.append(len(neighbours[variable]) == 1 and not pinned)

    arcs_back = [0] * n_variables
    order: dict[int, None] = {}
    for root in sorted(range(n_variables), key=frequency.__getitem__):
        frontier = [(False, 0, 0.0, root)]
        while frontier:
            variable = heapq.heappop(frontier)[-1]
            if variable in order:
                continue
            order[variable] = None
            for other, _ in neighbours[variable]:
                if other >= 0 and other not in order:
                    arcs_back[other] += 1
                    entry = (is_leaf[other], -arcs_back[other], frequency[other], other)
                    heapq.heappush(frontier, entry)
    return list(order)


@kernel
def _count_fits(wanted: Longs, signatures: Longs, fits: Longs) -> None:
    for variable in range(len(wanted)):
        bits, count = wanted[variable], 0
        for place in range(len(signatures)):
            count += signatures[place] & bits == bits
        fits[variable] = count
