"""From the embeddings of a pattern to those of the pattern with one more edge."""

from typing import Any

from kgmatch.jit import Ints, inline, step
from kgmatch.matching._sorted import find, seek
from kgmatch.mining._code import NONE, describe
from kgmatch.mining._database import Database, neighbours
from kgmatch.mining._plan import make_plan
from kgmatch.mining._signals import HALT, HALTED, NO, NO_ROOM
from kgmatch.mining._state import CROWDED, Problem, State
from kgmatch.mining._witness import find_witness


@step
def seed(problem: Problem, state: State) -> int:
    """Make level 0 the nodes at which the first edge of the code can start."""
    database, stack, level = problem.database, state.stack, state.levels[0]
    kind = state.code.arcs[0].kind
    place, last = database.first_holder[kind] + 0, database.first_holder[kind + 1]
    if level.top + 3 * (last - place) > len(stack):
        return NO_ROOM
    level.start = end = level.top
    level.n_nodes, level.support, shape = 1, 0, 0
    while place < last:
        shape = (
            seek(database.first_node, shape, len(database.first_node), database.holders[place] + 1)
            - 1
        )
        count = 0
        while place < last and database.holders[place] < database.first_node[shape + 1]:
            if database.earlier_twin[database.holders[place]] == NONE:
                stack[end + 2 + count] = database.holders[place]
                count += 1
            place += 1
        if problem.weights[shape]:
            stack[end], stack[end + 1] = shape, count
            end += 2 + count
            level.support += problem.weights[shape]
    level.end = end
    return end  # type: ignore[no-any-return]


@step
def extend(problem: Problem, state: State, depth: int, needed: int, most: int) -> int:
    """Fill level `depth + 1` for the code with edge `depth`, and give its support.

    A shape with more than `most` embeddings becomes CROWDED. The answer is NO as soon as the
    support cannot reach `needed`.
    """
    database, stack, code = problem.database, state.stack, state.code
    parent, level, edge = state.levels[depth], state.levels[depth + 1], code.arcs[2 * depth]
    width = parent.n_nodes
    level.n_nodes = new_width = max(width, edge.target + 1)
    level.start = end = max(parent.top, parent.end)
    level.support, level.crowded = parent.support, 0
    place, is_planned = parent.start, False
    while place < parent.end:
        if state.signal[0] == HALT:
            return HALTED
        if end + 2 + (most + 1) * new_width > len(stack):
            return NO_ROOM
        shape, listed, rows = stack[place], stack[place + 1], place + 2
        place = rows + max(listed, 1) * width
        wanted = 1 if listed == CROWDED else most + 1
        count = _extend_rows(database, stack, rows, place, width, edge, end + 2, wanted)
        if count == 0 and listed == CROWDED:
            if not is_planned:
                describe(code, problem.kinds, depth + 1)
                make_plan(code, new_width, depth + 1, state.plan)
                is_planned = True
            patience = problem.settings.patience
            found = find_witness(
                database, code, state.plan, new_width, shape, patience, stack, end + 2, state.signal
            )
            if found < NO:
                return found
            count = found != NO
        if count == 0:
            level.support -= problem.weights[shape]
            if level.support < needed:
                return NO
            continue
        if count == wanted:
            count = CROWDED
            level.crowded += problem.weights[shape]
        stack[end], stack[end + 1] = shape, count
        end += 2 + max(count, 1) * new_width
    level.end = level.next_child = level.top = end
    return level.support if level.support >= needed else NO  # type: ignore[no-any-return]


@inline
def _extend_rows(
    database: Database,
    stack: Ints,
    start: int,
    end: int,
    width: int,
    edge: Any,
    out: int,
    most: int,
) -> int:
    """Extend the rows in `start:end` by the edge, up to `most` times. Gives how many times."""
    count = 0
    source, target, kind = edge.source, edge.target, edge.kind
    while start < end and count < most:
        first, last = neighbours(database, stack[start + source], kind)
        if target < width:
            if find(database.targets, first, last, stack[start + target]) >= 0:
                out = _copy(stack, start, width, out)
                count += 1
        else:
            while first < last and count < most:
                node = database.targets[first]
                first += 1
                twin = database.earlier_twin[node]
                if _holds(stack, start, width, node):
                    continue
                if twin == NONE or _holds(stack, start, width, twin):
                    out = _copy(stack, start, width, out) + 1
                    stack[out - 1] = node
                    count += 1
        start += width
    return count


@inline
def _holds(stack: Ints, row: int, width: int, node: int) -> bool:
    place = row + width - 1
    while place >= row and stack[place] != node:
        place -= 1
    return place >= row


@inline
def _copy(stack: Ints, row: int, width: int, out: int) -> int:
    for offset in range(width):
        stack[out + offset] = stack[row + offset]
    return out + width
