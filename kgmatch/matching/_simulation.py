"""The largest dual simulation, which is also where every search starts."""

import heapq

import numpy as np

from kgmatch._deadline import Deadline
from kgmatch.jit import Ints, frozen
from kgmatch.matching._candidates import link_candidates
from kgmatch.matching._query import Query, reverse
from kgmatch.matching._relations import clean_marks, count_edges, keep_loops, keep_supported, reach
from kgmatch.matching._supports import drop_unsupported

_MAX_SWEEPS = 12
"""Two settle a tree. A cycle can lose one term a sweep, so it ends by counting supports instead."""

_FROM_ROWS, _FROM_NEIGHBOUR = 0, 1


def simulate(query: Query, deadline: Deadline) -> list[Ints] | None:
    """The sorted terms of each variable, or None if some variable has none."""
    simulation = _Simulation(query, deadline)
    try:
        simulation.seed()
        settled = simulation.sweep()
    except _EmptyDomainError:
        return None
    domains = [simulation.domains[variable] for variable in range(query.n_variables)]
    return (
        domains
        if settled
        else drop_unsupported(link_candidates(query, domains, deadline), deadline)
    )


class _EmptyDomainError(Exception):
    pass


class _Simulation:
    def __init__(self, query: Query, deadline: Deadline) -> None:
        self._query = query
        self._graph = query.adjacency
        self._deadline = deadline
        self._marks = clean_marks(query.n_terms)
        self._unchecked = set(range(len(query.arcs)))
        self._leaving: list[list[int]] = [
            [] for _ in range(query.n_variables + len(query.constants))
        ]
        for number, arc in enumerate(query.arcs):
            self._leaving[arc.source].append(number)
        self.domains: dict[int, Ints] = {}

    def seed(self) -> None:
        """Give each variable a first domain, always taking the cheapest one on offer next.

        So a pattern pinned by a constant grows outward from it, and never reads a whole predicate.
        """
        arcs, first_row = self._query.arcs, self._graph.first_row
        offers = [
            (
                int(first_row[arc.relation + 1] - first_row[arc.relation]),
                _FROM_ROWS,
                reverse(number),
            )
            for number, arc in enumerate(arcs)
        ]
        heapq.heapify(offers)
        for node, term in enumerate(self._query.constants, self._query.n_variables):
            self._admit(node, frozen(np.array([term], np.int32)), offers)
        while offers:
            cost, kind, number = heapq.heappop(offers)
            if arcs[number].target in self.domains:
                continue
            if kind == _FROM_ROWS:
                start = first_row[arcs[reverse(number)].relation]
                domain = self._graph.nodes[start : start + cost]
            else:
                domain = self._reached(number, cost)
            self._admit(arcs[number].target, domain, offers)

    def sweep(self) -> bool:
        """Check arcs towards a root and away from it, by turns. True if none is left to check."""
        rank = self._breadth_first_ranks()
        arcs = self._query.arcs
        outward = [
            number
            for number, arc in enumerate(arcs)
            if arc.source in rank and rank[arc.source] < rank.get(arc.target, -1)
        ]
        outward.sort(key=lambda number: rank[arcs[number].target])
        inward = [reverse(number) for number in reversed(outward)]
        for turn in range(_MAX_SWEEPS):
            for number in outward if turn % 2 else inward:
                if number in self._unchecked:
                    self._check(number)
            if self._unchecked.isdisjoint(outward) and self._unchecked.isdisjoint(inward):
                return True
        return False

    def _admit(self, node: int, domain: Ints, offers: list[tuple[int, int, int]]) -> None:
        """Narrow a first domain by the nodes that have one, and offer its neighbours to the rest.

        This is the only check that a loop or an arc from a constant needs.
        """
        if not len(domain):
            raise _EmptyDomainError
        self.domains[node] = domain
        arcs = self._query.arcs
        for number in self._leaving[node]:
            if arcs[number].target in self.domains and reverse(number) in self._unchecked:
                self._check(reverse(number))
        for number in self._leaving[node]:
            if arcs[number].target not in self.domains:
                self._deadline.check()
                cost = count_edges(self._graph, arcs[number].relation, self.domains[node])
                heapq.heappush(offers, (cost, _FROM_NEIGHBOUR, number))

    def _reached(self, number: int, n_edges: int) -> Ints:
        arc = self._query.arcs[number]
        out = np.empty(n_edges, np.int32)
        count = reach(self._graph, arc.relation, self.domains[arc.source], self._marks, out)
        self._unchecked.discard(number)
        return frozen(np.sort(out[:count]))

    def _check(self, number: int) -> None:
        """Drop the terms of an arc's target that no term of its source leads to."""
        self._deadline.check()
        self._unchecked.discard(number)
        target, back, source = self._query.arcs[reverse(number)]
        domain = self.domains[target]
        out = np.empty(len(domain), np.int32)
        if source == target:
            count = keep_loops(self._graph, back, domain, out)
        else:
            count = keep_supported(
                self._graph, back, domain, self.domains[source], self._marks, out
            )
        if count == 0:
            raise _EmptyDomainError
        if count < len(domain):
            self.domains[target] = frozen(out[:count])
            self._unchecked.update(n for n in self._leaving[target] if n != reverse(number))

    def _breadth_first_ranks(self) -> dict[int, int]:
        """Number the variables from the largest domain of each connected part.

        The root is checked last on the way in, by when the small domains have done their work.
        """
        n_variables = self._query.n_variables
        rank: dict[int, int] = {}
        for root in sorted(range(n_variables), key=lambda node: -len(self.domains[node])):
            waiting = [root]
            for node in waiting:
                if node < n_variables and node not in rank:
                    rank[node] = len(rank)
                    waiting += [self._query.arcs[number].target for number in self._leaving[node]]
        return rank
