"""`mine`: from named graphs to shapes, through the search, to patterns."""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from kgmatch import _progress
from kgmatch._deadline import Deadline
from kgmatch.errors import KgmatchError
from kgmatch.graph._load import Source, storage_of
from kgmatch.graph._storage import Storage
from kgmatch.jit import frozen
from kgmatch.mining._arcs import Arcs, restricted, without_small_components
from kgmatch.mining._database import lay_out
from kgmatch.mining._frequent_pattern import FrequentPattern
from kgmatch.mining._legend import Legend
from kgmatch.mining._reading import read_graphs
from kgmatch.mining._request import Request, checked_request
from kgmatch.mining._shapes import first_of_same_shape
from kgmatch.mining._spectral import mine_sets, surviving_sets
from kgmatch.mining._state import Problem, Settings

__all__ = ["FrequentPattern", "mine"]

_UNBOUNDED = 1 << 62


def mine(
    graph: Source,
    min_support: float,
    *,
    min_nodes: int = 2,
    max_edges: int | None = None,
    directed: bool = True,
    labels: str = "types",
    closed: bool = False,
    method: str = "auto",
    limit: int | None = None,
    timeout: float | None = None,
    threads: int | None = None,
) -> Iterator[FrequentPattern]:
    """Stream each connected pattern that enough named graphs contain, once.

    A graph contains a pattern if it has a different node, with the same label, for each node of
    the pattern, and a triple for each edge. Triples of `rdf:type` are never edges.

    >>> import io
    >>> data = io.BytesIO(b"PREFIX : <urn:> :g { :a :p :b . :b :q :c } :h { :d :p :e }")
    >>> for found in mine(data, 2):
    ...     print(found.support, found.pattern)
    2 ?n0 <urn:p> ?n1

    Args:
        graph: A Graph, an Index, an rdflib Dataset, a pyoxigraph Store, or anything `load` takes.
        min_support: A number of named graphs (an int), or a share of them (a float, rounded up).
        min_nodes: Smaller patterns are left out. With 1, a node with only self-loops is one too.
        max_edges: Larger patterns are not sought.
        directed: If False, `a p b` and `b p a` are one edge.
        labels: `types`: a node's label is its exact set of types, a literal's is its datatype.
            `none`: only predicates count.
        closed: Leave out a pattern if a larger one, within `max_edges`, has the same support.
        method: `auto`, `gspan` or `spectral`. All find the same patterns.
        limit: The most patterns to give.
        timeout: Seconds of work, after which TimeLimitError is raised.
        threads: By default, one for each core. The patterns and their order do not depend on it.
    """
    request = checked_request(
        min_support,
        min_nodes=min_nodes,
        max_edges=max_edges,
        directed=directed,
        labels=labels,
        closed=closed,
        method=method,
        limit=limit,
        timeout=timeout,
        threads=threads,
    )
    return mine_checked(storage_of(graph), request)


def mine_checked(storage: Storage, request: Request) -> Generator[FrequentPattern, None, None]:
    if not len(storage.graphs.names):
        raise KgmatchError(
            "the data has no named graphs, and support counts named graphs; make each file one "
            "with --graph-per-file, or load(..., graph_per_file=True)"
        )
    return _patterns(storage, request)


class Prepared(NamedTuple):
    problem: Problem
    arcs: Arcs
    legend: Legend


def prepare(storage: Storage, request: Request, deadline: Deadline) -> Prepared | None:
    """None if too few graphs could have a pattern."""
    n_graphs = len(storage.graphs.names)
    needed = request.graphs_needed(n_graphs)
    if needed > n_graphs:
        return None
    labelled = read_graphs(storage, needed, request.directed, request.typed, deadline)
    arcs = labelled.arcs
    if request.min_nodes > 2 and len(arcs.homes):
        arcs = without_small_components(arcs, request.min_nodes)
    leaders = first_of_same_shape(arcs, n_graphs)
    deadline.check()
    is_leader = leaders == np.arange(n_graphs)
    shape_of_graph = np.where(leaders < 0, -1, np.cumsum(is_leader, dtype=np.int32)[leaders] - 1)
    weights = np.bincount(shape_of_graph + 1)[1:].astype(np.int32)
    if weights.sum() < needed:
        return None
    arcs = restricted(arcs, is_leader[arcs.homes])
    max_edges = min(request.max_edges or _UNBOUNDED, _UNBOUNDED)
    settings = Settings(needed, request.min_nodes, max_edges, int(request.closed))
    database = lay_out(arcs, len(labelled.meanings))
    problem = Problem(database, labelled.kinds, frozen(weights), settings)
    return Prepared(problem, arcs, Legend(storage, labelled, shape_of_graph))


def _patterns(storage: Storage, request: Request) -> Generator[FrequentPattern, None, None]:
    limit = _UNBOUNDED if request.limit is None else min(request.limit, _UNBOUNDED)
    deadline = Deadline(request.timeout)
    if not limit or not (prepared := prepare(storage, request, deadline)):
        return
    problem, arcs, legend = prepared
    sets = surviving_sets(problem, arcs, request.method, deadline)
    del prepared, arcs
    count = 0
    batches = mine_sets(problem, sets, request.threads, limit, deadline)
    with closing(batches), _progress.task("Mining patterns") as report:
        for numbers, starts in batches:
            with deadline.paused():
                for start in starts[: limit - count]:
                    yield FrequentPattern(legend, numbers, start)
            count += len(starts)
            if count >= limit:
                return
            report(count)
