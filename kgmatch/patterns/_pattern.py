"""A parsed pattern."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Variable:
    name: str
    """Without the `?`. A blank node's name starts with `_:`, which no other can."""

    @property
    def reported(self) -> bool:
        return not self.name.startswith("_:")


@dataclass(frozen=True, slots=True)
class Constant:
    text: str
    """N-Triples text, with `^^xsd:string` if it was written: rdflib tells the two apart."""


Node = Variable | Constant


class Triple(NamedTuple):
    subject: Node
    predicate: Constant
    object: Node


@dataclass(frozen=True, slots=True)
class Pattern:
    triples: tuple[Triple, ...]
    """At least one, and no two equal."""

    variables: tuple[Variable, ...]
    """In order of first appearance, blank nodes included."""
