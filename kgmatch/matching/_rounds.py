"""Running a search on several threads, in short rounds, with its results in a fixed order.

Between rounds no thread runs. So timeouts, Ctrl-C, sharing out work and handing matches to the
caller all happen in the calling thread, without locks, and an abandoned pass leaves nothing behind.
"""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from kgmatch._deadline import Deadline
from kgmatch._threads import helper_pool
from kgmatch.matching._batch import Batch
from kgmatch.matching._problem import Problem
from kgmatch.matching._worker import Worker

Result = TypeVar("Result")

_FIRST_BUDGET = 150_000
"""Steps before other threads join in: somewhat more than it costs to set them up."""

_GRACE = 80_000
"""Steps that a task still takes when another has ended the round. If it is nearly done, that is
quicker than sharing out its rest."""

_BUDGET = 8_000_000
"""Steps in a round: a few hundredths of a second."""

_STEPS_PER_SET = 10
"""About the least that a choice costs for each variable."""

_WAITING_BYTES_PER_THREAD = 16 << 20
_NO_LIMIT = 1 << 62


@dataclass(frozen=True)
class Harvest(Generic[Result]):
    """What to take from a worker after a round."""

    take: Callable[[Worker], Result]
    n_bytes: Callable[[Result], int] | None
    """None if the results are mere counts, which need not wait for their turn."""


@dataclass
class _Task(Generic[Result]):
    worker: Worker | None
    """None once it is done."""
    results: list[Result] = field(default_factory=list)


def run_in_rounds(
    problem: Problem, harvest: Harvest[Result], limit: int | None, deadline: Deadline
) -> Generator[Result, None, None]:
    """Yield results until the search is over. The limit only paces it: the caller stops."""
    team = _Team(problem, harvest, min(limit or _NO_LIMIT, _NO_LIMIT))
    try:
        budget = 1 if _is_sure_to_be_long(problem, limit) else _FIRST_BUDGET
        while True:
            deadline.check()
            team.run_round(budget)
            yield from team.due_results()
            if not team.tasks:
                return
            team.share_out()
            budget = _BUDGET
    finally:
        team.dismiss()


def _is_sure_to_be_long(problem: Problem, limit: int | None) -> bool:
    """Then the first round need only open the first level, for the threads to share."""
    domains = problem.columns.domains
    n_choices = min(limit or _NO_LIMIT, *(len(domains[key]) for key in problem.query.keys))
    return n_choices * len(domains) * _STEPS_PER_SET >= _FIRST_BUDGET


def settle(problem: Problem, deadline: Deadline) -> Batch | None:
    """The one match of a problem without keys, if it has one."""
    worker, is_done = Worker(problem, 0, records_matches=True), False
    worker.start_settling()
    while not is_done:
        deadline.check()
        is_done = worker.advance(_BUDGET, _BUDGET, _NO_LIMIT)
    return worker.batch(with_members=True) if worker.tally().n_matches else None


class _Team(Generic[Result]):
    def __init__(self, problem: Problem, harvest: Harvest[Result], most: int) -> None:
        self._problem = problem
        self._harvest = harvest
        self._threads = problem.threads
        self._most = most
        self._idle: list[Worker] = []
        self._n_workers = 0
        self._executor: Executor | None = None
        first = self._free_worker()
        first.start(())
        self.tasks: list[_Task[Result]] = [_Task(first)]
        """In the order of their matches."""

    def run_round(self, budget: int) -> None:
        first, *others = self._runnable()
        self._problem.halt[0] = 0
        futures = []
        for task in others:
            self._executor = self._executor or helper_pool(self._threads - 1)
            futures.append(self._executor.submit(self._advance, task, budget))
        self._advance(first, budget)
        for future in futures:
            future.result()

    def due_results(self) -> Iterator[Result]:
        for task in self.tasks:
            results, task.results = task.results, []
            yield from results
            if task.worker and self._harvest.n_bytes:
                break
        self.tasks = [task for task in self.tasks if task.worker or task.results]

    def share_out(self) -> None:
        """Give each free thread the end of the earliest task that can be split."""
        place = 0
        while place < len(self.tasks) and (self._idle or self._n_workers < self._threads):
            donor = self.tasks[place].worker
            bounds = donor.give_away() if donor and self._may_run_ahead() else None
            place += 1
            if bounds:
                worker = self._free_worker()
                worker.start(bounds)
                self.tasks.insert(place, _Task(worker))
                place -= 1

    def dismiss(self) -> None:
        self._problem.halt[0] = 1
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def _runnable(self) -> list[_Task[Result]]:
        running = [task for task in self.tasks if task.worker]
        return running if self._may_run_ahead() else running[:1]

    def _may_run_ahead(self) -> bool:
        n_bytes = self._harvest.n_bytes
        waiting = (result for task in self.tasks for result in task.results)
        return not n_bytes or sum(map(n_bytes, waiting)) < _WAITING_BYTES_PER_THREAD * self._threads

    def _free_worker(self) -> Worker:
        if self._idle:
            return self._idle.pop()
        self._n_workers += 1
        return Worker(self._problem, self._n_workers - 1, self._harvest.n_bytes is not None)

    def _advance(self, task: _Task[Result], budget: int) -> None:
        worker = task.worker
        assert worker
        is_done = worker.advance(budget, _GRACE, self._most)
        # The first to pause ends the round, so that nobody waits for the slowest.
        self._problem.halt[0] = 1
        if worker.tally().n_matches:
            task.results.append(self._harvest.take(worker))
        if is_done:
            task.worker = None
            self._idle.append(worker)
