"""What the numbers in a mined pattern stand for. Terms are decoded when someone looks."""

import functools
from collections.abc import Sequence

import numpy as np

from kgmatch.containment._collection import offsets_of, spread
from kgmatch.graph._storage import Storage
from kgmatch.jit import Ints, Longs
from kgmatch.mining._kinds import Direction
from kgmatch.mining._reading import Labelled
from kgmatch.mining._text import Edge, Node, Outline
from kgmatch.terms._convert import Term


class Legend:
    def __init__(self, storage: Storage, labelled: Labelled, shape_of_graph: Ints) -> None:
        """`shape_of_graph` is -1 for a graph that can have no frequent pattern."""
        self.storage = storage
        self.directed = labelled.directed
        self._labels, self._meanings = labelled.labels, labelled.meanings
        self._source_labels: list[int] = labelled.kinds.label.tolist()
        self._target_labels: list[int] = labelled.kinds.label[labelled.kinds.reverse].tolist()
        self._graphs = np.argsort(shape_of_graph, kind="stable")
        self._first_graph = offsets_of(np.bincount(shape_of_graph + 1))[1:]
        terms, labels = storage.terms, self._labels
        self._text = functools.cache(terms.text_of)
        self.term = functools.cache(terms._decoder())

        @functools.cache
        def node(number: int) -> Node:
            label = labels[number]
            if isinstance(label, str):
                return Node((), label)
            return Node(tuple(sorted(terms.texts(label))), None)

        self._node = node

    def outline(self, code: Sequence[int]) -> Outline:
        """Of a code whose edges are written one after the other: source, target, kind."""
        nodes, edges = [self._node(self._source_labels[code[2]])], []
        for source, target, kind in zip(code[::3], code[1::3], code[2::3], strict=True):
            if target == len(nodes):
                nodes.append(self._node(self._target_labels[kind]))
            predicate, direction = self._meanings[kind]
            if direction is Direction.BACKWARD:
                source, target = target, source
            edges.append(Edge(source, self._text(predicate), target, not direction))
        return Outline(nodes, edges)

    def places(self, shapes: Ints | Longs) -> Longs:
        """The graphs of these shapes, by their place in load order."""
        starts = self._first_graph[shapes]
        return np.sort(self._graphs[spread(starts, self._first_graph[shapes + 1] - starts)])

    @functools.cached_property
    def names(self) -> list[Term]:
        return self.storage.terms.terms(self.storage.graphs.names)
