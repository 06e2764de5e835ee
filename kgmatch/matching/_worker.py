"""One thread's search: its arrays, the tasks it takes and gives away, and its memory."""

from typing import NamedTuple

import numpy as np

from kgmatch.errors import LimitError
from kgmatch.matching._batch import Batch, move_sets
from kgmatch.matching._problem import Problem, new_exclusions, new_found, new_path, new_sets
from kgmatch.matching._search import search
from kgmatch.matching._sets import LOW_HALF
from kgmatch.matching._splitting import Bounds, halve, positions, shorten
from kgmatch.matching._state import FINISHED, NEEDS_ROOM, PROPAGATING


class Tally(NamedTuple):
    n_matches: int
    totals: dict[int, int]
    """By variable."""


class Worker:
    def __init__(self, problem: Problem, number: int, records_matches: bool) -> None:
        self._problem = problem
        self._candidates = problem.candidates
        self._room_start = problem.n_links + number * problem.room
        self._sets = new_sets(problem, self._room_start)
        self._path = new_path(problem)
        self._exclusions = new_exclusions(problem)
        self._found = new_found(problem, records_matches)
        self._began_at: list[int] = []

    def start(self, bounds: Bounds) -> None:
        progress, levels = self._path.progress, self._path.levels
        progress["depth"], progress["phase"], progress["n_bounded"] = -1, PROPAGATING, len(bounds)
        for depth, (low, high) in enumerate(bounds):
            levels["low"][depth], levels["high"][depth] = low, high

    def start_settling(self) -> None:
        """Start a search without keys on domains that are not yet arc consistent."""
        self.start(())
        n_arcs = self._candidates.variables["end_arc"][-1]
        self._path.queue[:n_arcs], self._path.queued[:n_arcs] = np.arange(n_arcs), 1
        self._path.progress["queue_length"] = n_arcs

    def advance(self, budget: int, grace: int, most: int) -> bool:
        """Search for `budget` steps, or until `most` matches are found. True if the task is done.

        When told to halt, it still takes `grace` steps.
        """
        found, problem = self._found, self._problem
        found.tally[0] = (0, min(most, len(found.cells) or most))
        self._path.variables["total"] = 0
        start, followed, end = self._exclusions.span[0].item()
        if start:
            for entries in (self._exclusions.log, self._exclusions.causes):
                entries[: end - start] = entries[start:end]
            self._exclusions.span[0] = (0, followed - start, end - start)
        self._sets.room["budget"], self._began_at = budget, positions(self._path)
        while True:
            outcome = search(
                self._candidates,
                problem.induced,
                self._sets,
                self._path,
                self._exclusions,
                found,
                problem.halt,
                grace,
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
        shown = sorted(set(columns.numbers.values()) - columns.keys)
        pool, log, log_spans = np.empty(0, np.int32), np.empty(0, np.int64), cells[:, :0]
        if shown and with_members:
            pool, cells[:, shown] = move_sets(self._sets.pool, cells[:, shown])
            log = self._exclusions.log[: self._exclusions.span["start"][0]].copy()
            ends = found.log_ends[:count]
            log_spans = np.column_stack((np.append(0, ends[:-1]), ends))
        sizes = found.sizes[:count, : None if shown else 0].copy()
        return Batch(columns, cells, sizes, pool, log, log_spans)

    def give_away(self) -> Bounds | None:
        """Split off about half of this task: its end."""
        return halve(self._path, self._sets.pool)

    def give_away_all_but(self, factor: float) -> list[Bounds]:
        """Keep about `factor` times the work of the last advance, and split off the rest."""
        return shorten(self._path, self._sets.pool, self._began_at, factor)

    def abandon(self) -> None:
        """Drop the task, which may have paused in the middle of a choice."""
        self._path, self._exclusions = new_path(self._problem), new_exclusions(self._problem)
        self._sets.excluded[:] = 0

    def _make_room(self) -> None:
        """Drop every set that is not on the path, and grow if those that are fill half the room."""
        sets, depth = self._sets, self._path.progress["depth"][0]
        handles = self._path.domains["members"][: depth + 2]
        # The rows of keys chosen at earlier levels are not kept up.
        is_current = self._path.variables["rank"] >= np.arange(depth + 2)[:, None]
        is_ours = is_current & (handles >> 32 >= self._problem.n_links)
        kept, moved = move_sets(sets.pool, handles[is_ours])
        end = int(sets.room["end"][0])
        needed = 2 * (len(kept) + max(self._problem.widest_arc, len(sets.excluded)))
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
