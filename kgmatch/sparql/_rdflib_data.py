"""Which of the host's graphs rdflib means, and reading them no more often than is safe."""

import contextvars
import functools
import inspect
import sys
import threading
import weakref
from collections import OrderedDict
from collections.abc import Collection
from typing import Any

import rdflib
from rdflib.plugins.sparql.evaluate import evalQuery
from rdflib.plugins.sparql.update import evalUpdate
from rdflib.plugins.stores.memory import Memory
from rdflib.store import StoreCreatedEvent, TripleAddedEvent, TripleRemovedEvent

from kgmatch.graph._load import storage_of
from kgmatch.graph._storage import Storage
from kgmatch.sparql._data import DEFAULT, Dataset, Source
from kgmatch.terms._convert import text_of_term
from kgmatch.terms._table import Origin

SNAPSHOT: contextvars.ContextVar[Any] = contextvars.ContextVar("snapshot", default=None)
"""Carries the argument of `kgmatch.query` through rdflib to the hook."""

_READINGS_KEPT = 4
_PLAIN_TYPES = (rdflib.Graph, rdflib.Dataset, rdflib.ConjunctiveGraph)


def is_oxrdflib(graph: Any) -> bool:
    module = sys.modules.get("oxrdflib.store")
    return module is not None and isinstance(graph.store, module.OxigraphStore)


def default_name(host: Any) -> str:
    """The identifier of the host's default graph."""
    if isinstance(host, rdflib.Dataset):
        return DEFAULT
    is_conjunctive = isinstance(host, rdflib.ConjunctiveGraph)
    return text_of_term((host.default_context if is_conjunctive else host).identifier)


class View:
    """The data of one execution."""

    def __init__(self, ctx: Any, root: Any) -> None:
        self._host = host = _queried_graph(ctx)
        self.source = Source(host, SNAPSHOT.get(), default_name(host), _read)
        self.origin = Origin.OXRDFLIB if is_oxrdflib(host) else Origin.RDFLIB
        self._named = None
        # For FROM and FROM NAMED rdflib makes copies, into which it may also load a URL.
        self._copies = None if ctx._dataset is host else ctx._dataset
        self._copied = Source(self._copies)
        self._from: tuple[Any, tuple[str, ...]] = ctx.graph, ()
        if self._copies is not None:
            clauses = root.datasetClause or ()
            self._from = ctx.graph, tuple(text_of_term(c.default) for c in clauses if c.default)
            self._named = frozenset(text_of_term(c.named) for c in clauses if c.named)

    def dataset(self, graph: Any) -> Dataset:
        """What a block sees when this is rdflib's active graph."""
        host, whole = self._host, Dataset(self.source, None, self._named)
        if graph is host:
            is_union = host.default_union or not isinstance(host, rdflib.ConjunctiveGraph)
            return whole if is_union else whole._replace(graphs=(DEFAULT,))
        name = text_of_term(graph.identifier)
        if graph.store is host.store:
            return whole.within(name)
        has_snapshot = self.source.snapshot is not None
        if self._copies is not None and graph.store is self._copies.store:
            return (whole if has_snapshot else Dataset(self._copied, None, None)).within(name)
        if self._copies is not None and graph is self._from[0] and has_snapshot:
            return whole._replace(graphs=self._from[1])
        return whole._replace(graphs=None, stand_in=Source(graph))


def _queried_graph(ctx: Any) -> Any:
    """Under FROM the context holds only copies, and only rdflib's own frame has the original."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code in (evalQuery.__code__, evalUpdate.__code__):
            return frame.f_locals["graph"]
        frame = frame.f_back
    return ctx.graph if ctx._dataset is None else ctx._dataset


class _Watch:
    """Counts the additions to a Memory store, and keeps the last few readings of it."""

    def __init__(self) -> None:
        self.events = 0
        self.readings: OrderedDict[object, tuple[object, Storage]] = OrderedDict()

    def __call__(self, event: object) -> None:
        self.events += 1
        self.readings.clear()

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled or copied graph gets a listener that does nothing, and needs no kgmatch."""
        return functools.partial, (id,)


_watches: weakref.WeakKeyDictionary[Memory, _Watch] = weakref.WeakKeyDictionary()
_lock = threading.Lock()


def _read(host: Any, predicates: Collection[str] | None) -> Storage:
    """Memory tells of every addition, and with none of those, a removal shows in a length."""
    store = host.store
    if type(store) is not Memory or type(host) not in _PLAIN_TYPES:
        return storage_of(host, predicates)
    with _lock:
        watch = _watch_of(store)
        graphs = list(store.contexts()) if isinstance(host, rdflib.ConjunctiveGraph) else [host]
        version = watch.events, [(graph.identifier, store.__len__(graph)) for graph in graphs]
        key = type(host), default_name(host), predicates if predicates is None else (*predicates,)
        kept = watch.readings.pop(key, None)
        if kept is None or kept[0] != version:
            kept = version, storage_of(host, predicates)
        watch.readings[key] = kept
        if len(watch.readings) > _READINGS_KEPT:
            watch.readings.popitem(last=False)
        return kept[1]


def _watch_of(store: Memory) -> _Watch:
    dispatcher: Any = store.dispatcher
    listeners = (dispatcher.get_map() or {}).get(TripleAddedEvent, ())
    if _watches.get(store) not in listeners:
        _watches[store] = _Watch()
        # Once it has any listener, the dispatcher raises for an event that has none.
        for event in (TripleAddedEvent, TripleRemovedEvent, StoreCreatedEvent):
            dispatcher.subscribe(event, _watches[store])
    return _watches[store]
