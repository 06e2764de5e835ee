"""Reading a pyoxigraph Store."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import pyoxigraph as ox

from kgmatch.errors import KgmatchError
from kgmatch.graph._builder import Builder
from kgmatch.terms._convert import text_of_term, to_oxigraph

_QUADS_PER_BATCH = 1 << 13


def read_store(
    builder: Builder,
    store: ox.Store,
    predicates: Collection[str] | None,
    only_graph: Any = None,
) -> None:
    """Read all graphs, or else `only_graph` as the default graph."""
    wanted = [None] if predicates is None else _named_nodes(predicates)
    quads = chain.from_iterable(
        store.quads_for_pattern(None, predicate, None, only_graph) for predicate in wanted
    )
    if only_graph is None:
        builder.add_graphs([text_of_term(name) for name in store.named_graphs()])
        read_quads(builder, quads)
    else:
        read_quads(builder, (quad.triple for quad in quads))


def read_quads(builder: Builder, quads: Iterable[Any]) -> None:
    """Read a stream of either triples or quads."""
    waiting = iter(quads)
    while batch := list(islice(waiting, _QUADS_PER_BATCH)):
        nquads = ox.serialize(batch, format=ox.RdfFormat.N_QUADS)
        assert nquads is not None
        builder.add_nquads(nquads)


def _named_nodes(predicates: Collection[str]) -> Iterator[Any]:
    for text in dict.fromkeys(predicates):
        try:
            yield to_oxigraph(text)
        except KgmatchError:  # No Store can hold it.
            continue
