"""Bytes as they arrive: looking ahead, and undoing compression."""

import bz2
import io
import lzma
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

BLOCK_SIZE = 1 << 20
_INPUT_SIZE = 1 << 18

_COMPRESSION_MARKS = {
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\x00",),
}
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "gzip": lambda: zlib.decompressobj(16 + zlib.MAX_WBITS),
    "bzip2": bz2.BZ2Decompressor,
    "xz": lzma.LZMADecompressor,
}


class Stream(io.RawIOBase):
    """A file that reads from blocks, which it asks for only when it needs them."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = iter(blocks)
        self._current = io.BytesIO()

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """`size` bytes, fewer only at the end."""
        parts = [self._current.read(size)]
        missing = size - len(parts[0])
        while missing and (block := next(self._blocks, None)) is not None:
            self._current = io.BytesIO(block)
            parts.append(self._current.read(missing))
            missing -= len(parts[-1])
        return b"".join(parts)

    def peek(self, size: int) -> bytes:
        """The next `size` bytes, fewer only at the end. They will be read again."""
        head = self.read(size)
        self._current = io.BytesIO(head + self._current.read())
        return head

    def blocks(self) -> Iterator[bytes]:
        """The rest, in blocks of one size, so that nothing depends on how the bytes arrived."""
        return blocks_of(self.read)


def blocks_of(read: Callable[[int], bytes]) -> Iterator[bytes]:
    while block := read(BLOCK_SIZE):
        yield block


def compression_of(head: bytes) -> str | None:
    return next((name for name, mark in _COMPRESSION_MARKS.items() if head.startswith(mark)), None)


def is_start_of_mark(head: bytes) -> bool:
    """Whether these few bytes could be all that is left of a compressed file."""
    return any(mark.startswith(head) for marks in _COMPRESSION_MARKS.values() for mark in marks)


def decompressed(stream: Stream, compression: str) -> Iterator[bytes]:
    """All members of a compressed stream. A cut or damaged one raises.

    `bz2.open` and `lzma.open` would take a damaged later member for the end, and `gzip.open` works
    in steps so small that it cannot overlap with the parser.
    """
    data = b""
    while data := data or stream.read(_INPUT_SIZE):
        if not (data := data.lstrip(b"\0")):  # Padding.
            continue
        decompressor = _DECOMPRESSORS[compression]()
        while not decompressor.eof:
            block = decompressor.decompress(data, BLOCK_SIZE)
            yield block
            # zlib hands back the input that it has not used yet; the others keep it.
            data = getattr(decompressor, "unconsumed_tail", b"")
            is_hungry = len(block) < BLOCK_SIZE and not data and not decompressor.eof
            if is_hungry and not (data := stream.read(_INPUT_SIZE)):
                raise EOFError
        data = decompressor.unused_data


def read_ahead(blocks: Iterator[bytes]) -> Generator[bytes, None, None]:
    """Make the next block on another thread. Decompressors release the GIL."""
    block = next(blocks, None)
    if block is not None and len(block) < BLOCK_SIZE:  # Too small to be worth a thread.
        yield block
        yield from blocks
        return
    with ThreadPoolExecutor(1, "kgmatch-unpack") as pool:
        while block is not None:
            following = pool.submit(next, blocks, None)
            yield block
            block = following.result()
