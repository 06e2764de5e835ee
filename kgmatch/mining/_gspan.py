"""gSpan: grow each least DFS code by one edge at a time, depth first, while it is frequent."""

from kgmatch.jit import Ints, inline, kernel
from kgmatch.mining._children import list_children
from kgmatch.mining._closure import find_equal_extension
from kgmatch.mining._code import describe, set_edge
from kgmatch.mining._embeddings import extend, seed
from kgmatch.mining._minimality import is_least
from kgmatch.mining._signals import NO, NO_ROOM, RUN, TOO_LARGE
from kgmatch.mining._state import CHILD, MAX_EDGES, Problem, State

DONE, PAUSED = 0, 1

# A pattern in the output: these four numbers, then its edges as children are written, then shapes.
SUPPORT, N_NODES, N_EDGES, N_SHAPES = 0, 1, 2, 3
HEADER = 4


@kernel
def advance(problem: Problem, state: State, output: Ints, starts: Ints) -> int:
    """Write patterns and where they start, until the signal or a full array ends the turn.

    Gives DONE, PAUSED, or why the next pattern failed. It can go on after PAUSED and NO_ROOM.
    """
    progress, stack = state.progress[0], state.stack
    progress.n_written = progress.n_patterns = 0
    longest = HEADER + CHILD * MAX_EDGES + len(problem.weights)
    while progress.depth >= 0:
        level = state.levels[progress.depth]
        if level.next_child == level.top:
            progress.depth -= 1
            continue
        is_full = progress.n_written + longest > len(output) or progress.n_patterns == len(starts)
        if is_full or state.signal[0] != RUN:
            return PAUSED
        child = level.next_child
        set_edge(state.code, progress.depth, stack[child], stack[child + 1], stack[child + 2])
        outcome = _visit(problem, state, progress.depth + 1)
        if outcome < NO:
            return outcome
        level.next_child += CHILD
        if outcome != NO:
            progress.depth += 1
            if outcome:
                starts[progress.n_patterns] = progress.n_written
                progress.n_patterns += 1
                progress.n_written = _write(state, progress.depth, output, progress.n_written)
    return DONE


@inline
def _visit(problem: Problem, state: State, depth: int) -> int:
    """Fill the level for the code of this many edges. Gives 1 to report it and 0 not to; or NO."""
    settings, level = problem.settings, state.levels[depth]
    n_nodes = describe(state.code, problem.kinds, depth)
    if not is_least(state.code, n_nodes, depth, state.trace, state.signal):
        return NO
    if depth == 1 and seed(problem, state) == NO_ROOM:
        return NO_ROOM
    is_last = depth == settings.max_edges
    most = 0 if is_last else settings.most_embeddings
    support = extend(problem, state, depth - 1, settings.min_support, most)
    if support < 0:
        return support
    if depth > MAX_EDGES:
        return TOO_LARGE
    is_wanted = n_nodes >= settings.min_nodes
    if is_last:
        return int(is_wanted)
    best = list_children(problem, state, depth)
    if best == NO_ROOM:
        return NO_ROOM
    if not (settings.closed and is_wanted):
        return int(is_wanted)
    if best == level.support:
        return 0
    outcome = find_equal_extension(problem, state, depth)
    return outcome if outcome < NO else int(outcome == NO)


@inline
def _write(state: State, depth: int, output: Ints, start: int) -> int:
    level, stack, end = state.levels[depth], state.stack, start + HEADER
    for number in range(depth):
        edge = state.code.arcs[2 * number]
        output[end], output[end + 1], output[end + 2] = edge.source, edge.target, edge.kind
        end += CHILD
    first_shape, place = end, level.start
    while place < level.end:
        output[end] = stack[place]
        end += 1
        place += 2 + max(stack[place + 1], 1) * level.n_nodes
    output[start + SUPPORT], output[start + N_NODES] = level.support, level.n_nodes
    output[start + N_EDGES], output[start + N_SHAPES] = depth, end - first_shape
    return end
