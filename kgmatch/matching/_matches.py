"""The lazy result of `match`."""

import dataclasses
from collections.abc import Iterator

from kgmatch.graph._storage import Storage
from kgmatch.matching._batch import Batch
from kgmatch.matching._match import Match
from kgmatch.matching._passes import Job, batches, tally
from kgmatch.matching._worker import Tally
from kgmatch.patterns._pattern import Pattern


class Matches:
    """The matches of a pattern. They are found as they are asked for, anew for each iteration.

    It is true if there is a match. It has no `len`, which `list` would call: use `count`.
    """

    def __init__(self, storage: Storage, pattern: Pattern, job: Job) -> None:
        self._storage = storage
        self._pattern = pattern
        self._job = job
        self._tally: Tally | None = None

    @property
    def variables(self) -> tuple[str, ...]:
        """The names in each match, in the order in which the pattern first uses them."""
        return tuple(self._job.query.numbers)

    @property
    def keys(self) -> tuple[str, ...]:
        """Those of the variables that have one term rather than a set."""
        names = {number: name for name, number in self._job.query.numbers.items()}
        return tuple(names[key] for key in self._job.query.keys if key in names)

    def count(self) -> int:
        """The number of matches."""
        return self._tallied().n_matches

    def totals(self) -> dict[str, int]:
        """For each set variable, the sum of its set sizes over all matches."""
        totals = self._tallied().totals
        return {name: totals[n] for name, n in self._job.query.numbers.items() if n in totals}

    def __iter__(self) -> Iterator[Match]:
        terms = self._storage.terms
        for batch in self._batches():
            for row in range(len(batch)):
                yield Match(terms, batch, row)

    def __bool__(self) -> bool:
        return self._job.limit != 0 and tally(dataclasses.replace(self._job, limit=1)).n_matches > 0

    def __repr__(self) -> str:
        keys = self.keys
        sets = [name for name in self.variables if name not in keys]
        return f"<Matches with keys {list(keys)} and sets {sets}>"

    def _batches(self) -> Iterator[Batch]:
        return batches(self._job)

    def _tallied(self) -> Tally:
        # One pass gives both figures, and the graph cannot change.
        if self._tally is None:
            self._tally = tally(self._job)
        return self._tally
