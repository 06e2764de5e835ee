"""Threads that help the calling thread with short bursts of work."""

import contextlib
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_CORE_FIELD = 36
"""Of /proc/thread-self/stat, counting from the one after the program's name."""


def helper_pool(n_helpers: int) -> ThreadPoolExecutor:
    """A pool whose threads keep off the caller's core.

    Linux can leave a woken thread on the core that woke it for tens of milliseconds, even with
    another one idle, which makes two threads slower than one on all but long runs.
    """
    return ThreadPoolExecutor(n_helpers, "kgmatch", _keep_to, (_other_cores(),))


def _other_cores() -> set[int]:
    try:
        fields = Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()
        return os.sched_getaffinity(0) - {int(fields[_CORE_FIELD])}
    except (OSError, AttributeError, IndexError, ValueError):  # Not Linux.
        return set()


def _keep_to(cores: set[int]) -> None:
    if cores:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cores)
