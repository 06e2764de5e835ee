"""rdflib's nested lookups in its own store, without the new context that it makes for each."""

from collections.abc import Iterator
from itertools import combinations
from operator import itemgetter
from typing import Any

from kgmatch.acceleration._conditions import conjuncts
from kgmatch.acceleration._plan import OPEN, Level, Plan, SlotTest

Terms = tuple[Any, ...]
"""One for each free variable."""

STEPS_PER_TICK = 100
"""A step is a lookup, or a triple that it gives."""

_WALKS_KEPT = 256
_walks: dict[object, tuple[list[Any], "Walk"]] = {}


class Walk:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.tests = [test for level in plan.levels for test in level.tests]
        self._padding = [None] * len(plan.free)
        self._lookups = [itemgetter(*level.lookup) for level in plan.levels]
        self._levels = [(*_bindings_of(level), level.tests) for level in plan.levels]

    def rows(self, graph: Any, known: list[Any]) -> Iterator[Terms | None]:
        """The rows that pass the comparisons, and None at each tick. `known` fills the slots."""
        slots, levels, lookups = known + self._padding, self._levels, self._lookups
        stack = [graph.triples(lookups[0](slots))]
        first_free, steps = self.plan.first_free, 0
        while stack:
            depth = len(stack)
            bindings, repeats, tests = levels[depth - 1]
            for triple in stack[-1]:
                steps += 1
                if steps >= STEPS_PER_TICK:
                    steps = 0
                    yield None
                for slot, place in bindings:
                    slots[slot] = triple[place]
                if repeats and any(triple[one] != triple[other] for one, other in repeats):
                    continue
                if tests and not hold(tests, slots):
                    continue
                if depth == len(levels):
                    yield tuple(slots[first_free:])
                else:
                    steps += 1
                    stack.append(graph.triples(lookups[depth](slots)))
                    break
            else:
                stack.pop()


def walk_of(
    triples: list[Any], condition: Any, bound: tuple[Any, ...], hidden: tuple[Any, ...]
) -> Walk:
    """Remembered, since planning takes longer than a small prepared query does."""
    parts = list(triples)
    for conjunct in conjuncts(condition):
        parts += conjunct, *(dict.values(conjunct) if isinstance(conjunct, dict) else ())
    key = tuple(map(id, parts)), bound, hidden
    if (kept := _walks.get(key)) is None:
        if len(_walks) >= _WALKS_KEPT:
            _walks.clear()
        # The parts are kept too, so that no others get their ids.
        kept = _walks[key] = parts, Walk(Plan(triples, condition, bound, hidden))
    return kept[1]


def hold(tests: list[SlotTest], slots: list[Any]) -> bool:
    for test, left, right in tests:  # noqa: SIM110 (twice as fast as `all`)
        if not test(slots[left], slots[right]):
            return False
    return True


def _bindings_of(level: Level) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """Slots with the places in the triple that fill them, and the places that must agree."""
    places = [place for place in range(3) if level.lookup[place] == OPEN]
    repeats = [(a, b) for a, b in combinations(places, 2) if level.slots[a] == level.slots[b]]
    return [(level.slots[place], place) for place in places], repeats
