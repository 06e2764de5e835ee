"""Reading an rdflib Graph or Dataset."""

import sys
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import rdflib
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from kgmatch.errors import LoadError
from kgmatch.graph._builder import DEFAULT, Builder
from kgmatch.terms._rdflib import decode, text_of
from kgmatch.terms._table import Origin

_TRIPLES_PER_BATCH = 1 << 14


def read_graph(graph: rdflib.Graph, predicates: Collection[str] | None) -> Builder:
    oxrdflib = sys.modules.get("oxrdflib.store")
    if oxrdflib and isinstance(graph.store, oxrdflib.OxigraphStore) and _is_plain(graph):
        builder = _read_oxrdflib(graph, predicates)
    else:
        builder = Builder(Origin.RDFLIB)
        wanted = [None] if predicates is None else list(map(decode, dict.fromkeys(predicates)))
        for name, part in _parts(graph):
            graph_id = DEFAULT if name is None else builder.add_graph(_text(name))
            triples = chain.from_iterable(part.triples((None, each, None)) for each in wanted)
            _read_triples(builder, triples, graph_id)
    builder.prefixes.update((prefix, str(iri)) for prefix, iri in graph.store.namespaces())
    return builder


def _is_plain(graph: rdflib.Graph) -> bool:
    """A subclass may show other triples than its store holds."""
    return type(graph) in (rdflib.Graph, rdflib.Dataset)


def _read_oxrdflib(graph: rdflib.Graph, predicates: Collection[str] | None) -> Builder:
    from oxrdflib._converter import to_ox

    from kgmatch.graph._from_oxigraph import read_store

    builder = Builder(Origin.OXRDFLIB)
    only_graph = None if isinstance(graph, rdflib.Dataset) else to_ox(graph.identifier)
    read_store(builder, graph.store._inner, predicates, only_graph)  # type: ignore[attr-defined]
    return builder


def _parts(graph: rdflib.Graph) -> Iterator[tuple[Any, rdflib.Graph]]:
    """Each graph with its name, which is None for the default graph."""
    if isinstance(graph, rdflib.graph.ReadOnlyGraphAggregate):
        yield from ((None, part) for part in graph.graphs)
    elif isinstance(graph, rdflib.ConjunctiveGraph):
        is_dataset = isinstance(graph, rdflib.Dataset)
        default = DATASET_DEFAULT_GRAPH_ID if is_dataset else graph.default_context.identifier
        # Asking the store, since `Dataset.graphs` adds the default graph to it.
        for context in list(graph.store.contexts()):
            name = context.identifier if isinstance(context, rdflib.Graph) else context
            yield None if name == default else name, rdflib.Graph(graph.store, name)
    else:
        yield None, graph


def _read_triples(builder: Builder, triples: Iterable[Any], graph_id: int) -> None:
    waiting = iter(triples)
    while terms := list(chain.from_iterable(islice(waiting, _TRIPLES_PER_BATCH))):
        # A store hands out the same objects again and again, and hashing a term is slow.
        distinct = dict(zip(map(id, terms), terms, strict=True))
        ids = builder.add_terms(list(map(_text, distinct.values())))
        places = dict(zip(distinct, range(len(distinct)), strict=True))
        rows = ids[list(map(places.__getitem__, map(id, terms)))].reshape(-1, 3)
        builder.add_ids(rows[:, 0], rows[:, 1], rows[:, 2], graph_id)


def _text(term: object) -> str:
    text = text_of(term)
    if text is None:
        raise LoadError(
            f"the rdflib graph holds {term!r}, which is not an IRI, a blank node or a literal; "
            "remove N3 formulas and variables first"
        )
    return text
