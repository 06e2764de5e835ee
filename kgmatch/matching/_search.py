"""The one search behind all semantics: choose a term for a key, restore arc consistency, repeat.

A failure names the levels that caused it. When a level is not among them its other candidates are
skipped, so a part of the pattern that cannot match is not retried for every choice in another part.
"""

from typing import Any, NamedTuple

from kgmatch.jit import Ints, Longs, Records, inline, kernel, record_type
from kgmatch.matching._candidates import Candidates
from kgmatch.matching._exclusion import (
    exclude_keys,
    forget_exclusions,
    note_twins,
    without_excluded,
)
from kgmatch.matching._induced import Induced, spoiling_level
from kgmatch.matching._revision import revise
from kgmatch.matching._sets import EMPTY, Sets, end_of, handle_of, size_of, start_of
from kgmatch.matching._sorted import seek
from kgmatch.matching._state import EVERY_LEVEL, Exclusions, Path, level_bit

FINISHED, PAUSED, NEEDS_ROOM = 0, 1, 2
_CONSISTENT, _FAILED = 3, 4

LOG_PER_CALL = 1 << 18
"""The search pauses when its recorded matches have this many exclusions."""

_STEPS_PER_CHOICE = 12
_CHEAP_CASCADE = 40

TALLY = record_type("count", "wanted")


class Found(NamedTuple):
    """The matches of one call. The tables have no rows if the matches are only counted."""

    tally: Records
    """One record: how many there are, and at how many to pause."""
    cells: Longs
    """By match and variable: a key's term, or the handle of a set before its exclusions."""
    sizes: Ints
    """By match and set variable, after the exclusions."""
    log_ends: Longs
    """By match: where its exclusions end in the log."""


@kernel
def search(
    candidates: Candidates,
    induced: Induced,
    sets: Sets,
    path: Path,
    exclusions: Exclusions,
    found: Found,
    halt: Ints,
) -> int:
    """Go on until the task is finished, the budget spent, the output full or `halt` set."""
    progress, room, tally = path.progress[0], sets.room[0], found.tally[0]
    span = exclusions.span[0]
    while True:
        if not progress.propagating:
            level = path.levels[progress.depth]
            if level.position >= level.end:
                if progress.depth == 0:
                    return FINISHED
                progress.depth -= 1
                _blame(path.levels[progress.depth], progress.depth, level.conflict)
                continue
            if (
                room.budget <= 0
                or tally.count >= tally.wanted
                or span.end > LOG_PER_CALL
                or halt[0]
            ):
                return PAUSED
            if not _choose(candidates, induced, sets, path, exclusions):
                _blame(level, progress.depth, progress.conflict)
                continue
        outcome = _propagate(candidates, sets, path)
        if outcome in (PAUSED, NEEDS_ROOM):
            return outcome
        depth, budget = progress.depth, room.budget
        if outcome == _FAILED or not exclude_keys(candidates, sets, path, exclusions):
            _blame(path.levels[depth], depth, progress.conflict)
        elif depth + 1 == progress.n_keys:
            _record(path, found, span.end)
            path.levels[depth].conflict = EVERY_LEVEL
            if len(found.cells):
                forget_exclusions(candidates, path, exclusions)
                span.start = span.end
        else:
            _descend(candidates, sets, path, exclusions, budget - room.budget)
        forget_exclusions(candidates, path, exclusions)
        span.end = span.start


@inline
def _blame(level: Any, depth: int, conflict: int) -> None:
    if conflict & level_bit(depth):
        level.conflict |= conflict
    else:
        level.conflict, level.position = conflict, level.end


@inline
def _choose(
    candidates: Candidates, induced: Induced, sets: Sets, path: Path, exclusions: Exclusions
) -> bool:
    """Give the level's key its next candidate. False if that clashes with an earlier key."""
    progress = path.progress[0]
    depth = progress.depth
    level = path.levels[depth]
    sets.room[0].budget -= _STEPS_PER_CHOICE + 2 * len(path.order)
    members = path.domains[depth, level.key].members
    level.candidate = sets.pool[start_of(members) + level.position]
    level.position += 1
    place = candidates.variables[level.key].first_candidate + level.candidate
    level.term = candidates.terms[place]

    clash = -1
    if progress.distinct:
        for earlier in range(level.n_applied, depth):
            if path.levels[earlier].term == level.term:
                clash = earlier
    if clash < 0 and len(induced.triples):
        sets.room[0].budget -= (2 * depth + 1) * _STEPS_PER_CHOICE
        clash = spoiling_level(induced, path.levels, depth)
    if clash >= 0:
        progress.conflict = level_bit(depth) | level_bit(clash)
        return False

    for rank in range(depth + 1, len(path.order)):
        path.domains[depth + 1, path.order[rank]] = path.domains[depth, path.order[rank]]
    chosen = path.domains[depth + 1, level.key]
    chosen.members, chosen.blame = handle_of(level.candidate, 1), level_bit(depth)
    note_twins(candidates, path, exclusions, place)
    if size_of(members) > 1:
        _enqueue_arcs(candidates, path, level.key, -1)
    progress.propagating = 1
    return True


@inline
def _enqueue_arcs(candidates: Candidates, path: Path, variable: int, but: int) -> None:
    progress, shape = path.progress[0], candidates.variables[variable]
    for number in range(shape.first_arc, shape.end_arc):
        is_open = path.variables[candidates.arcs[number].target].rank > progress.depth
        if is_open and number != but and not path.queued[number]:
            path.queued[number] = 1
            path.queue[(progress.queue_head + progress.queue_length) & (len(path.queue) - 1)] = (
                number
            )
            progress.queue_length += 1


@inline
def _propagate(candidates: Candidates, sets: Sets, path: Path) -> int:
    progress, room = path.progress[0], sets.room[0]
    outcome = _CONSISTENT
    while progress.queue_length:
        number = path.queue[progress.queue_head]
        arc = candidates.arcs[number]
        if outcome == _CONSISTENT:
            if room.top + candidates.variables[arc.target].n_candidates > room.end:
                return NEEDS_ROOM
            if room.budget <= 0:
                return PAUSED
            room.budget -= 4
            source = path.domains[progress.depth + 1, arc.source]
            target = path.domains[progress.depth + 1, arc.target]
            members = revise(candidates, sets, number, source.members, target.members)
            if members == EMPTY:
                outcome, progress.conflict = _FAILED, source.blame | target.blame
            elif size_of(members) < size_of(target.members):
                target.members, target.blame = members, source.blame | target.blame
                _enqueue_arcs(candidates, path, arc.target, arc.reverse)
        path.queued[number] = 0
        progress.queue_head = (progress.queue_head + 1) & (len(path.queue) - 1)
        progress.queue_length -= 1
    progress.propagating = 0
    return outcome


@inline
def _descend(
    candidates: Candidates, sets: Sets, path: Path, exclusions: Exclusions, cascade_cost: int
) -> None:
    """Open the next level, for the key with the fewest candidates left.

    The choice depends on nothing but the terms chosen above, which fixes the order of the matches
    and lets another thread find its way to the same place.
    """
    progress, room = path.progress[0], sets.room[0]
    depth = progress.depth = progress.depth + 1
    key, fewest, copy_cost = -1, 1 << 62, 0
    for rank in range(depth, len(path.order)):
        variable = path.order[rank]
        state, size = path.variables[variable], size_of(path.domains[depth, variable].members)
        copy_cost += size if state.n_excluded else 0
        left = (size - state.n_excluded) << 16 | variable
        if state.is_key and left < fewest:
            key, fewest = variable, left
    displaced, rank = path.order[depth], path.variables[key].rank
    path.order[rank], path.variables[displaced].rank = displaced, rank
    path.order[depth], path.variables[key].rank = key, depth

    # Each choice below would repeat the cascade. Copying the sets ends that, but also their sharing.
    level = path.levels[depth]
    is_worth_copying = (
        cascade_cost > _CHEAP_CASCADE and 4 * cascade_cost * (fewest >> 16) > copy_cost
    )
    if copy_cost == 0:
        level.n_applied = depth
    elif is_worth_copying and room.top + copy_cost <= room.end:
        level.n_applied = depth
        _apply_exclusions(candidates, sets, path, exclusions)
    else:
        level.n_applied = path.levels[depth - 1].n_applied

    domain = path.domains[depth, key]
    level.key, level.conflict = key, domain.blame
    level.position, level.end = 0, size_of(domain.members)
    if depth < progress.n_bounded:
        start, end = start_of(domain.members), end_of(domain.members)
        level.position = seek(sets.pool, start, end, level.low) - start
        level.end = seek(sets.pool, start, end, level.high) - start


@inline
def _apply_exclusions(
    candidates: Candidates, sets: Sets, path: Path, exclusions: Exclusions
) -> None:
    depth = path.progress[0].depth
    for rank in range(depth, len(path.order)):
        variable = path.order[rank]
        if path.variables[variable].n_excluded:
            domain, first = (
                path.domains[depth, variable],
                candidates.variables[variable].first_candidate,
            )
            domain.members = without_excluded(sets, exclusions.excluded, first, domain.members)
            domain.blame |= path.variables[variable].blame


@inline
def _record(path: Path, found: Found, log_end: int) -> None:
    n_keys, row = path.progress[0].n_keys, found.tally[0].count
    found.tally[0].count += 1
    for rank in range(n_keys, len(path.order)):
        variable = path.order[rank]
        members = path.domains[n_keys, variable].members
        size = size_of(members) - path.variables[variable].n_excluded
        path.variables[variable].total += size
        if len(found.cells):
            found.cells[row, variable], found.sizes[row, variable] = members, size
    if len(found.cells):
        found.log_ends[row] = log_end
        for depth in range(n_keys):
            found.cells[row, path.levels[depth].key] = path.levels[depth].term
