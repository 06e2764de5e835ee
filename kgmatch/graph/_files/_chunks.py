"""Reading some of a data set's files in chunks, so that memory does not grow with their size."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from kgmatch.graph._builder import DEFAULT, Builder
from kgmatch.graph._files._blank_nodes import Counts
from kgmatch.graph._files._formats import Format
from kgmatch.graph._files._inputs import Listed
from kgmatch.graph._files._parsing import Parser
from kgmatch.graph._files._reader import FileReader
from kgmatch.graph._storage import Storage


class Findings(NamedTuple):
    """What files yield besides statements."""

    prefixes: dict[str, str]
    skipped: int
    counts: Counts
    left_out: list[str]
    """The members of folders and archives that are not RDF."""


def read_in_chunks(
    files: Sequence[Listed],
    format_: Format | None,
    skips: bool,
    graph_per_file: bool,
    chunk_bytes: int,
    take: Callable[[Storage], None],
) -> Findings:
    """Hand over the statements whenever they come to so many bytes as N-Quads, and at the end."""
    return _ChunkReader(format_, skips, graph_per_file, chunk_bytes, take).read_all(files)


class _ParserOfSome(Parser):
    """Whether there is any RDF at all is for the caller to judge, who knows the other files."""

    left_out: list[str]

    def _conclude(self, sources: list[Any], found: int, others: list[str]) -> None:
        self.left_out = others


class _ChunkReader(FileReader):
    _parser: _ParserOfSome

    def __init__(
        self,
        format_: Format | None,
        skips: bool,
        graph_per_file: bool,
        chunk_bytes: int,
        take: Callable[[Storage], None],
    ) -> None:
        super().__init__(format_, skips, graph_per_file)
        self._parser = _ParserOfSome(format_, skips, self._add_if_canonical)
        self._chunk_bytes, self._take = chunk_bytes, take
        self._n_bytes = 0

    def read_all(self, files: Sequence[Listed]) -> Findings:
        self._take(self.read(files).build())
        parser = self._parser
        return Findings(
            parser.prefixes, parser.skipped, self._blank_nodes.counts(), parser.left_out
        )

    def _add_parsed(self, nquads: bytes) -> None:
        super()._add_parsed(nquads)
        self._count(len(nquads))

    def _add_if_canonical(self, block: bytes) -> bool:
        if is_added := super()._add_if_canonical(block):
            self._count(len(block))
        return is_added

    def _count(self, n_bytes: int) -> None:
        self._n_bytes += n_bytes
        if self._n_bytes >= self._chunk_bytes:
            self._flush()
            chunk, self._builder, self._n_bytes = self._builder.build(), Builder(), 0
            if self._graph != DEFAULT:
                self._graph = self._builder.add_graph(chunk.terms.text_of(self._graph))
            self._take(chunk)
