"""The picture of a found subgraph."""

from collections import Counter

from kgmatch.automata._subgraph import Subgraph, plain_number
from kgmatch.drawing._captions import box_for
from kgmatch.drawing._picture import Arrow, Picture
from kgmatch.terms._display import shorten

_LONGEST_ROW = 4
"""A longer path is drawn downwards, since names are wider than they are high."""


def picture_of_subgraph(subgraph: Subgraph) -> Picture:
    setting, (edges, edge_weights, node_weights, _) = subgraph._setting, subgraph._contents
    steps, nodes = subgraph._walk
    boxes = []
    for node in nodes:
        box = box_for(setting.storage, node, setting.prefixes)
        if node_weights is not None:
            box = box._replace(lines=[*box.lines, f"weight {plain_number(node_weights[node])}"])
        boxes.append(box._replace(is_marked=node in setting.through))

    names = {
        predicate: shorten(setting.storage.terms.text_of(predicate), setting.prefixes)
        for predicate in {step.predicate for step in steps}
    }
    places = {node: place for place, node in enumerate(nodes)}
    arrows = []
    for subject, predicate, object_, edge in steps:
        # A predicate that all edges share is said once, in the caption.
        words = [names[predicate]] if len(names) > 1 else []
        if edge_weights is not None:
            weight = plain_number(float(edge_weights[edge]))
            words.append(f"({weight})" if words else str(weight))
        arrows.append(Arrow(places[subject], places[object_], " ".join(words), not edges[edge, 3]))

    caption = f"weight {subgraph.weight}"
    if not subgraph._is_proven:
        caption += " (unproven: the best before the timeout)"
    if len(names) == 1:
        caption = f"{min(names.values())}, {caption}"
    degrees = Counter(place for arrow in arrows for place in arrow[:2])
    has_fork = max(degrees.values(), default=0) > 2
    if len(arrows) < len(boxes):
        return Picture(caption, boxes, arrows, "dot", has_fork or len(boxes) <= _LONGEST_ROW)
    if len(boxes) < 3:
        return Picture(caption, boxes, arrows, "dot", runs_across=True)
    return Picture(caption, boxes, arrows, "dot" if has_fork else "circo")
