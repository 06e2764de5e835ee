"""Reading rdflib's default store quickly, and no more often than is safe."""

import threading
from collections import OrderedDict
from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any

import numpy as np
import rdflib
from rdflib.plugins.stores.memory import Memory

from kgmatch.graph._builder import Builder
from kgmatch.graph._load import storage_of
from kgmatch.graph._storage import Storage
from kgmatch.sparql._rdflib_listener import Listener
from kgmatch.terms._convert import text_of_term, to_rdflib
from kgmatch.terms._table import Origin
from kgmatch.terms._text import blank_text, iri_text

_READINGS_KEPT = 4
_PLAIN_TYPES = (rdflib.Graph, rdflib.Dataset, rdflib.ConjunctiveGraph)
_ENDS: dict[type, tuple[str, str]] = {rdflib.URIRef: ("<", ">"), rdflib.BNode: ("_:", "")}


class _Watch(Listener):
    """Counts the additions to a Memory store, and keeps the last few readings of it."""

    def __init__(self) -> None:
        super().__init__()
        self.readings: OrderedDict[object, tuple[object, Storage]] = OrderedDict()

    def __call__(self, event: object) -> None:
        super().__call__(event)
        self.readings.clear()


_lock = threading.Lock()


def read_host(host: Any, predicates: Collection[str] | None) -> Storage:
    """Memory tells of every addition, and with none of those, a removal shows in a length."""
    store = host.store
    if type(store) is not Memory or type(host) not in _PLAIN_TYPES:
        return storage_of(host, predicates)
    with _lock:
        watch = _Watch.on(store)
        graphs = list(store.contexts()) if isinstance(host, rdflib.ConjunctiveGraph) else [host]
        version = watch.events, [(graph.identifier, store.__len__(graph)) for graph in graphs]
        key = type(host), default_identifier(host), None if predicates is None else (*predicates,)
        kept = watch.readings.pop(key, None)
        if kept is None or kept[0] != version:
            kept = version, _read_afresh(host, predicates)
        watch.readings[key] = kept
        if len(watch.readings) > _READINGS_KEPT:
            watch.readings.popitem(last=False)
        return kept[1]


def default_identifier(host: Any) -> Any:
    if isinstance(host, rdflib.Dataset):
        return host.default_graph.identifier
    return (host.default_context if isinstance(host, rdflib.ConjunctiveGraph) else host).identifier


def _read_afresh(host: Any, predicates: Collection[str] | None) -> Storage:
    """`triples` asks of each triple which graphs hold it. With only one, the index is enough."""
    store, default = host.store, default_identifier(host)
    index = getattr(store, "_Memory__pos", None)
    graphs = list(store.contexts())
    is_all = [g.identifier for g in graphs] == [default] and len(store) == store.__len__(graphs[0])
    if index is None or predicates is None or not is_all:
        return storage_of(host, predicates)
    builder = Builder(Origin.RDFLIB)
    for predicate in predicates:
        by_object = [item for item in index.get(to_rdflib(predicate), {}).items() if item[1]]
        if by_object:
            objects, subjects = zip(*by_object, strict=True)
            builder.add_ids(
                builder.add_terms(_texts([*chain.from_iterable(subjects)])),
                builder.add_terms([predicate]),
                np.repeat(builder.add_terms(_texts(objects)), list(map(len, subjects))),
            )
    return builder.build()


def _texts(terms: Sequence[Any]) -> list[str]:
    """Hardly any IRI or label needs an escape, which one look at all of them shows."""
    names = "".join([term for term in terms if type(term) in _ENDS])
    if iri_text(names) != f"<{names}>" or blank_text(names) != f"_:{names}":
        return list(map(text_of_term, terms))
    ends_of = _ENDS.get
    return [
        term.join(ends) if (ends := ends_of(type(term))) else text_of_term(term) for term in terms
    ]
