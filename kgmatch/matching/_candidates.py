"""The part of the graph that a pattern can match, renumbered for the search.

A variable's candidates are numbered from 0 in the order of their term ids. For each arc between two
variables, each candidate of the source has a row: the sorted candidates of the target that it leads
to. From here on nothing depends on the size of the graph or on predicates.
"""

from typing import NamedTuple

import numpy as np

from kgmatch._deadline import Deadline
from kgmatch.errors import LimitError
from kgmatch.graph._adjacency import Adjacency
from kgmatch.jit import Ints, Records, kernel, record_type
from kgmatch.matching._query import Query, reverse
from kgmatch.matching._relations import HUB_RATIO, clean_marks, count_edges
from kgmatch.matching._sorted import find, seek

MAX_LINKS = 1 << 30
"""The pool has 32-bit offsets, and needs the other half for the sets of a search."""

_VARIABLE = record_type("first_candidate", "n_candidates", "first_arc", "end_arc")
_ARC = record_type("source", "target", "reverse", "first_row")


class Candidates(NamedTuple):
    variables: Records
    arcs: Records
    """Sorted by source."""
    terms: Ints
    """Each variable's candidates as term ids, one variable after another."""
    row_starts: Ints
    """Where in the pool each row starts. An arc has one more, for the end of its last row."""
    pool: Ints
    """0, 1, 2, ... up to the largest domain; then the rows; then spare room."""


def link_candidates(
    query: Query, domains: list[Ints], deadline: Deadline, spare: int = 0
) -> Candidates:
    """Link the domains, in a pool with at least `spare` free places at its end."""
    numbers = sorted(
        (
            number
            for number, (source, _, target) in enumerate(query.arcs)
            if source != target and max(source, target) < query.n_variables
        ),
        key=lambda number: query.arcs[number].source,
    )
    sizes = [len(domain) for domain in domains]
    first_row, n_rows = {}, 0
    for number in numbers:
        first_row[number] = n_rows
        n_rows += sizes[query.arcs[number].source] + 1

    cheaper_ways = [_cheaper_way(query, domains, n, deadline) for n in numbers if n < reverse(n)]
    n_links = max(sizes) + 2 * sum(at_most for _, at_most in cheaper_ways)
    if max(n_links, n_rows, sum(sizes)) > MAX_LINKS:
        raise LimitError(
            f"the pattern's triples fit {n_links // 2:,} edges between them, more than the limit "
            f"of {MAX_LINKS // 2:,}; add a constant or use fewer triples"
        )
    pool = np.empty(n_links + spare, np.int32)
    top = max(sizes)
    pool[:top] = np.arange(top, dtype=np.int32)
    row_starts = np.zeros(n_rows, np.int32)
    marks = clean_marks(query.n_terms)
    for number, _ in cheaper_ways:
        deadline.check()
        source, relation, target = query.arcs[number]
        forth = row_starts[first_row[number] :][: sizes[source] + 1]
        back = row_starts[first_row[reverse(number)] :][: sizes[target] + 1]
        forth[0] = top
        _link(query.adjacency, relation, domains[source], domains[target], marks, forth, pool)
        top = _transpose(forth, back, pool)

    position = {number: place for place, number in enumerate(numbers)}
    arcs = [
        (query.arcs[n].source, query.arcs[n].target, position[reverse(n)], first_row[n])
        for n in numbers
    ]
    return Candidates(
        _variables(sizes, [arc[0] for arc in arcs]),
        np.array(arcs, _ARC),
        np.concatenate(domains),
        row_starts,
        pool[: top + spare],
    )


def _cheaper_way(
    query: Query, domains: list[Ints], number: int, deadline: Deadline
) -> tuple[int, int]:
    """Which of an arc and its reverse has fewer edges to scan, and a bound on the links."""
    deadline.check()
    arcs = query.arcs
    n_edges, cheaper = min(
        (count_edges(query.adjacency, arcs[way].relation, domains[arcs[way].source]), way)
        for way in (number, reverse(number))
    )
    n_pairs = len(domains[arcs[number].source]) * len(domains[arcs[number].target])
    return cheaper, min(n_edges, n_pairs)


def _variables(sizes: list[int], arc_sources: list[int]) -> Records:
    records = []
    first_candidate = end_arc = 0
    for variable, size in enumerate(sizes):
        first_arc = end_arc
        while end_arc < len(arc_sources) and arc_sources[end_arc] == variable:
            end_arc += 1
        records.append((first_candidate, size, first_arc, end_arc))
        first_candidate += size
    return np.array(records, _VARIABLE)


@kernel
def _link(
    graph: Adjacency,
    relation: int,
    sources: Ints,
    targets: Ints,
    marks: Ints,
    starts: Ints,
    pool: Ints,
) -> None:
    """Write the sources' rows to the pool from `starts[0]` on, and their ends to `starts`."""
    for candidate in range(len(targets)):
        marks[targets[candidate]] = candidate + 1
    row, end = np.int64(graph.first_row[relation]), graph.first_row[relation + 1]
    top = np.int64(starts[0])
    for source in range(len(sources)):
        row = seek(graph.nodes, row, end, sources[source])
        if row < end and graph.nodes[row] == sources[source]:
            first, last = graph.first_neighbour[row], graph.first_neighbour[row + 1]
            row += 1
            if last - first > HUB_RATIO * len(targets):
                for candidate in range(len(targets)):
                    if find(graph.neighbours, first, last, targets[candidate]) >= 0:
                        pool[top] = candidate
                        top += 1
            else:
                for edge in range(first, last):
                    mark = marks[graph.neighbours[edge]]
                    if mark:
                        pool[top] = mark - 1
                        top += 1
        starts[source + 1] = top
    for term in targets:
        marks[term] = 0


@kernel
def _transpose(forth: Ints, back: Ints, pool: Ints) -> int:
    """Append the reverse arc's rows by a counting sort, and return the new top of the pool."""
    top = np.int64(forth[len(forth) - 1])
    for link in range(forth[0], top):
        back[pool[link] + 1] += 1
    back[0] = top
    for target in range(1, len(back)):
        # This holds a row's start for now. Filling the row moves it to the row's end.
        top, back[target] = top + back[target], top
    for source in range(len(forth) - 1):
        for link in range(forth[source], forth[source + 1]):
            pool[back[pool[link] + 1]] = source
            back[pool[link] + 1] += 1
    return int(top)
