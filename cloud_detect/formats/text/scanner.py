"""Find and decode every word of a chunk. This is the costly part of reading, and needs nothing from other chunks.

Which words are data and which are remarks depends on all that came before. `records` decides that afterwards.
"""

from __future__ import annotations

import numpy as np

from cloud_detect.formats.text import digits
from cloud_detect.formats.text.chunks import BATCH, SEGMENT, Chunk
from cloud_detect.formats.text.digits import Uint64s, u64
from cloud_detect.formats.text.numerals import NOT_A_NUMBER, decode
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import (
    Bytes,
    count_ones,
    leading_zeros,
    match_bytes,
    prefetch,
    store_bit_places,
)

BLANK, TAB, COMMA, CR, LF = b" \t,\r\n"


@jit.kernel
def scan(chunk: Chunk, begin: int, end: int) -> None:
    """Fill in a chunk whose text has been read."""
    summary = chunk.summary[0]
    summary["begin"] = begin
    summary["end"] = end
    summary["lines"] = 0
    summary["commas"] = 0
    summary["double_commas"] = 0
    n_starts = 0
    n_ends = 0
    n_decoded = 0
    # These two carry a bit over from the previous 64 bytes.
    after_word = u64(0)
    after_comma = u64(0)
    for first in range(begin, end + 1, SEGMENT):
        in_word = chunk.in_word[: (end - first) // 64 + 1]
        has_comma = _classify(chunk.text, first, in_word, summary)
        if has_comma or after_comma:
            after_comma = _count_commas(chunk.text, first, in_word, after_comma, summary)
        for row in range(len(in_word)):
            word = in_word[row]
            offset = first + 64 * row
            follows_word = (word << u64(1)) | after_word
            after_word = word >> u64(63)
            n_starts = store_bit_places(word & ~follows_word, offset, chunk.starts, n_starts)
            n_ends = store_bit_places(~word & follows_word, offset, chunk.ends, n_ends)
        min_batch = BATCH if first + SEGMENT <= end else 1  # Only the last batch may be short.
        while n_ends - n_decoded >= min_batch:
            stop = min(n_decoded + BATCH, n_ends)
            _decode_batch(chunk, n_decoded, stop)
            n_decoded = stop
    summary["words"] = n_ends


@jit.helper
def _classify(text: Bytes, first: int, in_word: Uint64s, summary: np.void) -> bool:
    """Mark the bytes that are not separators, count the lines, and return whether there is a comma."""
    lines = 0
    commas = u64(0)
    after_cr = u64(first > summary["begin"] and text[first - 1] == CR)
    for row in range(len(in_word)):
        offset = first + 64 * row
        prefetch(text, offset + SEGMENT)
        lf = match_bytes(text, offset, LF)
        cr = match_bytes(text, offset, CR)
        comma = match_bytes(text, offset, COMMA)
        in_word[row] = ~(match_bytes(text, offset, BLANK) | match_bytes(text, offset, TAB) | lf | cr | comma)
        lines += count_ones(cr | (lf & ~((cr << u64(1)) | after_cr)))
        commas |= comma
        after_cr = cr >> u64(63)
    summary["lines"] += lines
    return bool(commas)


@jit.helper
def _count_commas(text: Bytes, first: int, in_word: Uint64s, after_comma: np.uint64, summary: np.void) -> np.uint64:
    """Count the commas, and those that follow another. Return 1 if the segment ends with no word since a comma."""
    for row in range(len(in_word)):
        comma = match_bytes(text, first + 64 * row, COMMA)
        blank = ~(in_word[row] | comma)
        # Adding a bit to a run of blanks carries it to the first byte after them.
        after_blanks = blank + ((comma << u64(1)) | after_comma)
        summary["commas"] += count_ones(comma)
        summary["double_commas"] += count_ones(after_blanks & comma)
        after_comma = (comma >> u64(63)) | u64(after_blanks < blank)
    return after_comma


@jit.helper
def _decode_batch(chunk: Chunk, first: int, stop: int) -> None:
    text = chunk.text
    starts = chunk.starts[first:stop]
    ends = chunk.ends[first:stop]
    values = chunk.values[first:stop]
    marks = chunk.marks[first:stop]
    groups = chunk.scratch.groups
    n_failed = len(ends)
    digits.load_groups(text, ends, 0, groups)
    # Each decoder takes more forms than the one before, and more time. A few words left over are quicker taken singly.
    if min(ends[0] - starts[0], ends[-1] - starts[-1]) <= 8:
        n_failed = digits.decode_fixed_point(groups, starts, ends, values, marks)
        if 32 * n_failed > len(ends):
            n_failed = digits.decode_short(groups, starts, ends, values, marks)
    if 16 * n_failed > len(ends):
        n_failed = digits.decode_long(text, starts, ends, chunk.scratch, values, marks)
    if n_failed == 0:
        return
    for base in range(0, len(ends), 64):
        failed_bits = match_bytes(chunk.marks, first + base, NOT_A_NUMBER)
        while failed_bits:
            word = base + 63 - leading_zeros(failed_bits)
            failed_bits ^= u64(1) << u64(word - base)
            if word < len(ends):
                start = int(starts[word])
                end = int(ends[word])
                values[word], marks[word] = decode(text, start, end, values.itemsize == 4, chunk.numeral)
