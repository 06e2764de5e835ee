"""Arc consistency by counting each candidate's supports: linear, however long the cascade."""

import numpy as np

from kgmatch._deadline import Deadline
from kgmatch.jit import Bytes, Ints, Longs, frozen, kernel
from kgmatch.matching._candidates import Candidates

_LINKS_PER_CALL = 2_000_000


def drop_unsupported(candidates: Candidates, deadline: Deadline) -> list[Ints] | None:
    """The domains that are left, or None if one is empty."""
    variables = candidates.variables
    supports = np.diff(candidates.row_starts)
    dropped = np.zeros(len(candidates.terms), np.uint8)
    for source, _, _, first_row in candidates.arcs.tolist():
        first, size = variables[source].first_candidate, variables[source].n_candidates
        dropped[first : first + size] |= supports[first_row : first_row + size] == 0

    seeds = np.flatnonzero(dropped)
    owners = variables["first_candidate"].searchsorted(seeds, "right") - 1
    stack = np.empty(len(dropped), np.int64)
    stack[: len(seeds)] = owners << 32 | (seeds - variables["first_candidate"][owners])
    height = len(seeds)
    while height:
        deadline.check()
        height = _cascade(candidates, supports, dropped, stack, height)

    bounds = variables["first_candidate"][1:]
    domains = [
        frozen(terms[gone == 0])
        for terms, gone in zip(
            np.split(candidates.terms, bounds), np.split(dropped, bounds), strict=True
        )
    ]
    return domains if all(map(len, domains)) else None


@kernel
def _cascade(
    candidates: Candidates, supports: Ints, dropped: Bytes, stack: Longs, height: int
) -> int:
    """Take the support of dropped candidates from their neighbours, for a while."""
    budget = _LINKS_PER_CALL
    while height and budget > 0:
        height -= 1
        variable, candidate = candidates.variables[stack[height] >> 32], stack[height] & 0xFFFFFFFF
        for number in range(variable.first_arc, variable.end_arc):
            arc = candidates.arcs[number]
            row = arc.first_row + candidate
            first_back = candidates.arcs[arc.reverse].first_row
            first_neighbour = candidates.variables[arc.target].first_candidate
            for link in range(candidates.row_starts[row], candidates.row_starts[row + 1]):
                budget -= 1
                neighbour = candidates.pool[link]
                supports[first_back + neighbour] -= 1
                if (
                    supports[first_back + neighbour] == 0
                    and not dropped[first_neighbour + neighbour]
                ):
                    dropped[first_neighbour + neighbour] = 1
                    stack[height] = arc.target << 32 | neighbour
                    height += 1
    return height
