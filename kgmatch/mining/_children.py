"""The edges by which a pattern may grow into frequent ones with a least code.

One pass over the embeddings adds up the support of all of them. A CROWDED shape counts for every
edge here, and is searched only if the edge then has a chance and its code is the least.
"""

from kgmatch.jit import Ints, inline, step
from kgmatch.matching._sorted import find
from kgmatch.mining._code import NONE, can_join
from kgmatch.mining._signals import NO_ROOM
from kgmatch.mining._state import CHILD, CROWDED, Problem, State

# The tally lies in the stack. Each node of the pattern has a part, which has these four numbers
# for each kind. Forward edges lead from the node, and backward ones to it from the last node.
_FORWARD, _BACKWARD = 0, 2
_SUPPORT, _LAST_SHAPE = 0, 1
_CELL = 4


@step
def list_children(problem: Problem, state: State, depth: int) -> int:
    """List the level's children, and give the highest support among listed shapes, or NO_ROOM.

    The code must be described.
    """
    kinds, code, stack, level = problem.kinds, state.code, state.stack, state.levels[depth]
    n_nodes, last = level.n_nodes, level.n_nodes - 1
    n_slots = 0
    for node in range(n_nodes):
        label = code.nodes[node].label
        n_slots = max(n_slots, kinds.first_of_label[label + 1] - kinds.first_of_label[label])
    tally, part = level.end + 2 * CHILD * n_slots * n_nodes, _CELL * n_slots
    if tally + part * n_nodes > len(stack):
        return NO_ROOM
    for place in range(tally, tally + part * n_nodes):
        stack[place] = 0
    _count(problem, state, depth, tally, part)

    needed, best = problem.settings.min_support - level.crowded, 0
    for side in range(_BACKWARD, _FORWARD - 1, -_BACKWARD):
        node = last
        while node != NONE:
            source, target = (node, n_nodes) if side == _FORWARD else (last, node)
            label = code.nodes[source].label
            for place in range(kinds.first_of_label[label], kinds.first_of_label[label + 1]):
                kind = kinds.by_label[place]
                support = stack[tally + node * part + _CELL * kinds.slot[kind] + side + _SUPPORT]
                if support < needed:
                    continue
                if side == _FORWARD:
                    if kind < max(code.nodes[node].least_kind, kinds.n_loops):
                        continue
                elif kinds.reverse[kind] < code.nodes[node].least_kind or not can_join(
                    code, kinds, source, target, kind
                ):
                    continue
                stack[level.top], stack[level.top + 1], stack[level.top + 2] = source, target, kind
                level.top += CHILD
                best = max(best, support)
            node = code.nodes[node].parent
    return best


@step
def _count(problem: Problem, state: State, depth: int, tally: int, part: int) -> None:
    stack, places, level = state.stack, state.plan.places, state.levels[depth]
    place, width = level.start, level.n_nodes
    while place < level.end:
        shape, count = stack[place], stack[place + 1]
        place += 2 + (width if count == CROWDED else 0)
        for _ in range(count):
            for node in range(width):
                places[stack[place + node]] = node + 1
            _count_row(problem, state, place, width, shape, tally, part)
            for node in range(width):
                places[stack[place + node]] = 0
            place += width


@inline
def _count_row(
    problem: Problem, state: State, row: int, width: int, shape: int, tally: int, part: int
) -> None:
    database, stack, places = problem.database, state.stack, state.plan.places
    weight, node = problem.weights[shape], width - 1
    while node != NONE:
        image, least = stack[row + node], state.code.nodes[node].least_kind
        run = database.first_run[image + 1] - 1
        while run >= database.first_run[image] and database.run_kinds[run] >= least:
            cell = tally + _CELL * problem.kinds.slot[database.run_kinds[run]]
            start, end = database.first_target[run], database.first_target[run + 1]
            if end - start <= width:
                for arc in range(start, end):
                    place = places[database.targets[arc]]
                    if not place:
                        _add(stack, cell + node * part + _FORWARD, shape, weight)
                    elif node == width - 1:
                        _add(stack, cell + (place - 1) * part + _BACKWARD, shape, weight)
            else:  # A hub: some neighbour is free, and the others are quicker to look up.
                _add(stack, cell + node * part + _FORWARD, shape, weight)
                for other in range(width if node == width - 1 else 0):
                    if find(database.targets, start, end, stack[row + other]) >= 0:
                        _add(stack, cell + other * part + _BACKWARD, shape, weight)
            run -= 1
        node = state.code.nodes[node].parent


@inline
def _add(stack: Ints, cell: int, shape: int, weight: int) -> None:
    if stack[cell + _LAST_SHAPE] <= shape:  # Shapes come in order; the cell holds 1 more.
        stack[cell + _LAST_SHAPE] = shape + 1
        stack[cell + _SUPPORT] += weight
