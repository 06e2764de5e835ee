"""`load`, and the step from any `graph` argument to its arrays."""

import gzip
import os
import sys
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import Any

from kgmatch.errors import LoadError
from kgmatch.graph._blank_nodes import BlankNodes
from kgmatch.graph._builder import Builder
from kgmatch.graph._graph import Graph
from kgmatch.graph._storage import Storage
from kgmatch.terms._table import Origin

Source = Any


def load(
    source: Source,
    *,
    format: str | None = None,
    on_error: str = "raise",
    graph_per_file: bool = False,
) -> Graph:
    """Read RDF into a Graph."""
    storage = _storage_of_object(source, None)
    if storage is not None:
        return Graph(storage)
    import pyoxigraph as ox

    builder, blank_nodes = Builder(), BlankNodes()
    for path in map(Path, [source] if isinstance(source, str | os.PathLike) else source):
        blank_nodes.start_file()
        extension = format or path.name.removesuffix(".gz").rpartition(".")[2]
        try:
            with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
                quads = ox.parse(file, ox.RdfFormat.from_extension(extension))
                while nquads := ox.serialize(islice(quads, 8192), format=ox.RdfFormat.N_QUADS):
                    builder.add_nquads(nquads, blank_nodes=blank_nodes)
        except (OSError, SyntaxError) as error:
            raise LoadError(f"{path}: {error}") from None
        builder.prefixes.update(quads.prefixes)
    return Graph(builder.build())


def storage_of(source: Source, predicates: Collection[str] | None = None) -> Storage:
    """The arrays behind a `graph` argument. Of a host, only these predicates need be read."""
    return _storage_of_object(source, predicates) or load(source)._storage


def _storage_of_object(source: Source, predicates: Collection[str] | None) -> Storage | None:
    if isinstance(storage := getattr(source, "_storage", None), Storage):
        return storage
    # Whoever holds one of a library's objects has imported that library.
    if "rdflib" in sys.modules and isinstance(source, sys.modules["rdflib"].Graph):
        from kgmatch.graph._from_rdflib import read_graph

        return read_graph(source, predicates).build()
    if "pyoxigraph" in sys.modules and isinstance(source, sys.modules["pyoxigraph"].Store):
        from kgmatch.graph._from_oxigraph import read_store

        builder = Builder(Origin.STORE)
        read_store(builder, source, predicates)
        return builder.build()
    return None
