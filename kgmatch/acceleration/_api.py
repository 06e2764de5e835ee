"""`accelerate`, and the test of whether a query runs on an accelerated graph."""

import warnings
from typing import Any, TypeVar

import rdflib
from rdflib.plugins.sparql import CUSTOM_EVALS
from rdflib.plugins.stores.memory import Memory

from kgmatch.acceleration._execution import Execution
from kgmatch.acceleration._watch import Watch, has_plain_lookups
from kgmatch.errors import KgmatchError
from kgmatch.sparql import _rdflib_hook

_Graph = TypeVar("_Graph", bound=rdflib.Graph)


def accelerate(graph: _Graph) -> _Graph:
    """Speed up ordinary SPARQL on an rdflib Graph or Dataset, and return that same graph.

    >>> graph = accelerate(rdflib.Graph().parse(data="<urn:a> <urn:knows> <urn:a>, <urn:b> ."))
    >>> len(graph.query("SELECT * { ?x <urn:knows> ?y . ?y <urn:knows> ?z }"))
    2

    Queries give the rows that rdflib alone gives, in the same order, and see every edit. A basic
    graph pattern starts as lookups in rdflib's store, and kgmatch's matcher takes over once those
    have cost more than it would. Other graphs, and copies of this one, are untouched.

    Only rdflib's default Memory store shows its edits. A graph on any other store is returned as
    it is, with a RuntimeWarning.
    """
    if not isinstance(graph, rdflib.Graph):
        raise KgmatchError(
            f"accelerate takes an rdflib Graph or Dataset, not a {type(graph).__name__}; "
            "for other data, use kgmatch.match or kgmatch.query"
        )
    # For where rdflib cannot see the entry point, as in a frozen or vendored program.
    CUSTOM_EVALS.setdefault("kgmatch", _rdflib_hook.evaluate)
    if obstacle := _obstacle(graph):
        warnings.warn(f"queries are left to rdflib, since {obstacle}", RuntimeWarning, stacklevel=2)
    if type(graph.store) is Memory:
        Watch.on(graph.store).include(graph)
        _rdflib_hook.accelerator = _evaluator_for
    return graph


def _obstacle(graph: Any) -> str | None:
    if type(graph.store) is not Memory:
        return (
            f"an edit to a {type(graph.store).__name__} store could go unnoticed; "
            "copy the graph into a plain rdflib.Graph()"
        )
    if not has_plain_lookups(graph):
        return f"a {type(graph).__name__} may show other triples than its store holds"
    for name, evaluate in CUSTOM_EVALS.items():
        if evaluate is not _rdflib_hook.evaluate:
            return f"the SPARQL plugin {name!r} may give patterns another meaning"
    return None


def _evaluator_for(ctx: Any) -> _rdflib_hook.Evaluator | None:
    graph = ctx.graph
    store = getattr(graph, "store", None)
    watch = Watch.found_on(store) if type(store) is Memory else None
    if watch is None or not watch.includes(graph) or _obstacle(graph):
        return None
    return Execution(watch, graph).evaluate
