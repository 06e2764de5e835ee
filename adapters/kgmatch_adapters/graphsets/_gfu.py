"""GFU: `#name`, the number of nodes, a label a line, the number of edges, `u v` a line."""

import numpy as np

from kgmatch_adapters.graphsets._graph_set import GraphSet, Text


def read_gfu(text: Text) -> GraphSet:
    names: list[str] = []
    labels: list[str] = []
    edge_lines: list[int] = []
    node_counts, edge_counts = [], []
    at = 0
    while at < len(text.lines):
        if not text.lines[at].strip():
            at += 1
            continue
        if not text.lines[at].startswith("#"):
            raise text.error(at, "# and the name of a graph")
        names.append(text.lines[at][1:].strip())
        node_lines = _counted_lines(text, at + 1, "nodes")
        lines = _counted_lines(text, node_lines.stop, "edges")
        labels += map(str.strip, text.lines[node_lines.start : node_lines.stop])
        edge_lines += lines
        node_counts.append(len(node_lines))
        edge_counts.append(len(lines))
        at = lines.stop

    sizes = np.array(node_counts, np.int64)
    first_node = np.cumsum(sizes) - sizes
    edge_graphs = np.repeat(np.arange(len(names)), np.array(edge_counts, np.int64))
    ends = text.table(edge_lines, 2, "the numbers of two nodes")
    for edge in np.flatnonzero(ends.max(axis=1) >= sizes[edge_graphs])[:1]:
        raise text.error(edge_lines[edge], f"node numbers below {sizes[edge_graphs[edge]]}")
    node_graphs = np.repeat(np.arange(len(names)), sizes)
    node_ids = (np.arange(len(labels)) - first_node[node_graphs]).tolist()
    edges = ends + first_node[edge_graphs, None]
    return GraphSet(names, node_graphs, node_ids, labels, edges, None, undirected=True)


def _counted_lines(text: Text, at: int, things: str) -> range:
    count = text.whole_number(at, f"the number of {things}")
    if at + count >= len(text.lines):
        raise text.error(len(text.lines), f"the rest of the {count:,} {things} of line {at + 1}")
    return range(at + 1, at + 1 + count)
