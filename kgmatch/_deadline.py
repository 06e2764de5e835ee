"""The clock behind every `timeout` argument."""

import contextlib
import time
from collections.abc import Iterator

from kgmatch.errors import TimeLimitError
from kgmatch.jit import compile_seconds


class Deadline:
    """Counts our own working time from now on: neither compiling nor the caller's time."""

    def __init__(self, timeout: float | None) -> None:
        self._timeout = timeout
        self._started = _clock()

    def passed(self) -> bool:
        return self._timeout is not None and _clock() - self._started > self._timeout

    def remaining(self) -> float | None:
        """A valid timeout for a part of the work, even when the time is up."""
        return self._timeout and max(self._timeout - (_clock() - self._started), 1e-9)

    def check(self) -> None:
        if self.passed():
            raise TimeLimitError(
                f"gave up after the timeout of {self._timeout:g} s, so the answer is incomplete; "
                "raise the timeout, set a limit or narrow the question"
            )

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock while the caller has control."""
        used = _clock() - self._started
        try:
            yield
        finally:
            self._started = _clock() - used


def _clock() -> float:
    return time.perf_counter() - compile_seconds()
