"""Finds the terms in N-Quads as pyoxigraph writes them. It checks nothing: they were parsed."""

import numpy as np

from kgmatch.jit import Bytes, Longs, inline, kernel
from kgmatch.terms._hashing import Spans

_SPACE, _QUOTE, _BACKSLASH, _LESS, _DOT, _CLOSE = b' "\\<.)'


def split_quads(nquads: bytes) -> Spans:
    """Four spans for each line. The last is empty for the default graph."""
    data = np.frombuffer(nquads, np.uint8)
    starts, ends = np.empty((2, 4 * nquads.count(b"\n")), np.int64)
    _split(data, starts, ends)
    return Spans(data, starts, ends)


@kernel
def _split(data: Bytes, starts: Longs, ends: Longs) -> None:
    at = np.int64(0)
    for index in range(len(starts)):
        starts[index] = at
        if at < len(data) and data[at] != _DOT:
            at = _end_of_term(data, at) + 1
            ends[index] = min(at - 1, len(data))
        else:
            ends[index] = at
        if index & 3 == 3:
            at += 2  # The dot and the line feed.


@inline
def _end_of_term(data: Bytes, at: np.int64) -> np.int64:
    """Read words up to a space, and on until every `<<(` has had its `)>>`."""
    size, depth = len(data) - 1, 0
    while at < size:
        first = data[at]
        if first == _QUOTE:
            at += 1
            while at < size and data[np.uint64(at)] != _QUOTE:
                at += 2 if data[np.uint64(at)] == _BACKSLASH else 1
        elif first == _CLOSE:
            depth -= 1
        elif first == _LESS and data[at + 1] == _LESS:
            depth += 1
        while at < size and data[np.uint64(at)] != _SPACE:
            at += 1
        if depth <= 0:
            break
        at += 1
    return at
