"""gSpan: `t # name`, then `v node label` and `e node node label` lines."""

import numpy as np

from kgmatch_adapters.graphsets._graph_set import GraphSet, Text, is_whole_number

UNLABELLED_EDGE = "link"
_END_MARK = ["t", "#", "-1"]


def read_gspan(text: Text) -> GraphSet:
    names: list[str] = []
    node_ids: list[int] = []
    node_graphs, node_labels, ends, edge_labels = [], [], [], []
    positions: dict[str, int] | None = None
    for at, words in enumerate(map(str.split, text.lines)):
        if not words or words[0].startswith("#"):
            continue
        if words == _END_MARK:
            positions = None
        elif words[0] == "t":
            names.append(next((word for word in words[1:] if word != "#"), str(len(names))))
            positions = {}
        elif positions is None:
            raise text.error(at, "'t # NAME', which starts a graph")
        elif words[0] == "v" and len(words) == 3 and is_whole_number(words[1]):
            node = words[1].lstrip("0")
            if node in positions:
                raise text.error(at, "a node number that is new in this graph")
            positions[node] = len(node_ids)
            node_graphs.append(len(names) - 1)
            node_ids.append(int(words[1]))
            node_labels.append(words[2])
        elif words[0] == "e" and len(words) in (3, 4):
            try:
                ends += [positions[words[1].lstrip("0")], positions[words[2].lstrip("0")]]
            except KeyError:
                raise text.error(at, "an edge between nodes that a 'v' line has given") from None
            edge_labels.append(words[3] if len(words) == 4 else UNLABELLED_EDGE)
        else:
            raise text.error(at, "'v NODE LABEL', 'e NODE NODE LABEL' or 't # NAME'")
    graphs, edges = np.array(node_graphs, np.int64), np.array(ends, np.int64).reshape(-1, 2)
    return GraphSet(names, graphs, node_ids, node_labels, edges, edge_labels, undirected=True)
