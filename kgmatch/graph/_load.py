"""`load`, and the step from any `graph` argument to its arrays."""

import os
import sys
from collections.abc import Collection, Iterable
from itertools import chain, islice
from typing import Any

from kgmatch._arguments import checked_flag, is_path_or_file, skips_bad_lines
from kgmatch.errors import KgmatchError, LoadError
from kgmatch.graph._builder import Builder
from kgmatch.graph._graph import Graph
from kgmatch.graph._storage import Storage
from kgmatch.terms._table import Origin

Source = Any
"""Whatever `load` takes."""


def load(
    source: Source,
    *,
    format: str | None = None,
    on_error: str = "raise",
    graph_per_file: bool = False,
) -> Graph:
    """Read RDF into a Graph, keeping its named graphs and prefixes.

    Args:
        source: A path, a folder, ``"-"`` for stdin, an open binary file, or a list of those; an
            rdflib Graph or Dataset; a pyoxigraph Store; or an iterable of either library's
            triples or quads. Files may be packed with gzip, bzip2, xz, zip or tar. The path of a
            saved `.kgm` file is mapped into memory, and a folder of shards is joined in memory.
        format: ``ntriples``, ``nquads``, ``turtle``, ``trig``, ``n3``, ``rdfxml`` or ``jsonld``.
            By default each file's content and name decide.
        on_error: With ``"skip"``, a bad line is passed over and counted in `Graph.skipped`.
        graph_per_file: Put each file's triples into one named graph, named by its `file:` IRI.

    Raises:
        LoadError: A file is missing, broken or cut off.
        LimitError: The data is past a limit on its size or nesting.

    >>> import io
    >>> load(io.BytesIO(b"<urn:a> <urn:knows> <urn:b>, <urn:c> ."))
    <kgmatch.Graph: 2 triples>
    """
    skips = skips_bad_lines(on_error)
    graph_per_file = checked_flag("graph_per_file", graph_per_file)
    storage = _storage_of_object(source, None)
    if storage is None:
        first, items = _first_and_all(source)
        if not first or is_path_or_file(first[0]):
            return Graph(_storage_of_files(list(items), format, skips, graph_per_file))
        from kgmatch.graph._from_statements import read_statements

        storage = read_statements(first[0], items, source).build()
    if graph_per_file or format is not None:
        option = "graph_per_file" if graph_per_file else "format"
        raise KgmatchError(f"{option} is for files, not a {type(source).__name__}; leave it out")
    return Graph(storage)


def storage_of(source: Source, predicates: Collection[str] | None = None) -> Storage:
    """The arrays behind a `graph` argument. Of a host, only these predicates need be read."""
    return _storage_of_object(source, predicates) or load(source)._storage


def is_host(source: Source) -> bool:
    hosts = (("rdflib", "Graph"), ("pyoxigraph", "Store"))
    return any(isinstance(source, getattr(sys.modules.get(name), kind, ())) for name, kind in hosts)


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


def _storage_of_files(
    sources: list[Any], format_name: str | None, skips: bool, graph_per_file: bool
) -> Storage:
    from kgmatch.graph._shard_folder import is_sharded, read_manifest

    has_shards = len(sources) == 1 and is_sharded(sources[0])
    if has_shards or (len(sources) == 1 and _passes_for_saved(sources[0])):
        from kgmatch.graph._portions import joined_shards
        from kgmatch.graph._saved import open_storage

        if graph_per_file or format_name is not None:
            raise KgmatchError(
                f"{sources[0]} is a saved graph, so its graphs and format are settled; "
                "leave out graph_per_file and format"
            )
        return joined_shards(read_manifest(sources[0])) if has_shards else open_storage(sources[0])

    from kgmatch.graph._files._formats import format_named
    from kgmatch.graph._files._reader import FileReader

    format_ = None if format_name is None else format_named(format_name)
    return FileReader(format_, skips, graph_per_file).read(sources).build()


def _passes_for_saved(source: Any) -> bool:
    """By name too, so that a cut or foreign `.kgm` file is never read as RDF."""
    from kgmatch.graph._saved_file import is_saved

    is_path = isinstance(source, str | os.PathLike)
    return is_path and (os.fsdecode(source).lower().endswith(".kgm") or is_saved(source))


def _first_and_all(source: Source) -> tuple[list[Any], Iterable[Any]]:
    if is_path_or_file(source):
        return [source], [source]
    if isinstance(source, bytes | bytearray):
        raise LoadError("cannot load bytes as they are; pass io.BytesIO(data)")
    if not isinstance(source, Iterable):
        raise LoadError(
            f"cannot load {source!r:.80}; pass a path, a binary file, an rdflib graph, "
            "a pyoxigraph Store, or an iterable of triples"
        )
    items = iter(source)
    try:
        first = list(islice(items, 1))
    except SyntaxError as error:  # From a pyoxigraph parser.
        raise LoadError(error.msg) from error
    return first, chain(first, items)
