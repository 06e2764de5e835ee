"""A mined pattern as SPARQL."""

from collections.abc import Callable
from typing import NamedTuple


class Node(NamedTuple):
    """Its terms are N-Triples texts."""

    types: tuple[str, ...]
    datatype: str | None


class Edge(NamedTuple):
    source: int
    predicate: str
    target: int
    is_either_way: bool


class Outline(NamedTuple):
    nodes: list[Node]
    edges: list[Edge]


def as_sparql(outline: Outline, spell: Callable[[str], str] = str) -> str:
    """One line, with the triples grouped by subject. `spell` may shorten the terms."""
    properties: list[dict[str, list[str]]] = [{} for _ in outline.nodes]
    for verbs, node in zip(properties, outline.nodes, strict=True):
        # A pattern cannot name a blank node, alone or in a triple term.
        if types := [spell(text) for text in node.types if not text.startswith(("_:", "<<"))]:
            verbs["a"] = types
    for edge in outline.edges:
        verb = spell(edge.predicate)
        verb = f"{verb}|^{verb}" if edge.is_either_way else verb
        properties[edge.source].setdefault(verb, []).append(f"?n{edge.target}")
    statements = [
        f"?n{number} "
        + " ; ".join(f"{verb} {', '.join(objects)}" for verb, objects in verbs.items())
        for number, verbs in enumerate(properties)
        if verbs
    ]
    filters = [
        f"FILTER(DATATYPE(?n{number}) = {spell(node.datatype)})"
        for number, node in enumerate(outline.nodes)
        if node.datatype
    ]
    return " ".join([" . ".join(statements), *filters])
