"""An Index, and the question to one graph or index that is whole in this process."""

from typing import Any

from numpy.typing import NDArray

from kgmatch._deadline import Deadline
from kgmatch.containment._query import number_query
from kgmatch.containment._request import Request, check_pattern
from kgmatch.containment._result import Containment
from kgmatch.containment._saved_index import INDEX_VERSION, index_sections
from kgmatch.containment._stages import Inquiry
from kgmatch.containment._tables import Tables, tables_on_demand
from kgmatch.graph._graph import Graph
from kgmatch.graph._saved import properties_of, sections_of
from kgmatch.graph._storage import Storage
from kgmatch.jit import Ints
from kgmatch.patterns._evaluation import check_filters
from kgmatch.patterns._pattern import Pattern


class Index(Graph):
    """A Graph with tables that make `containing` fast, as `build_index` and `load_index` give it.

    It serves wherever a Graph does.
    """

    def __init__(self, storage: Storage, tables: Tables) -> None:
        super().__init__(storage)
        self._tables = tables

    def __repr__(self) -> str:
        return super().__repr__().replace("Graph", "Index", 1)


def containing_parsed(
    graph: Graph, pattern: Pattern, request: Request, among: Ints | None = None
) -> Containment:
    """`among` narrows the question to some graphs: their places in load order, sorted."""
    storage, deadline = graph._storage, Deadline(request.timeout)
    check_pattern(pattern, request)
    check_filters(pattern, storage.terms)
    names = storage.graphs.names
    if isinstance(graph, Index):
        tables = graph._tables
    else:
        tables = tables_on_demand(storage, request.method, deadline.check)
    graphs = tables.layout.all_graphs if among is None else among
    injective = request.semantics == "isomorphism"
    query = number_query(
        pattern, storage.terms, tables.layout, injective=injective, induced=request.induced
    )
    if query is None:
        return Containment(storage.terms, names[:0], {"constants": len(graphs), "search": 0})
    inquiry = Inquiry(storage, tables, pattern, query, request, deadline, graphs)
    return Containment(storage.terms, names.take(inquiry.answer()), inquiry.stages)


def contents_of(graph: Graph) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    properties, sections = properties_of(graph._storage), sections_of(graph._storage)
    if isinstance(graph, Index):
        properties["index"] = INDEX_VERSION
        sections |= index_sections(graph._tables)
    return properties, sections
