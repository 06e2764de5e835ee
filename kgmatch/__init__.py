"""Exact, compiled graph pattern matching for RDF.

The names in ``__all__`` are the public API. Everything in the subpackages is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from kgmatch.errors import KgmatchError, LimitError, LoadError, PatternError, TimeLimitError

# rdflib imports this package in every program that runs a SPARQL query, so the rest loads on use.
_HOMES = {
    "DEFAULT_GRAPH": "graph._graph",
    "Graph": "graph._graph",
    "load": "graph._load",
    "Match": "matching._match",
    "Matches": "matching._matches",
    "match": "matching._api",
    "query": "sparql._api",
    "oxigraph_functions": "sparql._api",
    "accelerate": "acceleration._api",
    "Containment": "containment._result",
    "Index": "containment._index",
    "build_index": "containment._api",
    "containing": "containment._api",
    "load_index": "containment._api",
    "save": "containment._api",
    "FrequentPattern": "mining._frequent_pattern",
    "mine": "mining._api",
    "Automaton": "automata._automaton",
    "Subgraph": "automata._subgraph",
    "search": "automata._api",
    "draw": "drawing._api",
}

__all__ = [
    "DEFAULT_GRAPH",
    "Automaton",
    "Containment",
    "FrequentPattern",
    "Graph",
    "Index",
    "KgmatchError",
    "LimitError",
    "LoadError",
    "Match",
    "Matches",
    "PatternError",
    "Subgraph",
    "TimeLimitError",
    "accelerate",
    "build_index",
    "containing",
    "draw",
    "load",
    "load_index",
    "match",
    "mine",
    "oxigraph_functions",
    "query",
    "save",
    "search",
]

if TYPE_CHECKING:
    from kgmatch.acceleration._api import accelerate
    from kgmatch.automata._api import search
    from kgmatch.automata._automaton import Automaton
    from kgmatch.automata._subgraph import Subgraph
    from kgmatch.containment._api import build_index, containing, load_index, save
    from kgmatch.containment._index import Index
    from kgmatch.containment._result import Containment
    from kgmatch.drawing._api import draw
    from kgmatch.graph._graph import DEFAULT_GRAPH, Graph
    from kgmatch.graph._load import load
    from kgmatch.matching._api import match
    from kgmatch.matching._match import Match
    from kgmatch.matching._matches import Matches
    from kgmatch.mining._api import mine
    from kgmatch.mining._frequent_pattern import FrequentPattern
    from kgmatch.sparql._api import oxigraph_functions, query
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'kgmatch' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"kgmatch.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
