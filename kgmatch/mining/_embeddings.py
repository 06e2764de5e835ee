"""From the embeddings of a pattern to those of the pattern with one more edge."""

from typing import Any

from kgmatch.jit import Ints, inline, step
from kgmatch.matching._sorted import find, seek
from kgmatch.mining._code import NONE, describe
from kgmatch.mining._database import Database, is_small, neighbours
from kgmatch.mining._plan import make_plan
from kgmatch.mining._rows import CROWDED, MASK, clear, copy, end_of_rows, holds, image, put
from kgmatch.mining._signals import HALT, HALTED, NO, NO_ROOM
from kgmatch.mining._state import Problem, State
from kgmatch.mining._witness import find_witness


@step
def seed(problem: Problem, state: State) -> int:
    """Make level 0 the nodes at which the first edge of the code can start."""
    database, stack, level = problem.database, state.stack, state.levels[0]
    kind, holders, first_node = state.code.arcs[0].kind, database.holders, database.first_node
    place, last = database.first_holder[kind] + 0, database.first_holder[kind + 1]
    if level.top + (3 + MASK) * (last - place) > len(stack):
        return NO_ROOM
    level.start = level.end = level.top
    level.n_nodes, level.support, shape = 1, 0, 0
    while place < last:
        shape = seek(first_node, shape, len(first_node), holders[place] + 1) - 1
        row = level.end + 2
        stack[level.end], stack[level.end + 1] = shape, 0
        while place < last and holders[place] < first_node[shape + 1]:
            if database.earlier_twin[holders[place]] == NONE:
                clear(stack, row)
                put(stack, row, 0, holders[place])
                row += MASK + 1
                stack[level.end + 1] += 1
            place += 1
        if problem.weights[shape]:
            level.end = row
            level.support += problem.weights[shape]
    return level.support  # type: ignore[no-any-return]


@step
def extend(problem: Problem, state: State, depth: int, needed: int, most: int) -> int:
    """Fill level `depth + 1` for the code with edge `depth`, and give its support.

    A shape with more than `most` embeddings becomes CROWDED. The answer is NO as soon as the
    support cannot reach `needed`.
    """
    database, stack, code = problem.database, state.stack, state.code
    parent, level, edge = state.levels[depth], state.levels[depth + 1], code.arcs[2 * depth]
    level.n_nodes = n_nodes = max(parent.n_nodes, edge.target + 1)
    level.start = end = max(parent.top, parent.end)
    level.support, level.crowded = parent.support, 0
    place, is_planned = parent.start, False
    while place < parent.end:
        if state.signal[0] == HALT:
            return HALTED
        if end + 2 + (most + 1) * (MASK + n_nodes) > len(stack):
            return NO_ROOM
        shape, was_crowded = stack[place], stack[place + 1] == CROWDED
        enough = 1 if was_crowded else most + 1
        count = _extend_rows(database, stack, place, parent.n_nodes, edge, end + 2, enough)
        place = end_of_rows(stack, place, parent.n_nodes)
        if count == 0 and was_crowded:
            if not is_planned:
                describe(code, problem.kinds, depth + 1)
                make_plan(code, n_nodes, depth + 1, state.plan)
                is_planned = True
            patience = problem.settings.patience
            count = find_witness(
                database, code, state.plan, n_nodes, shape, patience, stack, end + 2, state.signal
            )
            if count < 0:
                return count
        if count == 0:
            level.support -= problem.weights[shape]
            if level.support < needed:
                return NO
            continue
        if count == enough:
            count = CROWDED
            level.crowded += problem.weights[shape]
        stack[end], stack[end + 1] = shape, count
        end = end_of_rows(stack, end, n_nodes)
    level.end = level.next_child = level.top = end
    return level.support if level.support >= needed else NO  # type: ignore[no-any-return]


@inline
def _extend_rows(
    database: Database, stack: Ints, entry: int, n_nodes: int, edge: Any, out: int, enough: int
) -> int:
    """Extend the rows of a shape's entry by the edge, until there are enough. Gives how many."""
    source, target, kind = edge.source, edge.target, edge.kind
    is_exact, count = is_small(database, stack[entry]), 0
    row, end = entry + 2, end_of_rows(stack, entry, n_nodes)
    while row < end and count < enough:
        first, last = neighbours(database, image(stack, row, source), kind)
        if target < n_nodes:
            if find(database.targets, first, last, image(stack, row, target)) >= 0:
                copy(stack, row, n_nodes, out)
                out, count = out + MASK + n_nodes, count + 1
        else:
            while first < last and count < enough:
                node = database.targets[first]
                first += 1
                if holds(stack, row, n_nodes, is_exact, node):
                    continue
                twin = database.earlier_twin[node]
                if twin == NONE or holds(stack, row, n_nodes, is_exact, twin):
                    copy(stack, row, n_nodes, out)
                    put(stack, out, n_nodes, node)
                    out, count = out + MASK + n_nodes + 1, count + 1
        row += MASK + n_nodes
    return count
