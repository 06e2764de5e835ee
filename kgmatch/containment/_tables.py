"""The tables behind a search: all of them for an Index, and for a Graph those that were needed."""

import threading
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from kgmatch.containment._layout import Layout, lay_out
from kgmatch.containment._parallel import Check
from kgmatch.containment._pieces import Pieces, decompose
from kgmatch.containment._postings import (
    PathPostings,
    TermPostings,
    Uncounted,
    post_paths,
    post_terms,
    uncounted_in,
)
from kgmatch.containment._spectral import SpectralIndex, index_spectra
from kgmatch.graph._storage import Storage

_Table = TypeVar("_Table")

_SECONDS_BETWEEN_CHECKS = 0.1


@dataclass(frozen=True)
class Tables:
    layout: Layout
    terms: TermPostings | None = None
    paths: PathPostings | None = None
    spectra: SpectralIndex | None = None
    pieces: Pieces | None = None
    shapes_repeat: bool = False
    """Whether enough graphs have the shape of another for `auto` to look."""

    @cached_property
    def uncounted(self) -> Uncounted:
        assert self.paths
        return uncounted_in(self.paths)


def whole_index(
    layout: Layout, terms: TermPostings, paths: PathPostings, spectra: SpectralIndex, pieces: Pieces
) -> Tables:
    n_shapes = np.count_nonzero(np.bincount(pieces.shape_of))
    return Tables(
        layout, terms, paths, spectra, pieces, bool(n_shapes < 0.8 * len(pieces.shape_of))
    )


def build_tables(storage: Storage) -> Tables:
    def check() -> None:
        pass

    layout = lay_out(storage, check)
    terms, paths = post_terms(layout, len(storage.terms)), post_paths(layout.graphs, check)
    return whole_index(layout, terms, paths, index_spectra(layout, check), decompose(layout, check))


def tables_on_demand(storage: Storage, method: str, check: Check) -> Tables:
    """What the method needs for a graph that has no index. It is kept as long as the graph."""
    kept = _kept.setdefault(storage, _Kept())
    layout = kept.get("layout", lambda: lay_out(storage, check), check)
    if method == "spectral":
        return Tables(layout, spectra=kept.get(method, lambda: index_spectra(layout, check), check))
    if method == "decomposition":
        terms = kept.get("terms", lambda: post_terms(layout, len(storage.terms)), check)
        return Tables(
            layout, terms, pieces=kept.get(method, lambda: decompose(layout, check), check)
        )
    return Tables(layout)


class _Kept:
    """Builds each table once, however many threads ask."""

    def __init__(self) -> None:
        self._tables: dict[str, Any] = {}
        self._lock = threading.Lock()

    def get(self, name: str, build: Callable[[], _Table], check: Check) -> _Table:
        while name not in self._tables:
            check()
            if self._lock.acquire(timeout=_SECONDS_BETWEEN_CHECKS):
                try:
                    if name not in self._tables:
                        self._tables[name] = build()
                finally:
                    self._lock.release()
        return cast(_Table, self._tables[name])


_kept: weakref.WeakKeyDictionary[Storage, _Kept] = weakref.WeakKeyDictionary()
