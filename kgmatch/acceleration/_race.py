"""Lookups and the matcher take turns at one pattern, and whichever finishes first answers.

Nobody can tell beforehand which is cheaper: a LIMIT may end the lookups at once, and a bad order of
triples may keep them going for hours. So the matcher gets only as much time as the lookups have
used. They are several times quicker than rdflib's own, which leaves room for a race that it loses.
Both give the same rows in the same order, so the clock decides the speed and never the answer.
"""

import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from kgmatch.acceleration import _walk
from kgmatch.acceleration._plan import Plan
from kgmatch.acceleration._snapshot import Snapshot, Work
from kgmatch.acceleration._walk import Terms, Walk, hold
from kgmatch.acceleration._watch import Watch

if TYPE_CHECKING:
    from kgmatch.acceleration._table import Table

LEAST_RELATIONS = 2
"""Triples and equalities. With fewer there is nothing to join."""

SECONDS_PER_STEP = 4e-6
_SECONDS_TO_START = 0.3
"""What lookups must have used before numpy, Numba and the kernels are loaded for them."""

_MOST_DEBT = 0.1
"""Loading and compiling happen once, and must not bar the matcher for as long again."""


class _Attempt:
    """The matcher's work on one table."""

    def __init__(self, snapshot: Snapshot, plan: Plan, known: list[Any] | None) -> None:
        self.snapshot = snapshot
        self.table: Table | None = None
        self.is_over = False
        self.credit = 0.0
        self._work = _table_of(snapshot, plan, known)
        self._price = 0.0

    def advance(self, seconds: float) -> None:
        self.credit += seconds
        while not self.is_over and self.credit >= self._price:
            started = time.perf_counter()
            try:
                self._price = next(self._work)
            except StopIteration as end:
                self.is_over, self.table = True, end.value
            self.credit = max(self.credit - (time.perf_counter() - started), -_MOST_DEBT)


def _table_of(snapshot: Snapshot, plan: Plan, known: list[Any] | None) -> Work["Table | None"]:
    if "kgmatch.acceleration._table" not in sys.modules:
        yield _SECONDS_TO_START
    from kgmatch.acceleration._table import table_of

    return (yield from table_of(snapshot, plan, known))


class Race:
    """For one plan on one graph, during one execution of a query."""

    def __init__(self, walk: Walk, graph: Any, watch: Watch) -> None:
        self.plan = plan = walk.plan
        self._walk, self._graph, self._watch = walk, graph, watch
        self._has_rival = (
            len(plan.levels) + len(plan.joins) >= LEAST_RELATIONS and not plan.has_path
        )
        self._n_calls = 0
        self._for_all: _Attempt | None = None
        """Leaves the given variables open, so that one table serves every outer row."""

    def rows(self, given: list[Any]) -> Iterator[Terms]:
        """The rows that pass the plan's comparisons, for these terms of its given variables."""
        known = self.plan.constants + given
        walk = self._walk.rows(self._graph, known)
        self._n_calls += 1
        if not self._has_rival:
            return filter(None, walk)
        return self._raced(walk, known)

    def _raced(self, walk: Iterator[Terms | None], known: list[Any]) -> Iterator[Terms]:
        watch, graph = self._watch, self._graph
        version, table, last = watch.version(graph), self._table_for_all(), None
        attempt: _Attempt | None = None
        try:
            for row in walk if table is None else ():
                if row is not None:
                    yield (last := row)
                # After an edit the rows so far are no longer the start of any table.
                elif watch.version(graph) == version:
                    attempt = attempt or self._new_attempt(known)
                    if table := self._take_turn(attempt):
                        break
        finally:
            if attempt and not attempt.is_over:
                watch.savings = min(max(attempt.credit, 0.0), 1.0)
        if table is None:
            return
        taken, tests = [], self._walk.tests
        for row in table.rows(known, after=last):
            if not tests or hold(tests, known + list(row)):
                taken.append(row)
                yield row
                if watch.version(graph) != version:
                    # The caller edits the graph as it reads. Only lookups can see that.
                    seen = {None, *taken}
                    yield from (other for other in walk if other and other not in seen)
                    return

    def _new_attempt(self, known: list[Any]) -> _Attempt:
        attempt = _Attempt(self._watch.snapshot(self._graph), self.plan, known)
        attempt.credit, self._watch.savings = self._watch.savings, 0.0
        return attempt

    def _take_turn(self, attempt: _Attempt) -> "Table | None":
        attempts = [attempt]
        if self._n_calls > 1:
            if not self._for_all or self._for_all.snapshot is not attempt.snapshot:
                self._for_all = _Attempt(attempt.snapshot, self.plan, None)
            attempts.insert(0, self._for_all)
        running = [one for one in attempts if not one.is_over]
        for one in running:
            one.advance(_walk.STEPS_PER_TICK * SECONDS_PER_STEP / len(running))
            if one.table:
                return one.table
        return None

    def _table_for_all(self) -> "Table | None":
        attempt = self._for_all
        if attempt and attempt.table and attempt.snapshot is self._watch.snapshot(self._graph):
            return attempt.table
        return None
