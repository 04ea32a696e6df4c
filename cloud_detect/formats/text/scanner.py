"""Find and decode every word of a chunk. This is the costly part of reading, and needs nothing from other chunks.

Which words are data and which are remarks depends on all that came before. `records` settles that afterwards.
"""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.formats.streams import chunks
from cloud_detect.formats.text import digits
from cloud_detect.formats.text.digits import Eights, Offsets, u64
from cloud_detect.formats.text.numerals import NOT_A_NUMBER, NUMERAL_SIZE, decode
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.runtime.intrinsics import (
    Bytes,
    count_ones,
    leading_zeros,
    match_bytes,
    prefetch,
    store_bit_places,
)

BLANK, TAB, COMMA, CR, LF = b" \t,\r\n"

#: Words decoded at a time: few enough for the scratch arrays to stay in the CPU's first cache.
_BATCH = 512
#: Bytes of text classified at a time. One loop that did everything would wait on its own long chain of results.
_STRETCH = 4096

_SUMMARY = np.dtype(
    [(name, np.int64) for name in ("begin", "end", "words", "lines", "commas", "double_commas")], align=True
)


class Chunk(NamedTuple):
    """A stretch of text and its words. The arrays are longer than the summary says that they are filled."""

    text: Bytes
    starts: Offsets
    ends: Offsets
    values: Reals
    marks: Bytes  #: see `numerals`
    summary: NDArray[np.void]  #: one record: where the text lies, and counts of what is in it
    in_word: Eights  #: scratch: a bit for each byte of a stretch
    numeral: Bytes  #: scratch
    scratch: digits.Scratch


def make_chunk(chunk_size: int, precision: type[np.floating[Any]]) -> Chunk:
    size = chunks.buffer_size(chunk_size)
    most = size // 2  # Each word has a separator, and the margins leave room for whole vectors to overrun.
    starts, ends = np.empty((2, most), np.int32)
    scratch = np.empty(_STRETCH // 64, u64), np.empty(NUMERAL_SIZE, np.uint8), digits.make_scratch(_BATCH)
    text = np.zeros(size, np.uint8)
    values = np.empty(most, precision)
    marks = np.empty(most, np.uint8)
    return pack_once(Chunk(text, starts, ends, values, marks, np.zeros(1, _SUMMARY), *scratch))


class ChunkPool:
    """Chunks that are not in use, for any thread and any file. Mapping fresh memory is as slow as scanning it."""

    def __init__(self) -> None:
        self._spare: list[Chunk] = []

    def take(self, chunk_size: int, precision: type[np.floating[Any]]) -> Chunk:
        with contextlib.suppress(IndexError):
            while True:  # Those of another kind are dropped, which bounds the memory.
                chunk = self._spare.pop()
                if len(chunk.text) == chunks.buffer_size(chunk_size) and chunk.values.dtype == precision:
                    return chunk
        return make_chunk(chunk_size, precision)

    def give_back(self, chunk: Chunk) -> None:
        self._spare.append(chunk)


@jit.kernel
def scan(chunk: Chunk, begin: int, end: int) -> None:
    """Fill in a chunk whose text has been read."""
    summary = chunk.summary[0]
    summary["begin"] = begin
    summary["end"] = end
    summary["lines"] = summary["commas"] = summary["double_commas"] = 0
    n_starts = n_ends = n_decoded = 0
    after_word = after_comma = u64(0)  # What the last 64 bytes carry over.
    for first in range(begin, end + 1, _STRETCH):
        in_word = chunk.in_word[: (end - first) // 64 + 1]
        if _classify(chunk.text, first, in_word, summary) or after_comma:
            after_comma = _count_commas(chunk.text, first, in_word, after_comma, summary)
        for row in range(len(in_word)):
            word = in_word[row]
            offset = first + 64 * row
            follows_word = (word << u64(1)) | after_word
            after_word = word >> u64(63)
            n_starts = store_bit_places(word & ~follows_word, offset, chunk.starts, n_starts)
            n_ends = store_bit_places(~word & follows_word, offset, chunk.ends, n_ends)
        while n_ends - n_decoded >= (_BATCH if first + _STRETCH <= end else 1):
            stop = min(n_decoded + _BATCH, n_ends)
            _decode_batch(chunk, n_decoded, stop)
            n_decoded = stop
    summary["words"] = n_ends


@jit.helper
def _classify(text: Bytes, first: int, in_word: Eights, summary: np.void) -> bool:
    """Mark the bytes that are no separators, count the lines, and return whether there is a comma."""
    lines = 0
    commas = u64(0)
    after_cr = u64(first > summary["begin"] and text[first - 1] == CR)
    for row in range(len(in_word)):
        offset = first + 64 * row
        prefetch(text, offset + _STRETCH)
        lf = match_bytes(text, offset, LF)
        cr = match_bytes(text, offset, CR)
        comma = match_bytes(text, offset, COMMA)
        in_word[row] = ~(match_bytes(text, offset, BLANK) | match_bytes(text, offset, TAB) | lf | cr | comma)
        lines += count_ones(cr | (lf & ~((cr << u64(1)) | after_cr)))
        commas = commas | comma
        after_cr = cr >> u64(63)
    summary["lines"] += lines
    return bool(commas)


@jit.helper
def _count_commas(text: Bytes, first: int, in_word: Eights, after_comma: np.uint64, summary: np.void) -> np.uint64:
    """Count the commas, and those that follow another. Return 1 if the stretch ends with no word since a comma."""
    for row in range(len(in_word)):
        comma = match_bytes(text, first + 64 * row, COMMA)
        blank = ~(in_word[row] | comma)
        # Adding a bit to a run of blanks carries it to the first byte after them.
        landed = blank + ((comma << u64(1)) | after_comma)
        summary["commas"] += count_ones(comma)
        summary["double_commas"] += count_ones(landed & comma)
        after_comma = (comma >> u64(63)) | u64(landed < blank)
    return after_comma


@jit.helper
def _decode_batch(chunk: Chunk, first: int, stop: int) -> None:
    text = chunk.text
    starts = chunk.starts[first:stop]
    ends = chunk.ends[first:stop]
    values = chunk.values[first:stop]
    marks = chunk.marks[first:stop]
    eights = chunk.scratch.eights
    left = len(ends)
    digits.load_eights(text, ends, 0, eights)
    # Each decoder takes more forms than the one before, and more time. A few words left over are quicker taken singly.
    if min(ends[0] - starts[0], ends[-1] - starts[-1]) <= 8:
        left = digits.decode_alike(eights, starts, ends, values, marks)
        if 32 * left > len(ends):
            left = digits.decode_short(eights, starts, ends, values, marks)
    if 16 * left > len(ends):
        left = digits.decode_long(text, starts, ends, chunk.scratch, values, marks)
    for base in range(0, len(ends) if left else 0, 64):
        undone = match_bytes(chunk.marks, first + base, NOT_A_NUMBER)
        while undone:
            word = base + 63 - leading_zeros(undone)
            undone ^= u64(1) << u64(word - base)
            if word < len(ends):
                start = int(starts[word])
                end = int(ends[word])
                values[word], marks[word] = decode(text, start, end, values.itemsize == 4, chunk.numeral)
