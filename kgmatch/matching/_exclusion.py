"""Taking the keys' terms out of the sets without copying the sets.

The sets of a search ignore that they must avoid the keys, which is why matches can share them. The
few candidates that must go, and those that lose their last neighbour by that, are listed on the side.
"""

from typing import Any

from kgmatch.jit import Bytes, Ints, inline, kernel, step
from kgmatch.matching._candidates import Candidates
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
from kgmatch.matching._sorted import find
from kgmatch.matching._state import Exclusions, Path, level_bit


@kernel
def find_holders(candidates: Candidates, avoids_keys: Bytes, marks: Ints, holders: Ints) -> None:
    terms = candidates.terms
    for variable in range(len(avoids_keys)):
        if avoids_keys[variable]:
            domain = candidates.variables[variable]
            for place in range(
                domain.first_candidate, domain.first_candidate + domain.n_candidates
            ):
                marks[terms[place]] |= 1 << (variable % 31)
    for place in range(len(terms)):
        holders[place] = marks[terms[place]]
    for term in terms:
        marks[term] = 0


@inline
def note_twins(candidates: Candidates, path: Path, exclusions: Exclusions, place: int) -> None:
    """Look the term just chosen up among the candidates of the open variables."""
    depth = path.progress[0].depth
    for rank in range(depth + 1, len(path.order)):
        variable, twin = path.order[rank], -1
        if (
            exclusions.holders[place] >> (variable % 31) & 1
            and path.variables[variable].avoids_keys
        ):
            first = candidates.variables[variable].first_candidate
            end = first + candidates.variables[variable].n_candidates
            twin = max(find(candidates.terms, first, end, candidates.terms[place]) - first, -1)
        exclusions.twins[depth, variable] = twin


@inline
def exclude_keys(candidates: Candidates, sets: Sets, path: Path, exclusions: Exclusions) -> bool:
    """List what the open variables lose. False if one of them loses everything."""
    depth, span = path.progress[0].depth, exclusions.span[0]
    if depth < 0:
        return True
    for rank in range(depth + 1, len(path.order)):
        variable = path.order[rank]
        members = path.domains[depth + 1, variable].members
        for level in range(path.levels[depth].n_applied, depth + 1):
            twin = exclusions.twins[level, variable]
            if twin >= 0 and holds(sets.pool, members, twin):
                if not _exclude(candidates, path, exclusions, variable, twin, level_bit(level)):
                    return False
    return span.end == span.start or _cascade(candidates, sets, path, exclusions)


@inline
def forget_exclusions(candidates: Candidates, path: Path, exclusions: Exclusions) -> None:
    span = exclusions.span[0]
    for entry in range(span.start, span.end):
        variable, candidate = exclusions.log[entry] >> 32, exclusions.log[entry] & LOW_HALF
        exclusions.excluded[candidates.variables[variable].first_candidate + candidate] = 0
        path.variables[variable].n_excluded = 0
        path.variables[variable].blame = 0


@step
def without_excluded(sets: Sets, excluded: Bytes, first_candidate: int, members: int) -> int:
    """A set of its own for what is left. Needs room for all the members."""
    pool, room, size = sets.pool, sets.room[0], 0
    for place in range(start_of(members), end_of(members)):
        pool[room.top + size] = pool[place]
        size += 1 - excluded[first_candidate + pool[place]]
    room.budget -= size
    return keep(pool, room, sets.by_content, size)


@inline
def _exclude(
    candidates: Candidates,
    path: Path,
    exclusions: Exclusions,
    variable: int,
    candidate: int,
    blame: int,
) -> bool:
    progress, span, state = path.progress[0], exclusions.span[0], path.variables[variable]
    domain = path.domains[progress.depth + 1, variable]
    exclusions.excluded[candidates.variables[variable].first_candidate + candidate] = 1
    exclusions.log[span.end] = variable << 32 | candidate
    span.end += 1
    state.n_excluded += 1
    state.blame |= blame | domain.blame
    progress.conflict = state.blame
    return bool(state.n_excluded < size_of(domain.members))


@inline
def _cascade(candidates: Candidates, sets: Sets, path: Path, exclusions: Exclusions) -> bool:
    """Exclude each neighbour of an excluded candidate that has no other support."""
    pool, room, span = sets.pool, sets.room[0], exclusions.span[0]
    depth = path.progress[0].depth
    entry = span.start
    while entry < span.end:
        source, gone = exclusions.log[entry] >> 32, exclusions.log[entry] & LOW_HALF
        entry += 1
        shape, supports = candidates.variables[source], path.domains[depth + 1, source].members
        for number in range(shape.first_arc, shape.end_arc):
            arc = candidates.arcs[number]
            # A chosen key is next to the whole set, so any member that is left supports it.
            if path.variables[arc.target].rank <= depth:
                continue
            row = row_of(candidates.row_starts, arc, gone)
            members = path.domains[depth + 1, arc.target].members
            first_target = candidates.variables[arc.target].first_candidate
            here, there = start_of(row), start_of(members)
            while True:
                here, there = next_common(pool, here, end_of(row), there, end_of(members))
                if here == end_of(row):
                    break
                neighbour = pool[here]
                here, there = here + 1, there + 1
                room.budget -= 4
                if exclusions.excluded[first_target + neighbour]:
                    continue
                back = candidates.arcs[arc.reverse]
                back_row = row_of(candidates.row_starts, back, neighbour)
                known = back.first_row + neighbour
                if not _has_support(pool, exclusions, shape, supports, back_row, known):
                    blame = path.variables[source].blame
                    if not _exclude(candidates, path, exclusions, arc.target, neighbour, blame):
                        return False
    return True


@inline
def _has_support(
    pool: Ints, exclusions: Exclusions, source: Any, supports: int, row: int, known: int
) -> bool:
    """Scan the row round from its last support, so that a hub's losses cost one scan in all."""
    if size_of(row) == 1:
        return False
    middle = start_of(row) + exclusions.last_support[known]
    here, end, there = middle, end_of(row), start_of(supports)
    while True:
        here, there = next_common(pool, here, end, there, end_of(supports))
        if here < end:
            if not exclusions.excluded[source.first_candidate + pool[here]]:
                exclusions.last_support[known] = here - start_of(row)
                return True
            here += 1
        elif end == middle:
            return False
        else:
            here, end, there = start_of(row), middle, start_of(supports)
