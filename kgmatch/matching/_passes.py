"""One pass over the matches of a pattern, giving batches or only a tally."""

import contextlib
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from kgmatch import _progress
from kgmatch._deadline import Deadline
from kgmatch.jit import Ints
from kgmatch.matching._batch import Batch, Columns, batch_of_domains
from kgmatch.matching._candidates import MAX_LINKS, link_candidates
from kgmatch.matching._exclusion import find_holders
from kgmatch.matching._induced import NOT_INDUCED, induced_test
from kgmatch.matching._query import Query, Rules
from kgmatch.matching._relations import clean_marks
from kgmatch.matching._rounds import Harvest, run_in_rounds
from kgmatch.matching._simulation import simulate
from kgmatch.matching._worker import Problem, Tally, Worker

_ROOM_PER_CANDIDATE = 256
_MOST_ROOM = 1 << 22
"""Set members that a thread remembers before it starts afresh: 16 MB."""

_MAX_THREADS = MAX_LINKS // _MOST_ROOM - 1


@dataclass(frozen=True)
class Job:
    query: Query | None
    """None if the pattern names something that the data lacks."""
    rules: Rules
    numbers: dict[str, int]
    """Of the reported variables."""
    limit: int | None
    timeout: float | None
    threads: int


def batches(job: Job, with_members: bool = True) -> Generator[Batch, None, None]:
    """The matches in their order, up to the limit."""
    deadline = Deadline(job.timeout)
    domains = _domains(job, deadline)
    if domains is None:
        return
    if not job.rules.keys:
        yield batch_of_domains(Columns(job.numbers, frozenset(), domains))
        return
    harvest = Harvest(lambda worker: worker.batch(with_members), Batch.n_bytes)
    rounds = run_in_rounds(
        _problem(job, domains, deadline), harvest, _threads(job), job.limit, deadline
    )
    count = 0
    with contextlib.closing(rounds), _progress.task("Matching", job.limit) as report:
        for batch in rounds:
            if job.limit is not None and count + len(batch) >= job.limit:
                yield batch.head(job.limit - count)
                return
            count += len(batch)
            report(count)
            with deadline.paused():
                yield batch


def tally(job: Job) -> Tally:
    """Count the matches, and add up the sizes of each variable's sets."""
    totals = dict.fromkeys(set(job.numbers.values()) - set(job.rules.keys), 0)
    count = 0
    for found in _tallies(job, is_order_needed=bool(totals) and job.limit is not None):
        count += found.n_matches
        for variable in totals:
            totals[variable] += found.totals[variable]
    return Tally(count if job.limit is None else min(count, job.limit), totals)


def _tallies(job: Job, is_order_needed: bool) -> Generator[Tally, None, None]:
    """Under a limit the totals depend on which matches are kept, so those are taken in order."""
    if is_order_needed or not job.rules.keys:
        for batch in batches(job, with_members=False):
            yield Tally(len(batch), dict(enumerate(batch.sizes.sum(0, np.int64).tolist())))
        return
    deadline = Deadline(job.timeout)
    domains = _domains(job, deadline)
    if domains is None:
        return
    harvest = Harvest(Worker.tally, None)
    rounds = run_in_rounds(
        _problem(job, domains, deadline), harvest, _threads(job), job.limit, deadline
    )
    count = 0
    with contextlib.closing(rounds), _progress.task("Counting", job.limit) as report:
        for found in rounds:
            yield found
            count += found.n_matches
            if job.limit is not None and count >= job.limit:
                return
            report(count)


def _threads(job: Job) -> int:
    return min(job.threads, _MAX_THREADS)


def _domains(job: Job, deadline: Deadline) -> list[Ints] | None:
    return simulate(job.query, deadline) if job.query and job.limit != 0 else None


def _problem(job: Job, domains: list[Ints], deadline: Deadline) -> Problem:
    query, rules = job.query, job.rules
    assert query
    room = min(_ROOM_PER_CANDIDATE * sum(map(len, domains)), _MOST_ROOM)
    spare = room * _threads(job)
    candidates = link_candidates(query, domains, deadline, spare)
    keys = frozenset(rules.keys)
    avoids_keys = [rules.distinct if v in keys else rules.exclusive for v in range(len(domains))]
    holders = np.empty(len(candidates.terms), np.int32)
    find_holders(candidates, np.array(avoids_keys, np.uint8), clean_marks(query.n_terms), holders)
    return Problem(
        candidates=candidates,
        n_links=len(candidates.pool) - spare,
        room=room,
        rules=rules,
        avoids_keys=avoids_keys,
        holders=holders,
        induced=induced_test(query) if rules.induced else NOT_INDUCED,
        columns=Columns(job.numbers, keys, domains),
        halt=np.zeros(1, np.int32),
    )
