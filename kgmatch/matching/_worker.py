"""One thread's search: its arrays, the tasks it takes and gives away, and its memory."""

from typing import NamedTuple

import numpy as np

from kgmatch.errors import LimitError
from kgmatch.jit import Ints
from kgmatch.matching import _state
from kgmatch.matching._batch import Batch, Columns, move_sets
from kgmatch.matching._candidates import Candidates
from kgmatch.matching._induced import Induced
from kgmatch.matching._query import Rules
from kgmatch.matching._search import FINISHED, LOG_PER_CALL, NEEDS_ROOM, TALLY, Found, search
from kgmatch.matching._sets import LOW_HALF, REVISION, ROOM, Sets

Bounds = tuple[tuple[int, int], ...]
"""A task: for each of the first levels, the candidates from `low` up to `high`."""

_CELLS_PER_BATCH = 1 << 17
_LARGEST_TABLE = 1 << 16


class Problem(NamedTuple):
    """What the workers of one pass share."""

    candidates: Candidates
    n_links: int
    """Where the pool's spare room starts."""
    room: int
    """Each worker's share of it."""
    rules: Rules
    avoids_keys: list[bool]
    holders: Ints
    induced: Induced
    columns: Columns
    halt: Ints
    """Set to 1 to make all workers pause."""


class Tally(NamedTuple):
    n_matches: int
    totals: dict[int, int]
    """By variable."""


class Worker:
    def __init__(self, problem: Problem, number: int, records_matches: bool) -> None:
        self._problem = problem
        self._candidates = problem.candidates
        self._room_start = problem.n_links + number * problem.room
        self._sets = _new_sets(problem, self._room_start)
        self._path = _new_path(problem)
        self._exclusions = _new_exclusions(problem)
        n_variables = len(problem.avoids_keys)
        n_rows = _CELLS_PER_BATCH // n_variables if records_matches else 0
        self._found = Found(
            tally=np.zeros(1, TALLY),
            cells=np.empty((n_rows, n_variables), np.int64),
            sizes=np.empty((n_rows, n_variables), np.int32),
            log_ends=np.empty(n_rows, np.int64),
        )

    def start(self, bounds: Bounds) -> None:
        progress, levels = self._path.progress, self._path.levels
        progress["depth"], progress["propagating"], progress["n_bounded"] = -1, 1, len(bounds)
        for level, (low, high) in zip(levels, bounds, strict=False):
            level.low, level.high = low, high

    def advance(self, budget: int, most: int) -> bool:
        """Search on for some steps, or until `most` matches are found. True if the task is done."""
        found, problem = self._found, self._problem
        found.tally[0] = (0, min(most, len(found.cells) or most))
        self._path.variables["total"] = 0
        self._exclusions.span[0] = (0, 0)
        self._sets.room["budget"] = budget
        while True:
            outcome = search(
                self._candidates,
                problem.induced,
                self._sets,
                self._path,
                self._exclusions,
                found,
                problem.halt,
            )
            # The recorded matches still point into the pool, so they must leave before it changes.
            if outcome != NEEDS_ROOM or (len(found.cells) and found.tally["count"][0]):
                return outcome == FINISHED
            self._make_room()

    def tally(self) -> Tally:
        totals = dict(enumerate(self._path.variables["total"].tolist()))
        return Tally(int(self._found.tally["count"][0]), totals)

    def batch(self, with_members: bool) -> Batch:
        found, columns = self._found, self._problem.columns
        count = int(found.tally["count"][0])
        cells = found.cells[:count].copy()
        shown = [column for column in columns.numbers.values() if column not in columns.keys]
        pool, log, log_ends = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.int64)
        if shown and with_members:
            pool, cells[:, shown] = move_sets(self._sets.pool, cells[:, shown])
            log = self._exclusions.log[: self._exclusions.span["end"][0]].copy()
            log_ends = found.log_ends[:count].copy()
        sizes = found.sizes[: count if shown else 0].copy()
        return Batch(columns, cells, sizes, pool, log, log_ends)

    def give_away(self) -> Bounds | None:
        """Split off the end of this task: half of what is left at the highest level that has any."""
        bounds = []
        for depth, level in enumerate(self._path.levels[: self._path.progress["depth"][0] + 1]):
            left = level.end - level.position
            if left > 1 or (left == 1 and depth < self._path.progress["depth"][0]):
                start = self._path.domains["members"][depth, level.key] >> 32
                last = self._sets.pool[start + level.end - 1]
                level.end = level.position + left // 2
                bounds.append((int(self._sets.pool[start + level.end]), int(last) + 1))
                return tuple(bounds)
            bounds.append((int(level.candidate), int(level.candidate) + 1))
        return None

    def _make_room(self) -> None:
        """Drop every set that is not on the path, and grow if those that are fill half the room."""
        sets, depth = self._sets, self._path.progress["depth"][0]
        handles = self._path.domains["members"][: depth + 2]
        # The rows of keys chosen at earlier levels are not kept up.
        is_current = self._path.variables["rank"] >= np.arange(depth + 2)[:, None]
        is_ours = is_current & (handles >> 32 >= self._problem.n_links)
        kept, moved = move_sets(sets.pool, handles[is_ours])
        end = int(sets.room["end"][0])
        needed = 2 * (len(kept) + int(self._candidates.variables["n_candidates"].max()))
        if self._room_start + needed > end:
            self._room_start = self._problem.n_links
            end = self._room_start + 2 * needed
            if end > LOW_HALF:
                raise LimitError("the sets of one match outgrew 8 GB; use a smaller pattern")
            pool = np.empty(end, np.int32)
            pool[: self._room_start] = sets.pool[: self._room_start]
            self._candidates = self._candidates._replace(pool=pool)
            sets = self._sets = sets._replace(pool=pool)
        sets.pool[self._room_start :][: len(kept)] = kept
        handles[is_ours] = moved + (self._room_start << 32)
        sets.room["top"], sets.room["end"] = self._room_start + len(kept), end
        sets.by_content[:] = 0
        sets.revisions["source"] = 0


def _power_of_two_above(number: int) -> int:
    return 1 << number.bit_length()


def _new_sets(problem: Problem, room_start: int) -> Sets:
    largest = max(len(domain) for domain in problem.columns.domains)
    n_slots = min(_power_of_two_above(problem.n_links), _LARGEST_TABLE)
    return Sets(
        pool=problem.candidates.pool,
        room=np.array([(room_start, room_start + problem.room, 0)], ROOM),
        by_content=np.zeros(n_slots, np.int64),
        revisions=np.zeros(n_slots, REVISION),
        bits=np.zeros((largest >> 6) + 1, np.int64),
        busy_words=np.zeros((largest >> 12) + 1, np.int64),
    )


def _new_path(problem: Problem) -> _state.Path:
    candidates, n_keys = problem.candidates, len(problem.rules.keys)
    n_variables = len(candidates.variables)
    progress = np.zeros(1, _state.PROGRESS)
    progress["n_keys"], progress["distinct"] = n_keys, problem.rules.distinct
    variables = np.zeros(n_variables, _state.VARIABLE)
    variables["is_key"][list(problem.rules.keys)] = 1
    variables["avoids_keys"] = problem.avoids_keys
    variables["rank"] = np.arange(n_variables)
    domains = np.zeros((n_keys + 1, n_variables), _state.DOMAIN)
    domains["members"][0] = candidates.variables["n_candidates"]
    return _state.Path(
        progress=progress,
        levels=np.zeros(n_keys, _state.LEVEL),
        variables=variables,
        order=np.arange(n_variables, dtype=np.int64),
        domains=domains,
        queue=np.zeros(_power_of_two_above(len(candidates.arcs)), np.int64),
        queued=np.zeros(len(candidates.arcs), np.uint8),
    )


def _new_exclusions(problem: Problem) -> _state.Exclusions:
    candidates = problem.candidates
    return _state.Exclusions(
        holders=problem.holders,
        twins=np.empty((len(problem.rules.keys), len(candidates.variables)), np.int64),
        excluded=np.zeros(len(candidates.terms), np.uint8),
        log=np.empty(LOG_PER_CALL + len(candidates.terms), np.int64),
        last_support=np.zeros(len(candidates.row_starts), np.int32),
        span=np.zeros(1, _state.SPAN),
    )
