"""Cut an input into chunks that split no number, so that each can be scanned on its own thread.

Lines may be of any length, so a chunk ends at any separator. The last few bytes that were read decide where.
The next chunk reads those bytes again and so finds the same place, without waiting for this one.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.formats.streams.source import Source
from cloud_detect.formats.text.digits import LANES, Offsets
from cloud_detect.formats.text.numerals import NUMERAL_SIZE
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.runtime.intrinsics import Bytes

#: Bytes that are read twice. More than the longest number, so a word that has to be cut is refused on both sides.
OVERLAP = 128
#: Bytes on both sides of the text, which the scanner may load.
MARGIN = 128
#: Words decoded at a time: few enough for their text to be still in the CPU's first cache.
BATCH = 512

_SUMMARY = np.dtype(
    [(name, np.int64) for name in ("begin", "end", "words", "lines", "commas", "double_commas")], align=True
)


#: Where a chunk begins and ends in its buffer. Blanks follow it.
Span = tuple[int, int]
#: Reads a chunk into a buffer of `buffer_size`. May be called once, on any thread, in any order.
ChunkReader = Callable[[memoryview], Span]


def buffer_size(chunk_size: int) -> int:
    return MARGIN + OVERLAP + chunk_size + MARGIN


class Chunk(NamedTuple):
    """A piece of text and its words. The summary says how much of each array is filled."""

    text: Bytes
    starts: Offsets
    ends: Offsets
    values: Reals
    marks: Bytes  #: see `numerals`
    summary: NDArray[np.void]  #: one record: where the text lies, and counts of what is in it
    in_word: NDArray[np.uint64]  #: a bit for each byte, from the first of the text, that is no separator
    numeral: Bytes  #: scratch
    left: NDArray[np.int64]  #: scratch: for each `LANES` words of a batch, a bit for each that is not yet decoded


def make_chunk(chunk_size: int, precision: type[np.floating[Any]]) -> Chunk:
    size = buffer_size(chunk_size)
    max_words = size // 2  # Each word has a separator, and the margins leave room for whole vectors to overrun.
    starts, ends = np.empty((2, max_words), np.int32)
    chunk = Chunk(
        text=np.zeros(size, np.uint8),
        starts=starts,
        ends=ends,
        values=np.empty(max_words, precision),
        marks=np.empty(max_words, np.uint8),
        summary=np.zeros(1, _SUMMARY),
        in_word=np.empty(size // 64 + 1, np.uint64),
        numeral=np.empty(NUMERAL_SIZE, np.uint8),
        left=np.empty(BATCH // LANES, np.int64),
    )
    return pack_once(chunk)


#: Chunks that are not in use, for any thread and any file. Mapping fresh memory is as slow as scanning it.
spare_chunks: list[Chunk] = []


def take_chunk(chunk_size: int, precision: type[np.floating[Any]]) -> Chunk:
    """Return one of `spare_chunks`, or a new one."""
    with contextlib.suppress(IndexError):
        while True:  # Those of another kind are dropped, which bounds the memory.
            chunk = spare_chunks.pop()
            if len(chunk.text) == buffer_size(chunk_size) and chunk.values.dtype == precision:
                return chunk
    return make_chunk(chunk_size, precision)


def chunk_readers(source: Source, chunk_size: int) -> Iterator[ChunkReader]:
    """Yield a reader for each chunk of what is left of ``source``. ``chunk_size`` is at least 128 bytes."""
    overlap = 0
    if source.is_plain:
        stop = source.size
        for offset in range(source.offset(), stop + 1, chunk_size):
            size = overlap + min(chunk_size, stop - offset)
            is_last = offset + chunk_size > stop
            yield functools.partial(_read_range, source, offset - overlap, size, overlap, is_last)
            overlap = OVERLAP
        return
    # A stream has to be read in order, so that happens here, while other threads work on the chunks before.
    spares: list[Bytes] = []  # Fresh memory would cost a page fault for every 4 KiB.
    tail = b""
    is_last = False
    while not is_last:
        store = spares.pop() if spares else np.empty(chunk_size, np.uint8)
        size = source.read_into(store.data)
        is_last = size < chunk_size
        next_tail = store[:size][-OVERLAP:].tobytes()
        yield functools.partial(_copy, tail, store, size, spares, is_last)
        tail = next_tail


def _read_range(source: Source, offset: int, size: int, overlap: int, is_last: bool, buffer: memoryview) -> Span:
    n_read = source.read_at(buffer[MARGIN : MARGIN + size], offset)
    buffer[MARGIN + n_read : MARGIN + size] = bytes(size - n_read)  # If the file has shrunk, NULs get it refused.
    return _trim(buffer, size, overlap, is_last)


def _copy(tail: bytes, store: Bytes, size: int, spares: list[Bytes], is_last: bool, buffer: memoryview) -> Span:
    middle = MARGIN + len(tail)
    buffer[MARGIN:middle] = tail
    np.frombuffer(buffer, np.uint8)[middle : middle + size] = store[:size]  # numpy copies without the GIL.
    spares.append(store)
    return _trim(buffer, len(tail) + size, len(tail), is_last)


def _trim(buffer: memoryview, size: int, overlap: int, is_last: bool) -> Span:
    begin = _find_boundary(buffer, MARGIN + overlap) if overlap else MARGIN
    end = MARGIN + size if is_last else _find_boundary(buffer, MARGIN + size)
    buffer[end : end + MARGIN] = b" " * MARGIN
    if is_last:  # The file's last line may have no line end.
        buffer[end] = ord("\n")
        end += 1
    return begin, end


def _find_boundary(buffer: memoryview, stop: int) -> int:
    """Return the place of the last separator before ``stop``, taking CR LF for one, or ``stop`` if none is near."""
    window = bytes(buffer[stop - OVERLAP : stop])
    place = max(window.rfind(separator, 1) for separator in b" \n,\t\r")
    if place < 0:
        return stop
    if window[place - 1 : place + 1] == b"\r\n":
        place -= 1
    return stop - OVERLAP + place
