"""Embeddings as they lie in the stack.

A row is a mask of 64 bits, with a bit set for each node modulo 64, and then a node of the data for
each node of the pattern. In a shape of up to 64 nodes the mask alone says whether a node is taken.
Indices are unsigned here, which spares the test for a negative one.
"""

import numpy as np

from kgmatch.jit import Ints, inline
from kgmatch.mining._code import NONE

MASK = 2
"""The length of the mask."""

EXACT_NODES = 64

CROWDED = 0
"""In place of a count of rows: there are too many, and only one is listed."""


@inline
def image(stack: Ints, row: int, node: int) -> int:
    return stack[np.uint64(row + MASK + node)]  # type: ignore[no-any-return]


@inline
def clear(stack: Ints, row: int) -> None:
    stack[row] = stack[row + 1] = 0


@inline
def put(stack: Ints, row: int, node: int, taken: int) -> None:
    stack[np.uint64(row + MASK + node)] = taken
    word = np.uint64(row + (taken >> 5 & 1))
    stack[word] = np.int32(np.int64(stack[word]) | 1 << (taken & 31))


@inline
def copy(stack: Ints, row: int, n_nodes: int, out: int) -> None:
    for offset in range(MASK + n_nodes):
        stack[np.uint64(out + offset)] = stack[np.uint64(row + offset)]


@inline
def holds(stack: Ints, row: int, n_nodes: int, is_exact: bool, wanted: int) -> bool:
    if not stack[np.uint64(row + (wanted >> 5 & 1))] >> (wanted & 31) & 1:
        return False
    return is_exact or place_of(stack, row, n_nodes, wanted) != NONE


@inline
def place_of(stack: Ints, row: int, n_nodes: int, wanted: int) -> int:
    """The node of the pattern that stands for this one, or NONE. It is often a recent one."""
    node = n_nodes - 1
    while node >= 0 and image(stack, row, node) != wanted:
        node -= 1
    return node


@inline
def end_of_rows(stack: Ints, place: int, n_nodes: int) -> int:
    """A shape's entry is its number, a count, and that many rows."""
    return place + 2 + max(stack[place + 1], 1) * (MASK + n_nodes)  # type: ignore[no-any-return]
