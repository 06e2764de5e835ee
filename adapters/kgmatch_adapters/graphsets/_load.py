"""Telling the formats apart, and turning a graph set into quads."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO
from urllib.parse import quote

import numpy as np

from kgmatch._arguments import checked_choice, listed_sources
from kgmatch.errors import LoadError
from kgmatch.graph._builder import Builder
from kgmatch.graph._graph import Graph
from kgmatch.jit import Ints
from kgmatch.terms._prefixes import RDF_TYPE
from kgmatch_adapters.graphsets import _files as files
from kgmatch_adapters.graphsets._gfu import read_gfu
from kgmatch_adapters.graphsets._graph_set import GraphSet, with_line_feeds
from kgmatch_adapters.graphsets._gspan import UNLABELLED_EDGE, read_gspan
from kgmatch_adapters.graphsets._tu import read_tu

FORMATS = ("gspan", "gfu", "tu")

Source = str | os.PathLike[str] | IO[bytes]

_PREFIXES = {name: f"urn:graphset:{name}:" for name in ("graph", "node", "label", "edge")}
_STARTS = {
    "gfu": re.compile(r"\s*#.*\n[ \t]*\d+[ \t]*\n"),
    "gspan": re.compile(r"(?:[ \t]*(?:#.*)?\n)*[ \t]*t[ \t]+(?:#|\d)"),
}
_START_LENGTH = 4096


def load(path: Source | Iterable[Source], *, format: str | None = None) -> Graph:
    """Read gSpan, GFU or TU files, each of whose graphs becomes a named graph.

    A node label becomes a class such as `label:C`, an edge label a predicate such as `edge:1`
    (`edge:link` if there is none), and an undirected edge two triples.

    >>> import io
    >>> load(io.BytesIO(b"t # water\\nv 0 O\\nv 1 H\\nv 2 H\\ne 0 1 1\\ne 0 2 1\\n")).names
    (rdflib.term.URIRef('urn:graphset:graph:water'),)

    Args:
        path: A file, which may be compressed, or a list of files. For TU, the set's folder, its
            archive or its `NAME_A.txt`.
        format: `gspan`, `gfu` or `tu`. Detected if not given.

    Raises:
        LoadError: A file is missing, or broken; the message names the line.
    """
    builder = Builder()
    builder.prefixes.update(_PREFIXES)
    uses: dict[str, int] = {}
    for source in _checked_sources(path, format):
        _add(builder, _read(source, format), uses)
    return Graph(builder.build())


def load_each(path: Source | Iterable[Source], *, format: str | None = None) -> Iterator[Graph]:
    """What `load` gives, as one Graph for each file: a `reader` for `kgmatch.cluster.build`."""
    uses: dict[str, int] = {}
    for source in _checked_sources(path, format):
        builder = Builder()
        builder.prefixes.update(_PREFIXES)
        _add(builder, _read(source, format), uses)
        yield Graph(builder.build())


def _checked_sources(path: Source | Iterable[Source], format: str | None) -> Iterable[Source]:
    if format is not None:
        checked_choice("format", format, FORMATS)
    return listed_sources(path)


def format_of(path: str | os.PathLike[str]) -> str | None:
    """The format of a graph set; None for anything else, and for what cannot be read twice."""
    path = Path(path)
    try:
        if not (path.is_file() or path.is_dir()):
            return None
        if files.holds_tu_set(path):
            return "tu"
        with path.open("rb") as file:
            return _format_by_start(with_line_feeds(files.unpacked(file, _START_LENGTH), "ignore"))
    except files.READ_ERRORS:
        return None


def _format_by_start(start: str) -> str | None:
    return next((name for name, mark in _STARTS.items() if mark.match(start)), None)


def _read(source: Source, format: str | None) -> GraphSet:
    if isinstance(source, str | os.PathLike):
        place = os.fspath(source)
        with files.reading(place):
            if format == "tu" or (format is None and files.can_only_be_tu(Path(place))):
                return read_tu(place, files.tu_files(Path(place)))
            with Path(place).open("rb") as file:
                text = files.text_of(place, file)
    elif not hasattr(source, "read"):
        raise LoadError(f"cannot load {source!r:.80}; pass a path or a binary file")
    else:
        place = str(getattr(source, "name", "the stream"))
        if format == "tu":
            raise LoadError(f"{place}: a TU set is several files; name its folder or archive")
        with files.reading(place):
            text = files.text_of(place, source)
    format = format or _format_by_start("\n".join(text.lines[:_START_LENGTH]) + "\n")
    if format is None:
        raise text.error(0, "'t # NAME' (gSpan), or '#NAME' and a number of nodes (GFU)")
    return read_gfu(text) if format == "gfu" else read_gspan(text)


def _add(builder: Builder, graphs: GraphSet, uses: dict[str, int]) -> None:
    names = [_unused(quote(name, safe=""), uses) for name in graphs.names]
    graph_ids = builder.add_graphs([f"<{_PREFIXES['graph']}{name}>" for name in names])
    stems = [f"<{_PREFIXES['node']}{name}:" for name in names]
    places = zip(graphs.node_graphs.tolist(), graphs.node_ids, strict=True)
    nodes = builder.add_terms([f"{stems[graph]}{node}>" for graph, node in places])
    if not len(nodes):
        return
    homes = graph_ids[graphs.node_graphs]
    classes = _label_ids(builder, "label", graphs.node_labels)
    builder.add_ids(nodes, builder.add_terms([RDF_TYPE]), classes, homes)
    if not len(graphs.edges):
        return
    predicates = _label_ids(builder, "edge", graphs.edge_labels or [UNLABELLED_EDGE])
    tails, heads = graphs.edges.T
    builder.add_ids(nodes[tails], predicates, nodes[heads], homes[tails])
    if graphs.undirected:
        builder.add_ids(nodes[heads], predicates, nodes[tails], homes[tails])


def _unused(name: str, uses: dict[str, int]) -> str:
    """Graphs that share a name stay apart. No quoted name has a colon, so none can clash."""
    uses[name] = uses.get(name, 0) + 1
    return name if uses[name] == 1 else f"{name}:{uses[name]}"


def _label_ids(builder: Builder, prefix: str, labels: Sequence[str]) -> Ints:
    distinct = list(dict.fromkeys(labels))
    ids = builder.add_terms([f"<{_PREFIXES[prefix]}{quote(label, safe='')}>" for label in distinct])
    id_of = dict(zip(distinct, ids.tolist(), strict=True))
    return np.fromiter(map(id_of.__getitem__, labels), np.int32, len(labels))
