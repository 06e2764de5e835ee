"""Taking the keys' terms out of the sets without copying the sets.

The sets of a search ignore that they must avoid the keys, which is why matches can share them. The
few candidates that must go, and those that lose their last neighbour by that, are noted aside.
"""

from typing import Any

from kgmatch.jit import Bytes, Ints, inline, kernel
from kgmatch.matching._candidates import Candidates
from kgmatch.matching._revision import push
from kgmatch.matching._sets import (
    LOW_HALF,
    Sets,
    end_of,
    holds,
    keep,
    next_common,
    row_of,
    size_of,
    start_of,
)
from kgmatch.matching._sorted import find, seek
from kgmatch.matching._state import (
    CONSISTENT,
    FAILED,
    PAUSED,
    Exclusions,
    Path,
    dequeue,
    enqueue,
    level_bit,
    may_revise,
)


@kernel
def find_holders(candidates: Candidates, avoids_keys: Bytes, marks: Ints, holders: Ints) -> None:
    terms = candidates.terms
    for variable in range(len(avoids_keys)):
        first = candidates.variables[variable].first_candidate
        if avoids_keys[variable]:
            for place in range(first, first + candidates.variables[variable].n_candidates):
                marks[terms[place]] |= 1 << (variable % 31)
    for place in range(len(terms)):
        holders[place] = marks[terms[place]]
    for term in terms:
        marks[term] = 0


@inline
def note_twins(candidates: Candidates, path: Path, exclusions: Exclusions, place: int) -> None:
    """Look the term just chosen up among the candidates of the open variables."""
    depth = path.progress[0].depth
    holders = exclusions.holders[place] * path.variables[path.order[depth]].avoids_keys
    for rank in range(depth + 1, len(path.order)):
        variable, twin = path.order[rank], -1
        if holders & path.variables[variable].holder_bit:
            first = candidates.variables[variable].first_candidate
            end = first + candidates.variables[variable].n_candidates
            twin = max(find(candidates.terms, first, end, candidates.terms[place]) - first, -1)
        exclusions.twins[depth, variable] = twin


@inline
def exclude_keys(candidates: Candidates, sets: Sets, path: Path, exclusions: Exclusions) -> int:
    """Exclude the chosen terms themselves from the open variables."""
    depth = path.progress[0].depth
    for rank in range(depth + 1, len(path.order) if depth >= 0 else 0):
        variable = path.order[rank]
        members = path.domains[depth + 1, variable].members
        for level in range(path.levels[depth].n_applied, depth + 1):
            twin = exclusions.twins[level, variable]
            if twin >= 0 and holds(sets.pool, members, twin):
                place = candidates.variables[variable].first_candidate + twin
                if not _exclude(sets, path, exclusions, variable, twin, place, level_bit(level)):
                    return FAILED
    return CONSISTENT


@inline
def cascade(candidates: Candidates, sets: Sets, path: Path, exclusions: Exclusions) -> int:
    """Exclude whatever is left without support, one by one: linear, however long the chain.

    Arcs in the queue are checked whole. Paths go there, as they cannot be followed one by one.
    """
    span, room = exclusions.span[0], sets.room[0]
    while span.followed < span.end or path.progress[0].queue_length:
        if span.followed < span.end:
            if room.budget <= 0:
                return PAUSED
            entry = exclusions.log[span.followed]
            span.followed += 1
            is_alive = _follow(candidates, sets, path, exclusions, entry)
        else:
            arc = candidates.arcs[path.queue[path.progress[0].queue_head]]
            if may_revise(room, arc) != CONSISTENT:
                return may_revise(room, arc)
            dequeue(path)
            is_alive = _exclude_unreached(candidates, sets, path, exclusions, arc)
        if not is_alive:
            return FAILED
    return CONSISTENT


@inline
def forget_exclusions(
    candidates: Candidates, sets: Sets, path: Path, exclusions: Exclusions, keeps_log: bool
) -> None:
    span = exclusions.span[0]
    for entry in range(span.start, span.end):
        variable, candidate = exclusions.log[entry] >> 32, exclusions.log[entry] & LOW_HALF
        sets.excluded[candidates.variables[variable].first_candidate + candidate] = 0
        path.variables[variable].n_excluded = 0
        path.variables[variable].blame = 0
    span.start = span.followed = span.end = span.end if keeps_log else span.start


@inline
def without_excluded(sets: Sets, first_candidate: int, members: int) -> int:
    """A set of its own for what is left. Needs room for all the members."""
    pool, room, size = sets.pool, sets.room[0], 0
    for place in range(start_of(members), end_of(members)):
        pool[room.top + size] = pool[place]
        size += 1 - sets.excluded[first_candidate + pool[place]]
    room.budget -= size
    return keep(pool, room, sets.by_content, size)


@inline
def _exclude(
    sets: Sets,
    path: Path,
    exclusions: Exclusions,
    variable: int,
    candidate: int,
    place: int,
    blame: int,
) -> bool:
    """False if that was the last member of a required variable."""
    progress, span, state = path.progress[0], exclusions.span[0], path.variables[variable]
    domain = path.domains[progress.depth + 1, variable]
    sets.excluded[place] = 1
    exclusions.log[span.end] = variable << 32 | candidate
    span.end += 1
    state.n_excluded += 1
    state.blame |= blame | domain.blame
    progress.conflict = state.blame
    return bool(state.n_excluded < size_of(domain.members) or state.optional >= 0)


@inline
def _follow(
    candidates: Candidates, sets: Sets, path: Path, exclusions: Exclusions, entry: int
) -> bool:
    """Exclude each neighbour of an excluded candidate that has no other support."""
    pool, row_starts, depth = sets.pool, candidates.row_starts, path.progress[0].depth
    source, gone = entry >> 32, entry & LOW_HALF
    supports, blame = path.domains[depth + 1, source].members, path.variables[source].blame
    shape, last_support = candidates.variables[source], exclusions.last_support
    for number in range(shape.first_arc, shape.end_arc):
        arc = candidates.arcs[number]
        # A chosen key is next to the whole set, so any member that is left supports it.
        if path.variables[arc.target].rank <= depth:
            continue
        if arc.n_inner:
            enqueue(path, number)
            continue
        row, members = row_of(row_starts, arc, gone), path.domains[depth + 1, arc.target].members
        here, there, back = start_of(row), start_of(members), candidates.arcs[arc.reverse]
        while True:
            here, there = next_common(pool, here, end_of(row), there, end_of(members))
            if here == end_of(row):
                break
            neighbour, place = pool[here], arc.first_target + pool[here]
            here, there = here + 1, there + 1
            sets.room[0].budget -= 4
            if not (
                sets.excluded[place]
                or _has_support(sets, row_starts, last_support, back, neighbour, supports)
                or _exclude(sets, path, exclusions, arc.target, neighbour, place, blame)
            ):
                return False
    return True


@inline
def _has_support(
    sets: Sets, row_starts: Ints, last_support: Ints, back: Any, candidate: int, supports: int
) -> bool:
    """Scan the row round from its last support, so that a hub's losses cost one scan in all."""
    row = row_of(row_starts, back, candidate)
    if size_of(row) == 1:
        return False
    middle = start_of(row) + last_support[back.first_row + candidate]
    here, end, there = middle, end_of(row), start_of(supports)
    while True:
        here, there = next_common(sets.pool, here, end, there, end_of(supports))
        if here < end:
            if not sets.excluded[back.first_target + sets.pool[here]]:
                last_support[back.first_row + candidate] = here - start_of(row)
                return True
            here += 1
        elif end == middle:
            return False
        else:
            here, end, there = start_of(row), middle, start_of(supports)


@inline
def _exclude_unreached(
    candidates: Candidates, sets: Sets, path: Path, exclusions: Exclusions, arc: Any
) -> bool:
    pool, room, depth = sets.pool, sets.room[0], path.progress[0].depth
    source, target = path.domains[depth + 1, arc.source], path.domains[depth + 1, arc.target]
    blame = source.blame | path.variables[arc.source].blame
    reached = room.top
    end = reached + push(sets, candidates.row_starts, arc, source.members)
    room.budget -= size_of(target.members)
    for member in range(start_of(target.members), end_of(target.members)):
        candidate, place = pool[member], arc.first_target + pool[member]
        reached = seek(pool, reached, end, candidate)
        if not (
            (reached < end and pool[reached] == candidate)
            or sets.excluded[place]
            or _exclude(sets, path, exclusions, arc.target, candidate, place, blame)
        ):
            return False
    return True
