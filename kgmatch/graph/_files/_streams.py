"""Bytes as they arrive: looking ahead, and undoing compression."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

BLOCK_SIZE = 1 << 20

_COMPRESSION_MARKS = {
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\x00",),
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
    """All members of a compressed stream. A cut or damaged one raises."""
    if compression == "gzip":
        return blocks_of(gzip.GzipFile(fileobj=stream, mode="rb").read)
    return _members(
        stream, bz2.BZ2Decompressor if compression == "bzip2" else lzma.LZMADecompressor
    )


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


def _members(stream: Stream, new_decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """Unlike `bz2.open` and `lzma.open`, which take a damaged later member for the end."""
    unused = b""
    while data := unused or stream.read(BLOCK_SIZE):
        data, unused = data.lstrip(b"\0"), b""  # Padding.
        if not data:
            continue
        decompressor = new_decompressor()
        yield decompressor.decompress(data, BLOCK_SIZE)
        while not decompressor.eof:
            data = b""
            if decompressor.needs_input and not (data := stream.read(BLOCK_SIZE)):
                raise EOFError
            yield decompressor.decompress(data, BLOCK_SIZE)
        unused = decompressor.unused_data
