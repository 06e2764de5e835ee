"""The relation of a plain triple: one predicate, followed one way."""

import numpy as np

from kgmatch.graph._adjacency import Adjacency
from kgmatch.jit import Ints, frozen
from kgmatch.matching import _following
from kgmatch.matching._relation import Arc, Link, both_ways


def relation_number(graph: Adjacency, predicate: int) -> int | None:
    """The predicate's relation from subjects to objects, if it has any triple."""
    number = int(graph.predicates.searchsorted(np.int32(predicate)))
    is_there = number < len(graph.predicates) and graph.predicates[number] == predicate
    return number if is_there else None


def predicate_arcs(
    graph: Adjacency, n_ids: int, source: int, number: int, target: int
) -> list[Arc]:
    forth, back = (Predicate(graph, n_ids, n) for n in (number, number + len(graph.predicates)))
    return both_ways(source, forth, back, target)


def rows_of(graph: Adjacency, first: int, last: int, domain: Ints) -> Ints:
    """The domain's rows in the relations `first:last`, sorted."""
    n_rows = int(graph.first_row[last] - graph.first_row[first])
    rows = np.empty(min(len(domain) * (last - first), n_rows), np.int32)
    return rows[: _following.find_rows(graph, first, last, domain, rows)]


class Predicate:
    def __init__(self, graph: Adjacency, n_ids: int, number: int) -> None:
        self._graph = graph
        self._number = number
        self._marks = _following.clean_marks(n_ids)

    def cost_of_sources(self) -> int:
        return len(self.sources())

    def sources(self) -> Ints:
        first_row = self._graph.first_row
        return self._graph.nodes[first_row[self._number] : first_row[self._number + 1]]

    def cost_of_reach(self, sources: Ints) -> int:
        return _following.count_edges(self._graph, self._number, sources)

    def reach(self, sources: Ints, cost: int) -> Ints:
        out = np.empty(cost, np.int32)
        count = _following.reach(self._graph, self._number, sources, self._marks, out)
        return frozen(np.sort(out[:count]))

    def keep_supported(self, sources: Ints, targets: Ints) -> Ints:
        graph, out = self._graph, np.empty(len(sources), np.int32)
        count = _following.keep_supported(graph, self._number, sources, targets, self._marks, out)
        return sources if count == len(sources) else frozen(out[:count])

    def keep_loops(self, sources: Ints) -> Ints:
        out = np.empty(len(sources), np.int32)
        return frozen(out[: _following.keep_loops(self._graph, self._number, sources, out)])

    def link(self, sources: Ints, targets: Ints) -> Link:
        def write(starts: Ints, pool: Ints) -> None:
            _following.link(self._graph, self._number, sources, targets, self._marks, starts, pool)

        cost = self.cost_of_reach(sources)
        return Link(cost, min(cost, len(sources) * len(targets)), 0, write)
