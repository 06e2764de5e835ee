"""The test of an induced match: no data triple joins two keys' terms unless the pattern has it."""

import weakref
from typing import NamedTuple

import numpy as np

from kgmatch.graph._adjacency import Adjacency, triples_of
from kgmatch.jit import Ints, Longs, Records, step
from kgmatch.matching._query import Query


class Induced(NamedTuple):
    """Both are empty unless the match must be induced."""

    pairs: Longs
    """`subject << 32 | object` of every data triple, sorted."""
    triples: Longs
    """The pattern's, sorted by relation. A node is a variable, or `~term` for a constant."""


NOT_INDUCED = Induced(np.zeros(0, np.int64), np.zeros((0, 3), np.int64))

_pairs_by_graph: dict[int, Longs] = {}


def induced_test(query: Query) -> Induced:
    def node(number: int) -> int:
        return (
            number if number < query.n_variables else ~query.constants[number - query.n_variables]
        )

    triples = sorted((arc.relation, node(arc.source), node(arc.target)) for arc in query.arcs[::2])
    return Induced(_pairs(query.adjacency), np.array(triples, np.int64))


def _pairs(graph: Adjacency) -> Longs:
    """Sorted at the first induced query of a graph, and kept for as long as the graph lives."""
    owner: Ints = graph.neighbours
    if id(owner) not in _pairs_by_graph:
        triples = triples_of(graph)
        _pairs_by_graph[id(owner)] = np.sort(
            triples.subjects.astype(np.int64) << 32 | triples.objects
        )
        weakref.finalize(owner, _pairs_by_graph.pop, id(owner), None)
    return _pairs_by_graph[id(owner)]


@step
def spoiling_level(induced: Induced, levels: Records, depth: int) -> int:
    """A level whose term has a triple too many with the term just chosen, or -1."""
    for turn in range(2 * depth + 1):
        other = turn >> 1
        subject, object_ = (
            levels[other if turn & 1 else depth],
            levels[depth if turn & 1 else other],
        )
        pair = subject.term << 32 | object_.term
        place, end = 0, len(induced.pairs)
        while place < end:
            middle = (place + end) >> 1
            place, end = (middle + 1, end) if induced.pairs[middle] < pair else (place, middle)
        # A key may equal a constant, so two pattern triples can have one image.
        counted = -1
        for triple in range(len(induced.triples)):
            if place == len(induced.pairs) or induced.pairs[place] != pair:
                break
            relation = induced.triples[triple, 0]
            source, target = induced.triples[triple, 1], induced.triples[triple, 2]
            if (
                relation != counted
                and (source == subject.key or ~source == subject.term)
                and (target == object_.key or ~target == object_.term)
            ):
                counted = relation
                place += 1
        if place < len(induced.pairs) and induced.pairs[place] == pair:
            return other
    return -1
