"""TU Dortmund's format: NAME_A.txt and its sibling files, with a line for each edge or node."""

from collections.abc import Mapping

import numpy as np

from kgmatch.errors import LoadError
from kgmatch_adapters.graphsets._graph_set import GraphSet, Text

EDGES, GRAPHS = "_A.txt", "_graph_indicator.txt"
NODE_LABELS, EDGE_LABELS = "_node_labels.txt", "_edge_labels.txt"
PARTS = (EDGES, GRAPHS, NODE_LABELS, EDGE_LABELS)

UNLABELLED_NODE = "none"


def read_tu(place: str, files: Mapping[str, Text]) -> GraphSet:
    stems = [name.removesuffix(EDGES) for name in files if name.endswith(EDGES)]
    if len(stems) != 1:
        raise LoadError(
            f"{place}: expected one file called NAME{EDGES}, but found {len(stems)}; "
            "name the one to read"
        )
    edges, graphs, node_labels, edge_labels = (files.get(stems[0] + part) for part in PARTS)
    if edges is None or graphs is None:
        raise LoadError(f"{place}: {stems[0]}{GRAPHS} is missing; a TU set needs it")

    n_nodes = len(graphs.lines)
    graph_ids = graphs.table(range(n_nodes), 1, "the number of a graph")[:, 0]
    numbers, node_graphs = np.unique(graph_ids, return_inverse=True)
    ends = edges.table(range(len(edges.lines)), 2, "the numbers of two nodes") - 1
    for at in np.flatnonzero(((ends < 0) | (ends >= n_nodes)).any(axis=1))[:1].tolist():
        raise edges.error(at, f"node numbers from 1 to {n_nodes}")
    for at in np.flatnonzero(node_graphs[ends[:, 0]] != node_graphs[ends[:, 1]])[:1].tolist():
        raise edges.error(at, "two nodes of one graph")
    return GraphSet(
        names=list(map(str, numbers.tolist())),
        node_graphs=node_graphs,
        node_ids=range(1, n_nodes + 1),
        node_labels=_labels(node_labels, graphs) if node_labels else [UNLABELLED_NODE] * n_nodes,
        edges=ends,
        edge_labels=_labels(edge_labels, edges) if edge_labels else None,
        undirected=False,  # The file lists an undirected edge twice.
    )


def _labels(labels: Text, labelled: Text) -> list[str]:
    if len(labels.lines) != len(labelled.lines):
        raise LoadError(
            f"{labels.name} has {len(labels.lines):,} lines, but {labelled.name} has "
            f"{len(labelled.lines):,}; each needs one label"
        )
    return list(map(str.strip, labels.lines))
