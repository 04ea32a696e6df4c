"""Find and decode every word of a chunk. This is the costly part of reading, and needs nothing from other chunks.

Which words are data and which are remarks depends on all that came before. `records` settles that afterwards.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect import jit
from cloud_detect.block import Reals
from cloud_detect.formats import chunks
from cloud_detect.formats.digits import Eights, Offsets, decode_long, decode_short, split_exponents, u64
from cloud_detect.formats.numerals import MINUS, NOT_A_NUMBER, NUMERAL_SIZE, PLUS, decode
from cloud_detect.machine import Bytes, at, count_ones, load_word, match_bytes, store_bit_places

BLANK, TAB, COMMA, CR, LF = b" \t,\r\n"

#: Words decoded at a time: few enough for the scratch arrays to stay in the CPU's first cache.
_BATCH = 512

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


class _Scratch(NamedTuple):
    eights: Eights
    counts: Offsets
    exponents: Offsets
    numeral: Bytes


def make_chunk(chunk_size: int, precision: type[np.floating[Any]]) -> Chunk:
    size = chunks.buffer_size(chunk_size)
    most = size // 2  # Each word has a separator, and the margins leave room for `store_bit_places` to overrun.
    return Chunk(
        np.zeros(size, np.uint8),
        np.empty(most, np.int32),
        np.empty(most, np.int32),
        np.empty(most, precision),
        np.empty(most, np.uint8),
        np.zeros(1, _SUMMARY),
    )


def scan(chunk: Chunk, span: chunks.Span) -> None:
    """Fill in a chunk whose text has been read."""
    counts, exponents = np.empty((2, _BATCH), np.int32)
    _scan(chunk, *span, _Scratch(np.empty((3, _BATCH), u64), counts, exponents, np.empty(NUMERAL_SIZE, np.uint8)))


@jit.kernel
def _scan(chunk: Chunk, begin: int, end: int, scratch: _Scratch) -> None:
    text, one = chunk.text, u64(1)
    n_starts = n_ends = n_decoded = lines = commas = double_commas = 0
    after_word = after_cr = after_comma = u64(0)  # What the last 64 bytes carry over.
    for offset in range(begin, end + 1, 64):
        lf, cr, comma = match_bytes(text, offset, LF), match_bytes(text, offset, CR), match_bytes(text, offset, COMMA)
        blank = match_bytes(text, offset, BLANK) | match_bytes(text, offset, TAB) | lf | cr
        word = ~(blank | comma)
        follows_word = (word << one) | after_word
        n_starts = store_bit_places(word & ~follows_word, offset, chunk.starts, n_starts)
        n_ends = store_bit_places(~word & follows_word, offset, chunk.ends, n_ends)
        lines += count_ones(cr | (lf & ~((cr << one) | after_cr)))
        after_word, after_cr = word >> u64(63), cr >> u64(63)
        if comma | after_comma:
            # Adding a bit to a run of blanks carries it to the first byte after them.
            landed = blank + ((comma << one) | after_comma)
            commas += count_ones(comma)
            double_commas += count_ones(landed & comma)
            after_comma = (comma >> u64(63)) | u64(landed < blank)
        if n_ends - n_decoded >= _BATCH or offset + 64 > end:
            while n_decoded < n_ends and (n_ends - n_decoded >= _BATCH or offset + 64 > end):
                stop = min(n_decoded + _BATCH, n_ends)
                _decode_batch(chunk, n_decoded, stop, scratch)
                n_decoded = stop
    summary = chunk.summary[0]
    summary["begin"], summary["end"], summary["words"], summary["lines"] = begin, end, n_ends, lines
    summary["commas"], summary["double_commas"] = commas, double_commas


@jit.helper
def _decode_batch(chunk: Chunk, first: int, stop: int, scratch: _Scratch) -> None:
    text, starts, ends = chunk.text, chunk.starts[first:stop], chunk.ends[first:stop]
    values, marks = chunk.values[first:stop], chunk.marks[first:stop]
    last_eights = scratch.eights[0]
    for word in range(len(ends)):
        last_eights[word] = load_word(text, int(ends[word]) - 8)
    left = decode_short(last_eights, starts, ends, values, marks)
    if 16 * left > len(ends):  # With fewer, it is quicker to take them singly.
        stops = scratch.counts[: len(ends)]
        split_exponents(last_eights, starts, ends, stops, scratch.exponents)
        for word in range(len(ends)):
            start, end = int(starts[word]), int(stops[word])
            for row in range(3):
                scratch.eights[row, word] = load_word(text, end - 8 * (row + 1))
            lead = int(text[at(start)])
            count = end - start - ((lead == MINUS) | (lead == PLUS))
            scratch.counts[word] = -count if lead == MINUS else count
        left = decode_long(scratch.eights, scratch.counts, scratch.exponents, values, marks)
    word = 0
    for _ in range(left):
        while marks[at(word)] != NOT_A_NUMBER:
            word += 1
        values[word], marks[word] = decode(
            text, int(starts[word]), int(ends[word]), values.itemsize == 4, scratch.numeral
        )
        word += 1
