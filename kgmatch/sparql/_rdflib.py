"""`kgmatch.query` on an rdflib graph, oxrdflib's included."""

import functools
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import rdflib
from rdflib.plugins.sparql import CUSTOM_EVALS
from rdflib.plugins.sparql.sparql import Query, Update
from rdflib.plugins.stores.memory import Memory, SimpleMemory

from kgmatch.sparql import _oxigraph
from kgmatch.sparql._data import Source
from kgmatch.sparql._rdflib_data import SNAPSHOT, default_name, is_oxrdflib
from kgmatch.sparql._rdflib_hook import evaluate
from kgmatch.sparql._request import is_update

# For where rdflib cannot see the entry point, as in a frozen or vendored program.
CUSTOM_EVALS.setdefault("kgmatch", evaluate)


def run(graph: Any, request: Any, snapshot: Any, options: Mapping[str, Any]) -> Any:
    is_prepared = isinstance(request, Query | Update)
    updates = isinstance(request, Update) if is_prepared else is_update(request)
    if not is_prepared and not isinstance(graph.store, Memory | SimpleMemory):
        operations = _oxigraph.outline(request, {"prefixes": _prefixes(graph, options)})
        if any(operation.services or operation.calls for operation in operations):
            if not updates and _suits_oxigraph(graph, operations[0], options):
                return _query_oxigraph(graph, request, snapshot, options)
            # A store with an engine of its own would get the text, and the hook would not.
            options = {**options, "use_store_provided": False}
    token = SNAPSHOT.set(snapshot)
    try:
        return (graph.update if updates else graph.query)(request, **options)
    finally:
        SNAPSHOT.reset(token)


def _prefixes(graph: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    return {**dict(graph.namespaces()), **(options.get("initNs") or {})}


def _suits_oxigraph(graph: Any, query: Any, options: Mapping[str, Any]) -> bool:
    """oxrdflib ignores FROM, and lets a single Graph see the other graphs of its store."""
    return (
        is_oxrdflib(graph)
        and set(options) <= {"initNs", "initBindings"}
        and not (query.from_default or query.from_named)
        and (
            isinstance(graph, rdflib.ConjunctiveGraph)
            or all(service.graph is None for service in query.services)
        )
    )


def _query_oxigraph(graph: Any, text: str, snapshot: Any, options: Mapping[str, Any]) -> Any:
    """Oxigraph's evaluator is far faster than rdflib's. oxrdflib converts the terms both ways."""
    new_source = functools.partial(Source, graph, snapshot, default_name(graph))
    inner = graph.store._inner
    wrapper = SimpleNamespace(
        query=lambda text, **host_options: _oxigraph.run(inner, text, new_source, host_options)
    )
    is_conjunctive = isinstance(graph, rdflib.ConjunctiveGraph)
    active = (graph.default_context if is_conjunctive else graph).identifier
    return type(graph.store)(store=wrapper).query(
        text,
        _prefixes(graph, options),
        options.get("initBindings") or {},
        "__UNION__" if graph.default_union else active,
    )
