"""The solver for parts that are too wide to merge: an exact search with bounds."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from kgmatch.automata._bounds import Bounds, make_bounds
from kgmatch.automata._growth import NONE, Growth, new_growth
from kgmatch.automata._moves import Best, backtrack
from kgmatch.automata._network import Found
from kgmatch.automata._parts import Parts
from kgmatch.automata._ports import ports_of
from kgmatch.automata._rules import Rules

_WORK_PER_TURN = 1 << 21
_TURNS_PER_DIVE = 4
_TOLERANCE = 1e-12
"""Sums of fractions differ by their order, and would make every tie look like an improvement."""


class Backtracker:
    """Looks in one part for the cheapest subgraph that costs less than `ceiling`."""

    def __init__(self, part: Parts, rules: Rules, induced: bool, ceiling: float) -> None:
        self._part, self._rules, self._induced = part, rules, induced
        network = part.network
        is_whole = not ((network.edge_costs % 1).any() or (network.node_costs % 1).any())
        self._best = Best(
            np.full(2, ceiling),
            np.empty(len(part.edges), np.int32),
            np.zeros(1, np.int64),
            0.0 if is_whole else _TOLERANCE,
        )
        required = np.flatnonzero(network.required)
        degrees = np.diff(network.first_half)[required]
        self._anchor = int(required[degrees.argmin()]) if len(required) else NONE
        self._turns = self._search()

    def take_turn(self) -> bool:
        """Work for a moment. False once `found` is proven best."""
        return next(self._turns, False) is None

    def found(self) -> Found | None:
        cost, edges, (n_edges,), _ = self._best
        return Found(float(cost[0]), self._part.edges[edges[:n_edges]]) if n_edges else None

    def _search(self) -> Iterator[None]:
        network = self._part.network
        bounds = yield from make_bounds(network, ports_of(self._rules), self._rules, self._anchor)
        dive = self._pass(self._start(math.inf), bounds)
        may_be_exact = bool(
            network.required.all() or (len(bounds.unfoldings) and bounds.unfoldings.min() > -np.inf)
        )
        if may_be_exact or not bounds.has_gains:
            # A dive finds some subgraph early, but can get lost among dear ones. Either is exact.
            for turn, is_proven in enumerate(self._deepen(bounds, may_be_exact)):
                if is_proven or (turn % _TURNS_PER_DIVE == 0 and next(dive, False) is False):
                    return
                yield
        yield from dive

    def _deepen(self, bounds: Bounds, may_be_exact: bool) -> Iterator[bool]:
        """Search up to a horizon, which moves so that each pass takes about twice the last.

        That suits subgraphs that get dearer as they grow. Spanning ones and those with gains get
        only the passes that an exact bound needs.
        """
        horizon, stride, last_work = -math.inf, 0.0, 0
        for _ in range(2) if may_be_exact else itertools.count():
            growth = self._start(horizon)
            for _ in self._pass(growth, bounds):
                yield False
            state = growth.state[0]
            yield state.next_horizon >= self._best.cost[1]
            is_slow = state.work < 2 * last_work
            stride = max(2 * stride, state.next_horizon - horizon) if is_slow else stride / 2
            horizon = max(horizon + stride, state.next_horizon)
            horizon, last_work = horizon + _TOLERANCE * abs(horizon), state.work

    def _start(self, horizon: float) -> Growth:
        network = self._part.network
        growth = new_growth(network, ports_of(self._rules), self._induced)
        state, empty = growth.state[0], growth.frames[0]
        state.anchor_rule, state.horizon, state.next_horizon = NONE, horizon, math.inf
        empty.socket, empty.n_unused_required = NONE, network.required.sum()
        empty.members = 0
        empty.n_sockets = empty.n_edges = empty.n_cuts = empty.has_root = empty.cost = 0
        return growth

    def _pass(self, growth: Growth, bounds: Bounds) -> Iterator[None]:
        network, ports = self._part.network, ports_of(self._rules)
        hopes = np.cumsum(bounds.hopes[::-1])[::-1].copy()
        anchors = np.arange(len(hopes), dtype=np.int32)
        if self._anchor != NONE:
            anchors = anchors[self._anchor : self._anchor + 1]
        best = self._best
        while not backtrack(network, ports, bounds, growth, best, anchors, hopes, _WORK_PER_TURN):
            yield
