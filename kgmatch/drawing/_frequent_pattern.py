"""The picture of a mined pattern."""

from kgmatch.drawing._picture import Arrow, Box, Picture
from kgmatch.mining._frequent_pattern import FrequentPattern
from kgmatch.terms._display import shorten
from kgmatch.terms._prefixes import with_built_in


def picture_of_frequent_pattern(found: FrequentPattern) -> Picture:
    """Nodes are named as in the pattern's text, with their labels below."""
    legend, (nodes, edges) = found._legend, found._outline()
    prefixes = with_built_in(legend.storage.prefixes)
    boxes = []
    for number, (types, datatype) in enumerate(nodes):
        labels = [shorten(text, prefixes) for text in ([datatype] if datatype else types)]
        boxes.append(Box([f"?n{number}", *labels], is_value=datatype is not None))

    caption = f"in {found.support:,} of {len(legend.storage.graphs.names):,} named graphs"
    names = [shorten(edge.predicate, prefixes) for edge in edges]
    if len(edges) > 1 and len(set(names)) == 1:
        caption, names = f"{names[0]}, {caption}", [""] * len(edges)
    arrows = [
        Arrow(edge.source, edge.target, name, legend.directed)
        for edge, name in zip(edges, names, strict=True)
    ]
    return Picture(caption, boxes, arrows, "dot" if legend.directed else "neato", runs_across=True)
