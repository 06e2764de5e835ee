"""A basic graph pattern and its FILTER, arranged for one set of variables bound from outside.

Every node has a slot: first None, then the constants, the given variables and the free variables.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from rdflib import BNode, Variable
from rdflib.paths import Path

from kgmatch.acceleration._conditions import Test, comparison_in, conjuncts

OPEN = 0
"""The slot that holds None, which a lookup takes for any term."""

SlotTest = tuple[Test, int, int]


class Level(NamedTuple):
    """One triple of the pattern."""

    slots: tuple[int, ...]
    lookup: tuple[int, ...]
    """As `slots`, but OPEN for the variables that this level binds."""
    tests: list[SlotTest]
    """The comparisons that this level completes."""


class Plan:
    """`bound` variables come from outside. The FILTER sees those that are not `hidden`."""

    def __init__(
        self,
        triples: Sequence[Any],
        condition: Any,
        bound: Collection[Any],
        hidden: Collection[Any],
    ) -> None:
        # rdflib's order of the triples, on which the order of the rows depends.
        triples = sorted(triples, key=lambda nodes: sum(_is_free(node, bound) for node in nodes))
        nodes = [node for triple in triples for node in triple]
        self.free = list(dict.fromkeys(node for node in nodes if _is_free(node, bound)))
        self.has_path = any(isinstance(node, Path) for node in nodes)
        self.rest: list[Any] = []
        """The conjuncts of the FILTER that need a whole row."""
        comparisons = []
        for conjunct in conjuncts(condition):
            comparison = comparison_in(conjunct)
            if comparison and all(
                node in self.free or (node not in hidden and not _is_free(node, bound))
                for node in comparison.operands
            ):
                comparisons.append(comparison)
                nodes += comparison.operands
            else:
                self.rest.append(conjunct)

        self.given = list(dict.fromkeys(n for n in nodes if is_variable(n) and n in bound))
        # A constant has a slot for each place: two literals may be one term and differ in value.
        self.constants = [None, *(node for node in nodes if not is_variable(node))]
        self.first_free = len(self.constants) + len(self.given)
        slots = self._slots(nodes)
        self.levels: list[Level] = []
        depths: dict[int, int] = {}
        for depth in range(len(triples)):
            own = tuple(slots[3 * depth : 3 * depth + 3])
            depths = {slot: depth for slot in own if slot >= self.first_free} | depths
            lookup = tuple(OPEN if depths.get(slot) == depth else slot for slot in own)
            self.levels.append(Level(own, lookup, []))

        self.joins: list[tuple[int, int]] = []
        """Pairs of slots that must hold equal terms. The second is a free variable's."""
        operands = iter(slots[3 * len(triples) :])
        for comparison, left, right in zip(comparisons, operands, operands, strict=False):
            depth = max(depths.get(left, 0), depths.get(right, 0))
            self.levels[depth].tests.append((comparison.test(), left, right))
            if comparison.is_equality and left != right and max(left, right) >= self.first_free:
                self.joins.append((min(left, right), max(left, right)))

    def _slots(self, nodes: list[Any]) -> list[int]:
        variables = {v: s for s, v in enumerate((*self.given, *self.free), len(self.constants))}
        constants = iter(range(1, len(self.constants)))
        return [variables[node] if is_variable(node) else next(constants) for node in nodes]


def is_variable(node: Any) -> bool:
    return isinstance(node, Variable | BNode)


def _is_free(node: Any, bound: Collection[Any]) -> bool:
    return is_variable(node) and node not in bound
