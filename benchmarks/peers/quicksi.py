"""QuickSI-AG, the HybridMatch paper's baseline: find all embeddings, and group them by the keys.

QuickSI (Shang, Zhang, Lin and Yu, 2008) visits the pattern along a spanning tree of its rarest
edges. This one is compiled, runs on kgmatch's own arrays, tests degrees by predicate, and groups
as it goes, storing no embedding.
"""

import functools
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pyoxigraph

import kgmatch
from benchmarks.peers import quicksi_kernels as kernels
from benchmarks.queries import Edge, Query
from kgmatch.graph._storage import Storage


class _Arc(NamedTuple):
    """An edge of the pattern, seen from one of its ends."""

    weight: int
    source: str
    relation: int
    target: str


def grouped(graph: kgmatch.Graph, query: Query, n_keys: int, limit: int | None) -> dict[str, Any]:
    """The number of groups and the summed size of each set. The pattern must be connected.

    It stops on first seeing group number `limit`, though no group is complete by then.
    """
    keys, others = query.variables[:n_keys], query.variables[n_keys:]
    arcs = _arcs(graph._storage, query)
    if not arcs:
        return {"matches": 0, "set_sizes": dict.fromkeys(others, 0)}
    order, sequence = _sequence(arcs, keys)
    state = kernels.new_state(sequence)
    table = kernels.new_table(1 << 12)
    while kernels.search(graph._storage.union, sequence, state, table, limit or -1):
        larger = kernels.new_table(4 * len(table.entries))
        kernels.move(table, larger)
        table = larger
    counts = dict(zip(order, state.counts.tolist(), strict=True))
    if counts[keys[-1]] == limit:
        return {"matches": limit}
    return {"matches": counts[keys[-1]], "set_sizes": {name: counts[name] for name in others}}


@functools.cache
def warm_up() -> None:
    nodes = [pyoxigraph.NamedNode(f"urn:{index}") for index in range(64)]
    graph = kgmatch.load([pyoxigraph.Triple(a, nodes[0], b) for a in nodes for b in nodes])
    grouped(graph, Query("large enough to grow", (Edge("a", "<urn:0>", "b"),), ("a", "b")), 1, None)


def _arcs(storage: Storage, query: Query) -> list[_Arc]:
    """Weighted by how often their predicate occurs. None if the data lacks one."""
    predicates, first_row, _, first_neighbour, _ = storage.union
    arcs = []
    for source, text, target in query.edges:
        predicate = storage.terms.find(text)
        forward = int(np.searchsorted(predicates, predicate))
        if forward == len(predicates) or predicates[forward] != predicate:
            return []
        weight = int(first_neighbour[first_row[forward + 1]] - first_neighbour[first_row[forward]])
        arcs.append(_Arc(weight, source, forward, target))
        arcs.append(_Arc(weight, target, forward + len(predicates), source))
    return sorted(arcs)


def _sequence(arcs: list[_Arc], keys: tuple[str, ...]) -> tuple[list[str], kernels.Sequence]:
    order, tree = _spanning_tree(arcs)
    depth = {name: index for index, name in enumerate(order)}
    # Each variable needs, in each of its relations, as many neighbours as it has in the pattern.
    degrees = Counter((depth[arc.source], arc.relation) for arc in arcs)
    needs = sorted(degrees, key=lambda need: need[0])  # Stable, so the rarest stay first.
    slot = {need: index for index, need in enumerate(needs)}
    in_tree = {(arc.source, arc.relation, arc.target) for arc in tree}
    extra = sorted(
        (depth[arc.target], slot[depth[arc.source], arc.relation])
        for arc in arcs
        if depth[arc.source] <= depth[arc.target] and arc[1:] not in in_tree
    )
    bounds = np.arange(len(order) + 1)
    columns = {
        "parent_need": [0, *(slot[depth[arc.source], arc.relation] for arc in tree)],
        "first_need": np.searchsorted([need[0] for need in needs], bounds),
        "relation": [need[1] for need in needs],
        "degree": [degrees[need] for need in needs],
        "first_extra": np.searchsorted([edge[0] for edge in extra], bounds),
        "extra_need": [edge[1] for edge in extra],
        "keys": [depth[key] for key in keys],
        "others": [depth[name] for name in order if name not in keys],
    }
    return order, kernels.Sequence(**{k: np.array(v, np.int64) for k, v in columns.items()})


def _spanning_tree(arcs: list[_Arc]) -> tuple[list[str], list[_Arc]]:
    """Prim's algorithm from the rarest edge. A variable of higher degree wins a tie."""
    degree = Counter(arc.source for arc in arcs)
    order, tree = [min(arcs, key=lambda arc: (arc.weight, -degree[arc.source])).source], []
    while len(order) < len(degree):
        leaving = [arc for arc in arcs if arc.source in order and arc.target not in order]
        tree.append(min(leaving, key=lambda arc: (arc.weight, -degree[arc.target])))
        order.append(tree[-1].target)
    return order, tree
