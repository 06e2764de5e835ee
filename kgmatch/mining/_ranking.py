"""Mined patterns with the most frequent first, as the command line shows them."""

from collections.abc import Generator
from contextlib import closing

from kgmatch._deadline import Deadline
from kgmatch.errors import LimitError
from kgmatch.graph._storage import Storage
from kgmatch.mining import _worker
from kgmatch.mining._frequent_pattern import FrequentPattern
from kgmatch.mining._job import Job, prepare
from kgmatch.mining._records import N_EDGES, SUPPORT, end_of
from kgmatch.mining._request import Request
from kgmatch.mining._state import UNBOUNDED

_BYTES_PER_PATTERN = 200
_SHRINKING = 0.6


def most_frequent_first(
    storage: Storage, request: Request
) -> Generator[FrequentPattern, None, None]:
    """Among equals the larger go first. A LimitError follows the patterns found until then.

    With a limit it mines at falling supports, since the first of them may give enough.
    """
    deadline = Deadline(request.timeout)
    left = UNBOUNDED if request.limit is None else request.limit
    if not left or not (job := prepare(storage, request, deadline)):
        return
    least, above = job.problem.settings.min_support, int(job.problem.weights.sum()) + 1
    while left and above > least:
        support = least if request.limit is None else max(int(above * _SHRINKING), least)
        band = _Band(left, above)
        try:
            band.fill(job, support, deadline)
        except LimitError:
            yield from band.best()
            raise
        best = band.best()
        with deadline.paused():
            yield from best
        left, above = left - len(best), support


class _Band:
    """The best patterns whose support is below a bound."""

    def __init__(self, most: int, above: int) -> None:
        self._most = most
        self._above = above
        self._kept: list[tuple[int, FrequentPattern]] = []
        self._n_bytes = 0

    def fill(self, job: Job, min_support: int, deadline: Deadline) -> None:
        with closing(job.run(min_support, UNBOUNDED, deadline)) as batches:
            for numbers, starts in batches:
                for start in starts:
                    if (support := int(numbers[start + SUPPORT])) < self._above:
                        record = numbers[start : end_of(numbers, start)].copy()
                        rank = -(support << 16) - int(record[N_EDGES])
                        self._kept.append((rank, FrequentPattern(job.legend, record, 0)))
                        self._n_bytes += record.nbytes + _BYTES_PER_PATTERN
                self._make_room()

    def best(self) -> list[FrequentPattern]:
        self._trim()
        return [found for _, found in self._kept]

    def _trim(self) -> None:
        self._kept.sort(key=lambda ranked: ranked[0])
        del self._kept[self._most :]

    def _make_room(self) -> None:
        if len(self._kept) > 2 * self._most:
            self._trim()
            self._n_bytes = sum(f._numbers.nbytes + _BYTES_PER_PATTERN for _, f in self._kept)
        if self._n_bytes > _worker.MEMORY_LIMIT:
            raise LimitError(
                f"the {len(self._kept):,} patterns so far fill the {_worker.MEMORY_LIMIT >> 20:,} "
                "MiB for sorting them, so the answer is incomplete; set --max-edges or --limit, "
                "or raise --min-support"
            )
