"""An index as further sections of a `.kgm` file.

These sections are a cache. A release that changes their meaning (a hash, a weight, a limit that
the search relies on) raises INDEX_VERSION, and then rebuilds older indexes from their graphs.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar, get_args, get_type_hints

import numpy as np
from numpy.typing import NDArray

from kgmatch.containment import _index_checks as checks
from kgmatch.containment._collection import Collection
from kgmatch.containment._layout import Layout, Vocabulary
from kgmatch.containment._pieces import Pieces
from kgmatch.containment._postings import PathPostings, TermPostings
from kgmatch.containment._spectral import MOST_TREES, SpectralIndex
from kgmatch.containment._tables import Tables, whole_index
from kgmatch.containment._views import VIEW
from kgmatch.graph._saved import read_storage
from kgmatch.graph._saved_file import SavedFile, require
from kgmatch.graph._storage import Storage
from kgmatch.spectra._interval_tree import IntervalTree

INDEX_VERSION = 1

_Arrays = TypeVar("_Arrays", bound=NamedTuple)


def index_sections(tables: Tables) -> dict[str, NDArray[Any]]:
    assert tables.spectra is not None
    views, values, dimensions, trees = tables.spectra
    parts = {
        "vocabulary": tables.layout.vocabulary,
        "graphs": tables.layout.graphs,
        "terms": tables.terms,
        "paths": tables.paths,
        "pieces": tables.pieces,
        **{f"tree{view}": tree for view, tree in enumerate(trees)},
    }
    return {
        **_flattened("index", parts),
        "index.spectra.views": views.view(np.int64),
        "index.spectra.values": values,
        "index.spectra.dimensions": dimensions,
    }


def read_index(file: SavedFile) -> tuple[Storage, Tables | None]:
    """No tables if the file has no index that this release understands."""
    if file.properties.get("index") != INDEX_VERSION:
        return read_storage(file), None
    with file.judging():
        layout = Layout(_read(file, "vocabulary", Vocabulary), _read(file, "graphs", Collection))
        terms, pieces = _read(file, "terms", TermPostings), _read(file, "pieces", Pieces)
        paths, spectra = _read(file, "paths", PathPostings, columns=2), _read_spectra(file)
        n_terms = len(file.array("terms.offsets", np.int64)) - 1
        n_graphs = len(file.array("graphs.names", np.int32))
    storage = read_storage(
        file,
        [
            lambda: checks.check_layout(layout, n_graphs, n_terms),
            lambda: checks.check_pieces(pieces, layout, n_graphs, n_terms),
            lambda: checks.check_postings(terms, paths, n_graphs, n_terms),
            lambda: checks.check_spectra(spectra, n_graphs),
        ],
    )
    return storage, whole_index(layout, terms, paths, spectra, pieces)


def _flattened(prefix: str, parts: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    sections = {}
    for name, part in parts.items():
        if isinstance(part, np.ndarray):
            sections[f"{prefix}.{name}"] = part
        else:
            sections |= _flattened(f"{prefix}.{name}", part._asdict())
    return sections


def _read(file: SavedFile, name: str, kind: type[_Arrays], **n_dimensions: int) -> _Arrays:
    """A named tuple's annotations say what type each section must have."""
    fields: list[Any] = []
    for field, hint in get_type_hints(kind).items():
        if hint is Collection:
            fields.append(_read(file, f"{name}.{field}", Collection))
        else:
            (dtype,) = get_args(get_args(hint)[-1]) or get_args(hint)
            fields.append(file.array(f"index.{name}.{field}", dtype, n_dimensions.get(field, 1)))
    return kind._make(fields)


def _read_spectra(file: SavedFile) -> SpectralIndex:
    numbers = file.array("index.spectra.views", np.int64)
    require(numbers.nbytes % VIEW.itemsize == 0, "its spectra are malformed")
    views = numbers.view(VIEW)
    return SpectralIndex(
        views=views,
        values=file.array("index.spectra.values", np.uint16, 3),
        dimensions=file.array("index.spectra.dimensions", np.uint16, 2),
        trees=tuple(_read(file, f"tree{n}", IntervalTree) for n in range(len(views[:MOST_TREES]))),
    )
